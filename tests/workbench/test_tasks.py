"""Each task gives what its command gives, and its changes put that into the case."""

import copy
import functools
import html
import re

import numpy as np
import pytest

import riskengine
from riskengine import Case, copy_example
from riskengine.report.registry import describe
from riskengine.report.render import html as render
from riskengine.workbench.tasks import schema

MILLIMETRES = 25.4


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    """Drawing the plots would take most of the time here."""
    monkeypatch.setattr(render, "fragment", functools.partial(render.fragment, detail=False))


def used(data, reply):
    data = copy.deepcopy(data)
    for (*path, last), value in reply["uses"][0]["changes"]:
        holder = data
        for step in path:
            holder = holder.setdefault(step, {}) if isinstance(step, str) else holder[step]
        if value is not None:
            holder[last] = value
        elif isinstance(last, int) or last in holder:
            del holder[last]
    return Case.from_dict(data)


def test_the_curve_holds_the_commands_numbers_and_words(client, folder):
    result = riskengine.sfpof(folder / "case.toml")
    reply, answer = client.run("check-case", thorough=True, window=[5_990, 6_010]), describe(result)
    places = np.searchsorted(reply["flights"], result["flight"].values)
    for line in reply["lines"]:
        own = result["sfpof"].sel(sfpof_method=line["method"]).values
        assert np.array(line["sfpof"])[places] == pytest.approx(own, rel=1e-12, abs=0)
    assert reply["verdict"]["headline"] == answer.verdict.headline
    assert reply["diagnostics"] == [each.to_dict() for each in answer.diagnostics_by_code]
    assert reply["inspections"] == [[6_000, 7_500, 9_000, 10_500, 12_000]]


def test_a_sampled_curve_has_only_its_own_points_and_their_errors(client, make_case):
    analysis = {"methods": ["lincoln"], "report_flights": [40, 80]}
    corrosion = {"onset": 30, "time": "flights", "growth_factor": 2}
    case = make_case(analysis=analysis, corrosion=corrosion)
    result = riskengine.sfpof(case)
    for window in ([1, 80], [50, 60], [90, 100]):
        reply = client.run("check-case", case.to_dict(), window=window)
        (line,) = reply["lines"]
        assert (reply["flights"], reply["exact"]) == ([40, 80], False)
        assert line["sfpof"] == result["sfpof"].values[0].tolist()
        assert line["margins"] == (3 * result["sfpof_error"].values[0]).tolist()


@pytest.mark.parametrize(
    ("example", "options", "flags"),
    [
        ("wing-hole", {"time": "hours", "visit_every": 750}, "--visit-every 750h"),
        ("wing-hole", {"time": "flights", "repeat": True, "limit": 1e-6}, "--repeat --limit 1e-6"),
        (
            "inspection-plan",
            {"time": "flights", "visit_every": 1000, "costs": {"inspection": [900, 1e6]}},
            "--visit-every 1000f --inspection-cost 1=900 --inspection-cost 2=1e6",
        ),
    ],
)
def test_using_a_plan_gives_the_case_that_schedule_writes(
    client, cli, folder, example, options, flags
):
    (case,) = copy_example(example, folder, force=True)
    assert cli("schedule", case, *flags.split(), "--output", folder / "plan.toml").status == 0
    reply = client.run("plan", **options)
    assert used(client.data(), reply) == riskengine.load_case(folder / "plan.toml")


def test_times_are_taken_in_the_unit_that_is_chosen(client):
    hazard = {"aircraft": "military", "severity": "B"}
    for time, flown, period in (("hours", 6_000, 1_500), ("flights", 4_000, 1_000)):
        text = client.run("classify", **hazard, time=time, hours=flown, period=period)["html"]
        assert "from flight 4,000 (6,000 h) to flight 5,000 (7,500 h)" in text
    ranked = client.run("rank", time="hours", flight=6_000, show="drivers")
    assert "flight 4,000 (6,000 h)" in ranked["html"]


def test_the_report_takes_the_classification_that_was_chosen(client):
    text = client.run("report", aircraft="military", severity="B")["html"]
    assert "for military aircraft and severity B" in text.partition("Approved by")[0]


def test_a_fit_is_converted_to_the_cases_units(client, folder):
    copy_example("field-data", folder)
    data, fit = client.data(), riskengine.fit_table

    reply = client.run("fit", what={"fit": "pod", "table": "hits.csv"})
    median = fit("pod", folder / "hits.csv").curve().median / MILLIMETRES
    assert used(data, reply).inspection[0].pod.median == pytest.approx(median, rel=1e-6, abs=0)
    assert reply["diagnostics"] == []
    bare = (folder / "hits.csv").read_text().replace("size_mm", "size")
    reply = client.run("fit", what={"fit": "pod", "table": {"text": bare}})
    (assumed,) = reply["diagnostics"]
    assert (assumed["code"], assumed["subjects"]) == ("form-table-unit-assumed", ["pasted text"])
    assert "(in)" in assumed["message"]

    metric = {**data, "units": {"length": "in", "stress": "MPa"}}
    asked = {"fit": "stress", "table": "maxima.csv", "maxima": True, "per": "flight"}
    in_ksi = fit("stress", folder / "maxima.csv", maxima=True, per="flight").section.location
    location = used(metric, client.run("fit", metric, what=asked)).max_stress.location
    assert location == pytest.approx(in_ksi * 6.894757, rel=1e-5, abs=0)

    reply = client.run("fit", what={"fit": "growth", "table": "panels.csv", "per_flight": 10})
    del data["strength"]["critical_crack"]
    data["strength"]["beta"] = 1.1
    last = fit("growth", folder / "panels.csv").sizes[-1] / MILLIMETRES
    assert used(data, reply).growth.table.y[-1] == pytest.approx(last, rel=1e-6, abs=0)


def test_exceedances_by_the_hour_are_fitted_by_the_cases_own_flight(client):
    table = {"text": "stress (ksi),exceedances\n10,1e4\n12,1e3\n14,100\n16,10\n18,1\n"}
    asked, data = {"fit": "stress", "table": table, "block_hours": 1e6}, client.data()
    hour, flight = (
        used(data, client.run("fit", what={**asked, "per": per})).max_stress
        for per in ("hour", "flight")
    )
    shift = hour.scale * np.log(data["usage"]["hours_per_flight"])
    assert flight.location - hour.location == pytest.approx(shift, rel=1e-2, abs=0)


OBSTACLES = ("life-fit-needs-crack-size", "life-fit-other-length-unit")


def test_findings_give_an_initial_size_only_where_their_unit_is_sure(client):
    table = {"text": "hours\tcrack (mm)\n9000\t0.9\n11000\t2.0\n12000\t1.1\n14000\t3.5\n8000\t0\n"}
    reply = client.run("fit", what={"fit": "eifs", "table": table, "time": "hours", "crack": 0.03})
    assert used(client.data(), reply).eifs.crack == 0.03
    lives = "hours,cracked{}\n9000,1{}\n11000,1{}\n12000,1{}\n8000,0{}\n"
    for cells, count in (([""] * 5, 1), ([",crack_mm", ",1", ",1", ",1", ","], 0)):
        table = {"text": lives.format(*cells)}
        reply = client.run("fit", what={"fit": "life", "table": table, "crack": 1})
        obstacles = [each for each in reply["diagnostics"] if each["code"] in OBSTACLES]
        assert (len(reply["uses"]), len(obstacles)) == (count, 1 - count)


def test_a_pasted_table_is_read_in_the_cases_units(client):
    growth = schema()["records"]["TabulatedGrowth"]["fields"]
    layout = next(field for field in growth if field["key"] == "table")["node"]["layout"]

    def read(text, **options):
        source = {"text": text, **options}
        return client.run("table", layout=layout, source=source, beside={"time": "hours"})

    reply = read("Crack (mm)\tHours\tBy\n2,54\t0\tA\n25,4\t100\tB\n")
    assert np.array(reply["rows"]) == pytest.approx(np.array([[0, 0.1], [100, 1]]), abs=0)
    assert "Left out" in reply["summary"]
    assert "flights" in read("Flights\tCrack\n0\t1\n5\t2\n")["errors"][0]["problem"].lower()
    assert read("hours\tcrack\n0\t1\n5\t2\n9\t3\n", ignore_rows="3")["count"] == 2


def test_every_error_names_its_field(client):
    data = client.data()
    data["eifs"]["sigma"], data["inspection"][0]["pod"]["median"] = -1, "x"
    data["growth"]["table"] = "absent.csv"
    errors = client.run("read-case", data)["errors"]
    assert [each["field"] for each in errors] == [
        *("eifs.sigma", "growth.table", "inspection[1].pod.median")
    ]
    assert errors[1]["problem"].startswith("absent.csv: no such file")


def test_update_and_grow_give_their_commands_answers(client, folder):
    (case,) = copy_example("aircraft-history", folder, force=True)
    answer = describe(riskengine.decision.update_risk(case))
    first = next(block for block in answer.lead if isinstance(block, str))
    assert first in html.unescape(re.sub(r"</?span[^>]*>", "", client.run("update")["html"]))
    copy_example("drawing-to-plan", folder, force=True)
    assert describe(riskengine.grow(case)).verdict.headline in client.run("grow")["html"]
    from_larger = describe(riskengine.grow(case, initial_crack=3)).verdict.headline
    assert from_larger in client.run("grow", initial_crack=3)["html"]


def test_a_result_opens_as_its_case_and_other_files_say_where_they_go(client, folder):
    riskengine.save_result(riskengine.sfpof(folder / "case.toml"), folder / "case.h5")
    document = client.call("open", path="case.h5")["document"]
    assert (document["path"], document["stamp"]) == ("case-2.toml", "")
    assert Case.from_dict(document["data"]) == riskengine.load_case(folder / "case.toml")
    copy_example("narrow-body", folder)
    assert "simulate" in client.call("open", path="fleet.toml")["errors"][0]["fix"]


def test_errors_name_the_forms_labels_and_lead_to_their_fields(client):
    def places(reply):
        return [(each["field"], each["isOption"]) for each in reply["errors"]]

    reply = client.run("plan", first=5_000)
    assert places(reply) == [("first", True)]
    assert '"One repeat interval"' in reply["errors"][0]["fix"]
    reply = client.run("plan", limit=2, visits=[10, -1], costs={"inspection": [1], "repair": -1})
    assert places(reply) == [("limit", True), ("visits[2]", True), ("costs.repair", True)]
    assert places(client.run("plan", costs={"inspection": [1, 2]})) == [("costs.inspection", True)]
    assert places(client.run("classify", aircraft="uav", severity="A", matrix=1)) == [
        ("matrix", True)
    ]

    reply = client.run("update")
    assert places(reply) == [("history", False)]
    fix = reply["errors"][0]["fix"]
    assert 'section "History"' in fix and "[" not in fix


def test_a_file_in_a_code_page_is_warned_of_and_never_saved_over(client, folder):
    file = folder / "case.toml"
    file.write_bytes(original := "# Нервюра\n".encode("cp1251") + file.read_bytes())
    document = client.call("open", path="case.toml")["document"]
    reply = client.run("read-case", document["data"])
    assert "file-not-unicode" in [each["code"] for each in reply["diagnostics"]]
    assert "file-not-unicode" in client.run("rank", document["data"], show="drivers")["html"]
    assert "errors" in client.call("save", **document)
    assert file.read_bytes() == original
    assert "stamp" in client.call("save", **{**document, "path": "copy.toml", "stamp": ""})


def test_a_save_keeps_the_files_mode(client, folder):
    (file := folder / "case.toml").chmod(0o640)
    mode, document = file.stat().st_mode, client.call("open", path="case.toml")["document"]
    client.call("save", **{**document, "text": "# Edited\n" + document["text"]})
    assert file.read_text().startswith("# Edited") and file.stat().st_mode == mode
