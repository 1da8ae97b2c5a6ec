"""A study's report, as an authority reads it."""

import base64
import io
import re
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

from riskengine import InputError, load_result, load_study, run_study, save_result
from riskengine.core.diagnostics import Diagnostic
from riskengine.decision import study_aircraft
from riskengine.decision.study import dependence
from riskengine.decision.study.expected import findings_to_date
from riskengine.decision.study.tasks import study_tasks
from riskengine.decision.study.under_refit import option_under_refit
from riskengine.report import html_report
from riskengine.report.answers.study.first_page import first_page
from riskengine.report.answers.study.view import StudyView, deadline
from riskengine.report.plots.timeline import draw_timeline
from riskengine.report.registry import describe
from validation.study_cases import REPAIR, TODAY, growing_case, later

pytestmark = pytest.mark.usefixtures("undrawn")

BOLT_HOLE = {"distribution": "lognormal", "a90": 0.03, "sigma": 0.45}
SURFACE = {"distribution": "lognormal", "a90": 0.09, "sigma": 0.45}
SHEET = pd.DataFrame(
    [
        ("T-1", "spar", 1000.9, None, None, None),
        ("T-1", "frame", 1000.9, 500, "NCF", "HFEC"),
        ("T-2", "spar", 700, 650, "0.012 repaired", "BHEC"),
        ("T-2", "frame", 700, 500, "NCF", "HFEC"),
        ("T-3", "spar", 600, 500, "NCF", "BHEC"),
        ("T-3", "frame", 600, 500, "NCF", "HFEC"),
    ],
    columns=["Tail", "Location", "Hours", "Last inspection (h)", "Finding (in)", "Method"],
)
PLAN = {
    "name": "Plan",
    "modification": {"name": "Ream", "tails": "T-1", "size": REPAIR},
    "when_due": {"pod": BOLT_HOLE, "repair": REPAIR},
}


def keys(**changes):
    fleet = {"table": SHEET, "date": TODAY, "until": later(300), "hours_per_year": 730.5}
    fleet |= {"methods": {"BHEC": BOLT_HOLE, "HFEC": SURFACE}, "sizing_sd": 0.003, "repair": REPAIR}
    case = growing_case()
    given = {"case": {"spar": case, "frame": case}, "limit": 1e-7, "fleet": fleet, "adopt": "Plan"}
    return given | {"option": [{"name": "Nothing"}, PLAN]} | changes


def solved(**changes):
    return run_study(load_study(keys(**changes)), workers=1)


@pytest.fixture(scope="module", autouse=True)
def few_inputs():
    """Try only two inputs on the due dates, which is most of a page's time."""
    with pytest.MonkeyPatch.context() as patch:
        tried = ["growth.table.time_factor", "max_stress.location"]
        patch.setattr(dependence, "_keys", lambda inputs: tried)
        yield


@pytest.fixture(scope="module")
def result():
    return solved()


@pytest.fixture(scope="module")
def view(result):
    return StudyView(result, None)


@pytest.fixture(scope="module")
def page(view):
    return first_page(view, describe(view.result))


def topic(page, title):
    (blocks,) = (each.blocks for each in page.topics if each.title.startswith(title))
    return " ".join(" ".join(each) if isinstance(each, list) else each for each in blocks)


def test_an_option_that_meets_the_rule_is_not_under_a_bare_limit_exceeded(result, page):
    verdict = describe(result).verdict
    assert verdict.status == "exceeded"
    assert "until the adopted option's first actions" in verdict.label
    assert (page.banner.status, page.banner.is_for_approval) == ("unproven", True)
    assert page.banner.headline.startswith(
        "T-1 is over the limit today, and must not fly until “Ream” at spar and frame is done."
    )
    assert ("Option adopted", "Plan") in page.title_block.facts
    assert page.title_block.roles[-1] == "Approved by"
    assert page.approves[0].endswith("holds until ______________ at the latest.")
    assert page.approves[0].startswith(f"They approve flying the fleet to {later(300)}")


def test_nothing_is_approved_that_fails_the_rule_is_blocked_or_is_not_adopted(result, view):
    failing = describe(result, adopt="Nothing")
    blocked = describe(result).adding(diagnostics=[Diagnostic("wander-not-given", "Doubt.")])
    unadopted = describe(solved(adopt=None))
    for answer, status in ((failing, "exceeded"), (blocked, "unproven"), (unadopted, "unproven")):
        own = answer.first_page(answer)
        assert (own.banner.status, own.banner.is_for_approval) == (status, False)
        assert "do not approve flying" in own.approves[0]
        assert own.title_block.facts[-1][0] == "Proposed option"
        assert "Approved by" not in own.title_block.roles
    assert first_page(view, blocked).title_block.roles[-1] == "Interim work approved by"
    assert topic(first_page(view, blocked), "What blocks") == "Doubt."


def test_a_method_finer_than_the_last_one_there_is_on_the_first_page(page):
    wrong = topic(page, "What could make it wrong")
    assert "at frame must find cracks of 0.03 in, but the last one (HFEC)" in wrong
    assert "only for 0.09 in" in wrong
    assert "not a qualified tool" in wrong


def test_the_page_gives_todays_risk_and_defines_a90_where_it_first_stands(result, page):
    risk = study_aircraft(result, "Plan")["sfpof_today"].max()
    assert f"Its risk is {risk:.1e}" in topic(page, "Today")
    assert "a90 = 0.03 in, the crack size that it finds 9 times in 10" in topic(page, "Option")


@pytest.fixture(scope="module")
def contradicted():
    """Two cracks that the case cannot explain. T-1's is still there, and T-3 was not inspected."""
    sheet = SHEET.copy()
    sheet.loc[2, "Finding (in)"] = "0.3 repaired"
    sheet.loc[0, ["Last inspection (h)", "Finding (in)", "Method"]] = [1000, "0.2", "BHEC"]
    sheet.loc[4, ["Last inspection (h)", "Finding (in)", "Method"]] = None
    campaign = {"by": later(100), "pod": BOLT_HOLE, "repair": REPAIR}
    dated = {"name": "Dated", "modification": PLAN["modification"], "campaign": campaign}
    return keys(option=[PLAN, dated]) | {"fleet": keys()["fleet"] | {"table": sheet}}


def test_a_blocked_page_says_what_follows_for_each_aircraft(contradicted):
    answer = describe(run_study(load_study(contradicted), workers=1))
    page, in_doubt = answer.first_page(answer), StudyView(answer.result, None).over_if_refitted
    assert in_doubt and all(tail in page.banner.details[0] for tail in in_doubt)
    assert "does not clear" in page.banner.details[0]
    assert "may be over the limit: ☐ grounded" in page.approves[1]
    assert "with the same work" in topic(page, "The risk that remains")
    assert "removes the crack first" in topic(page, "What blocks")


def test_the_option_is_tried_on_the_refit_with_its_actions_unchanged(contradicted):
    study = load_study(contradicted | {"refit": {}})
    totals = run_study(study, workers=1)["expected_failures"].sel(basis="refitted")
    when_due, dated = (option_under_refit(study, each, {}) for each in study.options)
    assert dated.expected_failures == pytest.approx(float(totals[1]), rel=1e-3, abs=0)
    # A study with `[refit]` inspects sooner. The times that were signed for are then too late.
    assert when_due.expected_failures > 1.5 * float(totals[0])
    assert when_due.days_within_limit


def test_an_action_is_a_task_card_on_the_page_and_in_the_sheet(result):
    answer = describe(result, top=500)
    sheet = answer.sheets()["Actions"]
    rows = [dict(zip(sheet.headers, row, strict=True)) for row in sheet.rows]
    assert [(row["action"], row["location"], row["hours"]) for row in rows[:2]] == [
        ("Modify", "spar", 1000.9),
        ("Modify", "frame", 1000.9),
    ]
    inspections = [row for row in rows if row["action"] == "Inspect"]
    assert {
        (row["location"], row["method"], row["must find, a90 (in)"]) for row in inspections
    } == {
        ("spar", "BHEC", 0.03),
        ("frame", "BHEC", 0.03),
    }
    (table,) = (
        each for each in answer.lead if getattr(each, "title", "") == "Actions under “Plan”"
    )
    shown = [dict(zip(table.headers, row, strict=True)) for row in table.rows]
    assert [(row["Tail"], row["Location"], row["By date"]) for row in shown] == [
        (row["tail"], row["location"], row["date"].isoformat()) for row in rows
    ]


def test_a_result_that_names_no_measure_gives_the_same_tasks(result):
    older = result.drop_vars("action_measure")
    pd.testing.assert_frame_equal(study_tasks(older, "Plan"), study_tasks(result, "Plan"))


def test_nothing_is_due_before_the_hours_already_flown():
    assert [deadline(due, 10_968.9) for due in (10_968.0, 10_968.9, 10_970.6)] == [
        "10,968.9",
        "10,968.9",
        "10,970",
    ]


def test_an_aircraft_that_is_due_on_the_last_day_is_counted(result):
    dates = sorted(study_aircraft(result, "Nothing").query("not over_limit")["due_date"])
    study = load_study(keys(option=[], adopt=None))
    study = study.replace(fleet=study.fleet.replace(until=dates[0]))
    assert "1 more comes due" in describe(run_study(study, workers=1)).verdict.details[0]


def test_a_repaired_crack_is_shown_against_what_was_expected(view):
    (crack,) = view.findings.cracks
    assert (crack.tail, crack.size, crack.is_repaired, crack.is_in_part) == (
        "T-2",
        0.012,
        True,
        False,
    )
    lead = describe(view.result, top=9).lead
    (table,) = (each for each in lead if getattr(each, "title", "") == "Aircraft, worst first")
    assert [row[2] for row in table.rows if row[0] == "T-2"] == ["0.012 repaired"]


def test_every_clear_inspection_counts_towards_the_cracks_expected():
    """A fixed flaw that does not grow is found with the chance that its POD gives."""
    case = growing_case(eifs=0.03, growth={"law": "exponential", "rate": 0.0, "time": "flights"})
    rows = [(f"T-{number}", 600, 500, "NCF") for number in range(10)]
    sheet = pd.DataFrame(rows, columns=["Tail", "Hours", "Last inspection (h)", "Finding"])
    fleet = {
        "table": sheet,
        "date": TODAY,
        "until": later(9),
        "hours_per_year": 1,
        "pod": BOLT_HOLE,
    }
    (counts,) = findings_to_date(
        load_study({"case": case, "limit": 1e-7, "fleet": fleet})
    ).locations
    assert (counts.inspections, counts.found) == (10, [])
    assert counts.expected == pytest.approx(9.0, rel=1e-6)


def test_an_inputs_effect_is_that_of_a_study_with_that_input_changed(view):
    found = view.dependence
    (effect,) = (each for each in found.effects if each.key == "max_stress.location")
    case = growing_case()
    harder = case.replace(max_stress=case.max_stress.replace(location=18 * 1.1))
    due = study_aircraft(solved(case={"spar": harder, "frame": harder}), "Plan").set_index("tail")
    moved = found.times[0].hours - due["due_hours"][found.times[0].tail]
    assert (effect.factor, effect.hours_sooner[0]) == (1.1, moved)
    assert moved > 0
    days = [each.mean_days_sooner for each in found.effects]
    assert days == sorted(days, reverse=True) and min(days) >= 0
    assert {each.key: each.factor for each in found.effects}["growth.table.time_factor"] == 0.9


def test_the_timeline_has_a_row_for_each_tail_and_shows_time_outside_the_rule(view):
    rows = [row | {"leaves_service": None} for row in view.aircraft("Nothing", "as given")]
    (axes,) = draw_timeline(view.fleet, rows, []).axes
    assert [each.get_text() for each in axes.get_yticklabels()] == ["T-1", "T-2", "T-3"]
    bars = {each.get_label(): [bar.get_width() for bar in each] for each in axes.containers}
    outside = [(later(300) - row["due_date"]).days for row in rows]
    assert bars["After the rule is first broken"] == outside


def test_a_result_from_before_the_findings_were_tested_is_tested_now():
    stored = Path(__file__).parents[1] / "fixtures/release-6247fcc/results/study.h5"
    answer = describe(load_result(stored), adopt=4)
    assert "more-cracks-than-expected" in [each.code for each in answer.diagnostics]
    assert not answer.first_page(answer).banner.is_for_approval


def picture():
    file = io.BytesIO()
    Image.new("RGB", (4, 3), "red").save(file, "PNG")
    return file.getvalue()


def test_the_users_own_notes_are_text_and_the_result_alone_gives_the_same_page(
    tmp_path, monkeypatch, markup, parsed
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "part.png").write_bytes(picture())
    long_text = "Cracks were found. " * 200
    notes = {"problem": markup, "background": f"{markup}\n\n{long_text}", "signatories": ["TAA"]}
    notes["picture"] = [{"file": "part.png", "caption": markup}]
    notes["sources"] = {"spar": {"growth": "Spar test"}, "fleet.methods.HFEC": markup, "x": "Odd"}
    fresh = solved(report=notes | {"issue": 27, "valid_until": "2031-05-06"})
    save_result(fresh, "study.h5")
    (tmp_path / "part.png").unlink()
    html = html_report(load_result("study.h5")).html
    assert html == html_report(fresh).html
    page = parsed(html)
    assert "script" not in page.tags and page.pieces.count(markup) == 4
    assert long_text.strip() in page.pieces
    assert f"data:image/png;base64,{base64.b64encode(picture()).decode()}" in page.addresses
    assert (page.pieces.count("Spar test"), page.pieces.count("Odd")) == (1, 1)
    assert "Lognormal: a90 = 0.03 in, sigma = 0.45" in page.pieces
    assert "27" in page.pieces and "holds until 2031-05-06 at the latest" in page.text
    titles = re.findall("<h2>(.*)</h2>", html)[1:]
    assert f"in section {titles.index('Actions') + 1} (Actions)" in page.text
    order = ("The problem", "What the signatures approve", "TAA", "Timeline of the fleet")
    places = [page.pieces.index(each) for each in order]
    assert places == sorted(places)


@pytest.mark.parametrize("content", [b"<svg/>", picture()[:40]])
def test_a_picture_that_cannot_be_shown_is_refused_by_name(tmp_path, monkeypatch, content):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "part.png").write_bytes(content)
    with pytest.raises(InputError, match=r"part\.png.*PNG or JPEG"):
        load_study(keys(report={"picture": [{"file": "part.png"}]}))
