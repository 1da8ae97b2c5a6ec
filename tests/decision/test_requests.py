"""Every field of a request can be set by a flag and by a keyword, with the same default.

If one of these fails after you add an option, its message says what is left to do. A difference
that is meant goes in `TOOLS`, with its reason.
"""

import inspect
import itertools
from dataclasses import dataclass, field

import pytest

from riskengine import (
    InputError,
    check_file,
    copy_example,
    decision,
    grow,
    load_growth_case,
    save_case,
)
from riskengine.cli.commands import bands, schedule, sensitivity, update
from riskengine.decision.planning.costs import Costs
from riskengine.decision.planning.request import ScheduleRequest
from riskengine.decision.sensitivity.request import (
    BandsRequest,
    DriversRequest,
    SweepRequest,
    TornadoRequest,
)
from riskengine.decision.update import UpdateRequest
from riskengine.io.examples import FOLDER
from riskengine.model.records.request import CurveRequest
from validation.decision_cases import short_case

IN_FLIGHTS = {"time": "Commands and functions give the request their times in flights."}
IN_THE_CASE = "In Python, set it in the case, with `case.replace(analysis=...)`."
ANALYSIS = dict.fromkeys(("horizon", "tolerance"), IN_THE_CASE)
CURVES = dict.fromkeys(("methods", "limits"), IN_THE_CASE)
REPEATED_FLAGS = {"methods": "method", "limits": "limit"}


@dataclass
class Tool:
    request: type
    command: object
    function: object
    # What the command and the function need, besides a case, to reach this tool.
    flags: tuple = ()
    arguments: tuple = ()
    # By field: the command's parameter, where it has another name.
    renamed: dict = field(default_factory=dict)
    # By field: the reason why it has no flag or no keyword, or why a default differs.
    no_flag: dict = field(default_factory=dict)
    no_keyword: dict = field(default_factory=dict)
    other_flag_default: dict = field(default_factory=dict)
    other_keyword_default: dict = field(default_factory=dict)


TOOLS = {
    "schedule": Tool(
        ScheduleRequest,
        schedule.command,
        decision.plan_inspections,
        renamed={"costs": "inspection_cost"},
        no_keyword={"tolerance": IN_THE_CASE, "visit_every": "In Python, `visits` takes a range."},
        other_keyword_default={"confirm": "Programs plan in loops, and were released without it."},
    ),
    "tornado": Tool(
        TornadoRequest,
        sensitivity.command,
        decision.rank_inputs,
        flags=("--change", 0.2),
        renamed={"inputs": "vary"},
        no_keyword=ANALYSIS,
        other_flag_default={"change": "The command must know if it was given, to refuse it."},
    ),
    "sweep": Tool(
        SweepRequest,
        sensitivity.command,
        decision.sweep_inputs,
        flags=("--sweep", "eifs.median=0.004"),
        arguments=({"eifs.median": [0.004]},),
        renamed={"values": "sweep"},
        no_keyword=ANALYSIS | {"method": IN_THE_CASE, "limit": "`plot_sweep` takes the limits."},
    ),
    "drivers": Tool(
        DriversRequest,
        sensitivity.command,
        decision.risk_drivers,
        flags=("--drivers",),
        no_keyword=ANALYSIS,
    ),
    "bands": Tool(
        BandsRequest,
        bands.command,
        decision.confidence_bands,
        renamed=REPEATED_FLAGS,
        no_keyword=ANALYSIS | CURVES,
    ),
    "update": Tool(
        UpdateRequest,
        update.command,
        decision.update_risk,
        renamed=REPEATED_FLAGS,
        no_keyword=ANALYSIS | CURVES,
    ),
}
each_tool = pytest.mark.parametrize("tool", TOOLS.values(), ids=TOOLS)


def file_of(function):
    return function.__module__.replace(".", "/") + ".py"


def check_front_end(tool, function, what, *, request, left_out, renamed, other_default):
    """`request` is the one that `function` built, and `what` is "flag" or "keyword"."""
    parameters = inspect.signature(function).parameters
    where = f"{function.__name__}() in {file_of(function)}"
    or_explain = "or give the reason why not in TOOLS, in tests/decision/test_requests.py"
    for name, declared in tool.request.model_fields.items():
        if name in left_out:
            continue
        option = f"{tool.request.__name__}.{name}"
        parameter = parameters.get(renamed.get(name, name))
        if parameter is None:
            pytest.fail(f"{option} has no {what}. Add the parameter to {where}, {or_explain}.")
        if name not in request.model_fields_set:
            pytest.fail(f"The {what} for {option} is ignored. Pass it to the request in {where}.")
        if declared.is_required() or name in other_default:
            continue
        # A flag that is repeated to make a list is None until it is used.
        expected = None if declared.default == () else declared.default
        if parameter.default != expected:
            pytest.fail(
                f"{option} defaults to {expected!r}, but its {what} in {where} to "
                f"{parameter.default!r}. Make them the same, {or_explain}."
            )


@pytest.fixture
def requests(tool, monkeypatch):
    """The requests that reach the tool, which stops there."""
    seen = []

    def stop(request, case):
        seen.append(request)
        raise InputError("stopped by the test")

    monkeypatch.setattr(tool.request, "applied_to", stop)
    return seen


@each_tool
def test_each_field_has_a_flag(tool, requests, cli, tmp_path):
    save_case(short_case(), tmp_path / "case.toml")
    run = cli(tool.command.__module__.rpartition(".")[2], tmp_path / "case.toml", *tool.flags)
    assert requests, run.err
    check_front_end(
        tool,
        tool.command,
        "flag",
        request=requests[0],
        left_out=IN_FLIGHTS | tool.no_flag,
        renamed=tool.renamed,
        other_default=tool.other_flag_default,
    )


@each_tool
def test_each_field_has_a_keyword(tool, requests):
    with pytest.raises(InputError, match="stopped by the test"):
        tool.function(short_case(), *tool.arguments)
    check_front_end(
        tool,
        tool.function,
        "keyword",
        request=requests[0],
        left_out=IN_FLIGHTS | tool.no_keyword,
        renamed={},
        other_default=tool.other_keyword_default,
    )


def test_grow_has_one_request_in_the_terminal_and_in_python(cli):
    path = FOLDER / "drawing-to-plan" / "case.toml"
    case = load_growth_case(path)
    edited = grow(case.replace(growth=case.law.replace(initial_crack=3.0))).cycles
    assert edited < grow(case).cycles
    assert grow(path, initial_crack=3).cycles == edited
    assert cli("grow", path, "--initial-crack", 3, "--json").json["cycles"] == edited
    assert "--initial-crack" in cli("grow", path, "--initial-crack", -1).err


def test_check_and_init_have_one_request_in_the_terminal_and_in_python(cli, tmp_path):
    (case,) = copy_example(path=tmp_path)
    with pytest.raises(InputError, match="force=True"):
        copy_example(path=tmp_path)
    assert "--force" in cli("init", tmp_path).err
    with pytest.raises(InputError, match="is not a table"):
        check_file(case, sheet="Wing")
    table = tmp_path / "lives.csv"
    table.write_text("Wing hours,Cracked\n100,Y\n200,N\n", encoding="utf-8")
    printed = [each["code"] for each in cli("check", table, "--json").json["diagnostics"]]
    assert [each.code for each in check_file(table)] == printed == ["column-role-guessed"]
    assert check_file(table, columns={"time": "Wing hours"}) == []


def visit_flights(**fields):
    """The case has 1,000 flights of 2 hours."""
    return ScheduleRequest(**fields).visit_flights(short_case())


def test_visits_may_be_a_range_of_any_length_or_an_interval_in_either_unit():
    assert visit_flights(visits=range(0, 10**15, 300)) == range(0, 1000, 300)
    assert visit_flights(visits=range(100, 400, 100)) == [100, 200, 300]
    assert visit_flights(visits=iter([700, 300, 700])) == [300, 700]
    assert visit_flights(visits=range(601, 2000, 600), time="hours") == [301, 601, 901]
    assert visit_flights(visit_every=600, time="hours") == range(300, 1000, 300)
    assert visit_flights(visit_every=601, time="hours") == [301, 601, 902]
    assert visit_flights(visit_every=1) == list(range(1, 1001))


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"visits": itertools.count(1)}, "visits"),
        ({"visits": range(0, 500, 100)}, "visits[1]"),
        ({"visits": range(5, 5)}, "visits"),
        ({"visits": [100.5]}, "visits"),
        ({"visit_every": 1.9, "time": "hours"}, "visit_every"),
        ({"visit_every": 100, "visits": [100]}, "visit_every"),
    ],
)
def test_bad_visits(fields, name):
    with pytest.raises(InputError) as caught:
        visit_flights(**fields)
    assert caught.value.field == name


def test_a_form_prices_the_inspections_in_order():
    case = short_case(inspection=short_case().inspection * 3)
    request = ScheduleRequest(costs={"inspection": [0, 250, 900], "failure": 1e7})
    assert request.costs_for(case) == Costs(inspection={2: 250, 3: 900}, failure=1e7)
    assert request.planned_kinds(case) == (1, 2)
    with pytest.raises(InputError) as caught:
        request.costs_for(short_case())
    assert caught.value.field == "costs.inspection"


def test_a_request_changes_the_analysis_in_the_case_s_own_unit():
    case = short_case(analysis={"hours": 2000, "step": 100})
    request = CurveRequest(horizon=300, tolerance=0.01, methods=["lincoln"] * 2, limits=[1e-6])
    changed = {"hours": 600, "tolerance": 0.01, "methods": ["lincoln"], "limits": [1e-6]}
    assert request.applied_to(case).analysis == case.analysis.replace(**changed)
    assert CurveRequest().applied_to(case) is case
    with pytest.raises(InputError) as caught:
        CurveRequest(tolerance=5).applied_to(case)
    assert caught.value.within("case.toml").file is None and caught.value.field == "tolerance"
