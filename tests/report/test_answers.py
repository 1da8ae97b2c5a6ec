"""One description, in every medium; and a report of any results."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

from riskengine import Diagnostic, InputError, load_result, sfpof
from riskengine.decision import plan_inspections, update_risk
from riskengine.report import html_report
from riskengine.report.answer import (
    Answer,
    Picture,
    Section,
    TextTable,
    TitleBlock,
    Verbatim,
    Verdict,
)
from riskengine.report.registry import describe
from riskengine.report.render.html import document, fragment
from riskengine.report.render.sheets import export
from riskengine.report.render.terminal import as_json, as_text

RESULTS = sorted((Path(__file__).parents[1] / "fixtures" / "version-1" / "results").glob("*.h5"))


def never():
    raise AssertionError("only a page may ask for this")


def test_each_medium_shows_the_same_answer(parsed, markup, tmp_path):
    table = TextTable("Tails", ("Tail", "Risk"), [("=A1", "3"), (markup, "2"), ("C", "1")], most=2)
    verdict = Verdict("exceeded", 1e-7, "Ground T-128 by 2027-06-01.", caveats=("A doubt.",))
    mind = Diagnostic("a-code", "Mind", severity="warning")
    answer = Answer(
        kind="any",
        title="Wing",
        verdict=verdict,
        lead=[table, Verbatim(markup)],
        diagnostics=[mind, mind],
    )
    text, page = as_text(answer), parsed(document([answer]))
    for words in ("Wing", "limit exceeded", "A doubt.", markup, "The first 2 of 3 are shown."):
        assert words in text and words in page.text
    assert "script" not in page.tags
    assert "Mind" in page.pieces
    for unbroken in ("T-128", "2027-06-01"):
        assert f'<span class="whole">{unbroken}</span>' in document([answer])
    data = json.loads(as_json(answer))
    assert data.pop("verdict")["status"] == "exceeded"
    assert data == {"diagnostics": [mind.to_dict()], "warnings": ["Mind"]}
    export(answer, tmp_path / "tails.csv")
    with (tmp_path / "tails.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row[0] for row in csv.reader(file)] == ["Tail", "'=A1", markup, "C"]


def test_what_only_a_page_shows_is_not_worked_out_for_the_others():
    answer = Answer(kind="any", lead=["Short.", Picture(never, "")], sections=never, plot=never)
    assert as_text(answer) == "Short."
    assert "Short." in fragment(Answer(kind="any", lead=["Short."], sections=never), detail=False)


def test_no_description_loads_matplotlib():
    names = "risk.description simulation.description update bands sensitivity classification check"
    modules = ", ".join(f"riskengine.report.answers.{name}" for name in names.split())
    code = f"import sys, {modules}; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_title_block_has_blank_lines_to_sign(parsed):
    block, sections = TitleBlock([("Reference", "W/12")]), [Section("Actions", ["Inspect."])]
    answer = Answer(kind="any", title="Study", title_block=block, sections=lambda: sections)
    pieces = parsed(fragment(answer)).pieces
    assert pieces[:3] == ["Study", "Reference", "W/12"]
    assert pieces[-5:] == ["Prepared by", "Checked by", "Approved by", "Actions", "Inspect."]


@pytest.mark.usefixtures("undrawn")
def test_one_document_takes_a_released_result_of_every_kind(parsed):
    report = html_report(RESULTS)
    kinds = [part["kind"] for part in report.figures["answers"]]
    assert kinds == [load_result(path).attrs["kind"] for path in RESULTS]
    assert {"risk", "batch", "simulation", "update", "bands", "tornado", "sweep", "drivers"} == set(
        kinds
    )
    assert (report.kind, report.verdict.status) == ("several", "exceeded")
    page = parsed(report.html)
    assert page.tags.count("article") == len(RESULTS) + 1
    links = [address[1:] for address in page.addresses if address.startswith("#")]
    assert all(report.html.count(f'id="{link}"') == 1 for link in links)


@pytest.mark.parametrize("name", ["update", "bands", "tornado", "drivers"])
def test_a_result_that_is_cut_down_is_refused(name):
    result = load_result(RESULTS[0].with_stem(name))
    for cut in (
        result.isel({key: 0 for key, size in result.sizes.items() if size}),
        result.drop_vars(list(result)),
    ):
        with pytest.raises(InputError, match="is not a whole result"):
            html_report(cut)


@pytest.mark.parametrize("kind", ["weather", "inputs", "os.path", "../risk", ""])
def test_a_kind_with_no_description_is_refused(inspected, kind):
    with pytest.raises(InputError, match="has no report"):
        describe(sfpof(inspected).assign_attrs(kind=kind))


@pytest.fixture(scope="module")
def flown(inspected):
    """An aircraft that was over 1e-5 before its inspection, just now, found nothing."""
    kind = inspected.inspection[0]
    history = {"flights": 45, "pod": kind.pod, "inspection": [{"flights": 45}]}
    return inspected.replace(history=history, inspection=[kind.replace(flights=[75])])


@pytest.mark.usefixtures("undrawn")
def test_past_flights_do_not_condemn_a_confirmed_plan(inspected):
    # Flown to 45 uninspected, far over the limit, and inspected now.
    kind = inspected.inspection[0].replace(flights=[45])
    case = inspected.replace(history={"flights": 45}, inspection=[kind])
    plan = plan_inspections(case, limit=1e-4, method="lincoln", confirm=True)
    report = html_report(plan.case, limits=[1e-4])
    assert plan.is_confirmed and report.verdict.status == "within"
    assert "Some past flights were above the limit, from flight 36" in report.verdict.details[-1]
    summary = report.figures["summary"]["lincoln"]
    assert summary["from_today"]["peak"] <= 1e-4 < summary["peak"]


def test_a_horizon_that_is_past_proves_nothing(inspected):
    case = inspected.replace(history={"flights": 100}, inspection=[])
    verdict = describe(sfpof(case), limits=[0.9]).verdict
    assert verdict.status == "unproven"
    assert "every flight that was analysed is in the past" in verdict.caveats[0]


def test_an_update_is_judged_as_its_case_is_and_shows_the_growth_rate(flown):
    found = {"flights": 45, "size": 0.05, "sizing_sd": 0.005}
    scatter = {"growth": {"distribution": "lognormal", "median": 1, "sigma": 0.3}}
    case = flown.replace(history=flown.history.replace(inspection=[found]), scatter=scatter)
    result = update_risk(case)
    answer = describe(result)
    assert answer.verdict.headline == describe(sfpof(case), is_thorough=False).verdict.headline
    before, after = result["growth_rate"].sel(share_below=0.5).values
    said = [line for line in as_text(answer).splitlines() if "faster growth" in line]
    assert said[0].endswith(f"from {before:.3g} to {after:.3g}.")
