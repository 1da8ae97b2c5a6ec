"""One aircraft's case: `batch` and `study` build the same one, and count each record once."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from riskengine import InputError, find_batch_cases, load_study, run_study, save_case
from riskengine.core.diagnostics import from_attributes
from riskengine.decision import BatchCase, classify_batch, study_aircraft
from riskengine.decision.aircraft.checks import location_diagnostics
from riskengine.decision.batch.case import builder_of_item
from riskengine.decision.batch.dataset import diagnostics_by_case
from riskengine.decision.study.checks import study_diagnostics
from riskengine.decision.study.evaluation.evaluator import OptionEvaluator
from riskengine.decision.study.options import Option
from riskengine.report.registry import describe
from validation.study_cases import DAILY, INSPECTING, POD, REPAIR, TODAY, growing_case, later

TWICE = Path(__file__).parents[1] / "fixtures" / "fleets" / "inspection-twice"
HAZARD = {"aircraft": "military", "severity": "B", "workers": 1}
HEAD = "Tail,Hours,Last inspection (h),Finding (in)"
SIZING_SD = 0.01
COARSE_POD = {**POD, "median": 0.08}


def test_an_inspection_that_both_the_case_and_the_sheet_record_counts_once():
    (aircraft,) = study_aircraft(run_study(TWICE / "study.toml", workers=1)).itertuples()
    assert aircraft.sfpof_today == pytest.approx(7.29e-13, rel=1e-3, abs=0)
    assert aircraft.due_hours == 13_503
    cases, _ = find_batch_cases(TWICE / "fleet.csv", base=TWICE / "case.toml")
    batch = classify_batch(cases, period_flights=1, **HAZARD)
    assert batch["peak_sfpof"].item() == pytest.approx(7.29e-13, rel=1e-3, abs=0)


def test_a_stored_result_that_may_have_counted_twice_is_not_shown_to_be_within_the_limit():
    result = run_study(TWICE / "study.toml", workers=1)
    assert describe(result).verdict.status == "within"
    del result.attrs["diagnostics"]
    answer = describe(result)
    assert answer.verdict.status == "unproven"
    assert ("stored-study-counted-twice", ("A",)) in [
        (each.code, each.subjects) for each in answer.diagnostics
    ]


def read_both(folder, fleet=()):
    """The sheet in `folder`, with its log if it has one, as a batch's cases and as a study."""
    sheet, log = folder / "fleet.csv", folder / "log.csv"
    logged = {"log": log} if log.exists() else {}
    items, _ = find_batch_cases(sheet, sizing_sd=SIZING_SD, **logged)
    section = {"table": sheet, "date": TODAY, "until": later(20), "hours_per_year": DAILY}
    section |= {"sizing_sd": SIZING_SD, **logged, **dict(fleet)}
    keys = {"limit": 1e-7, "fleet": section}
    if (folder / "case.toml").exists():
        keys["case"] = folder / "case.toml"
    return items, load_study(keys)


def case_in_study(study, aircraft):
    """The very case that a study solves for an aircraft with one location, with nothing done."""
    evaluator = OptionEvaluator(study, aircraft, {})
    plan = evaluator._plan_by_calendar(Option(name="none"), only_to_end_date=False)
    return plan.locations[0].case(plan.events[0], plan.horizon)


def meaning(case):
    """All that a case's risk depends on, however its times and PODs are written."""
    sections = {k: v for k, v in case if k not in ("analysis", "history", "inspection")}
    history = case.history.observations(2.0) if case.history else ()
    sections["today"] = case.today
    sections["findings"] = [
        (
            each.flight,
            each.pod,
            each.correlation,
            each.finding.replace(pod=None, hours=1, flights=None),
        )
        for each in history
    ]
    sections["inspections"] = [
        (flight, case.inspection[kind].replace(flights=[1], hours=None))
        for flight, kind in case.inspection_events()
        if flight <= 1000
    ]
    return sections


def random_findings(random, hours):
    """Some (hours, size or None, whether repaired), in order, that the growing case can explain."""
    findings = []
    for time in sorted(random.choice(np.arange(100, hours + 1, 10), random.integers(4), False)):
        if any(size and not repaired for _, size, repaired in findings):
            break
        size = round(random.uniform(0.01, 0.03), 3) if random.random() < 0.3 else None
        findings.append(
            (time + random.choice([0, -0.7]), size, bool(size and random.random() < 0.6))
        )
    return findings


def random_case(random, findings, has_history_pod):
    """A base case. Its own history repeats some of the findings, exactly or nearly, or adds one."""
    times = [{"every": 200}, {"first": 150, "every": 310}, [300, 600, 800, 1500]][
        random.integers(3)
    ]
    inspection = {"hours": times, "probability": 0.9, **INSPECTING}
    inspection["correlation"] = [None, 0.3][random.integers(2)]
    usage = [None, 1.1, {"distribution": "lognormal", "median": 1, "sigma": 0.1}][
        random.integers(3)
    ]
    sections = {"inspection": [inspection], "scatter": usage and {"usage": usage}}
    if not has_history_pod:
        return growing_case(**sections)
    own = [{"hours": 50}] if random.random() < 0.3 else []
    for time, size, repaired in findings:
        if random.random() < 0.6:
            when = [{"hours": time}, {"flights": round(time / 2)}, {"hours": time - 2}]
            finding = when[random.integers(3)]
            if size:
                finding |= {"size": size, "sizing_sd": SIZING_SD}
            own.append(finding | {"repair": REPAIR if repaired else None})
    today = max([60, *(time + 1 for time, _, _ in findings)])
    inspection["hours"] = {"first": today + 5, "every": 200}
    return growing_case(history={"hours": today, "pod": COARSE_POD, "inspection": own}, **sections)


def write_random_fleet(folder, seed):
    """A sheet of six aircraft with their cases and a log. It returns the study's `[fleet]` keys."""
    random = np.random.default_rng(seed)
    has_history_pod = seed % 2 == 1
    sheet, log = [f"{HEAD},Usage,Case,Inspections"], ["Tail,Hours,Finding (in)"]
    for tail in "ABCDEF":
        hours = int(random.choice([400, 600, 730, 800]))
        findings = random_findings(random, hours)
        save_case(random_case(random, findings, has_history_pod), folder / f"{tail}.toml")
        cells = [
            f"{time},{size or 'NCF'}{' repaired' if repaired else ''}"
            for time, size, repaired in findings
        ]
        # The sheet has the last finding. The log has the others, and sometimes that one too.
        log += [f"{tail},{cell}" for cell in (cells if random.random() < 0.5 else cells[:-1])]
        usage = random.choice(["", "0.9", "1.2"])
        # A row with a schedule of its own and no findings is where the documented defaults differ.
        planned = random.choice(["", "none", f"200; {hours}; 1300"]) if findings else ""
        sheet.append(f"{tail},{hours},{cells[-1] if cells else ','},{usage},{tail}.toml,{planned}")
    (folder / "fleet.csv").write_text("\n".join(sheet), encoding="utf-8")
    if len(log) > 1:
        (folder / "log.csv").write_text("\n".join(log), encoding="utf-8")
    # A study must state what a batch takes from the case's first inspection.
    return {} if has_history_pod else {"pod": POD, "probability": 0.9}


@pytest.mark.parametrize("seed", range(12))
def test_batch_and_study_give_the_same_case_for_every_aircraft(tmp_path, seed):
    items, study = read_both(tmp_path, write_random_fleet(tmp_path, seed))
    assert [item.tail for item in items] == [aircraft.tail for aircraft in study.tails]
    for item, aircraft in zip(items, study.tails, strict=True):
        in_batch = meaning(item.overridden())
        assert in_batch == meaning(case_in_study(study, aircraft))
        # No flight has two findings, and no scheduled inspection up to today earns credit.
        flights = [flight for flight, *_ in in_batch["findings"]]
        assert min(np.diff(flights), default=2) > 1
        assert all(flight > in_batch["today"] for flight, _ in in_batch["inspections"])


@pytest.mark.parametrize("seed", [0, 1])
def test_batch_and_study_give_the_same_risk(tmp_path, seed):
    items, study = read_both(tmp_path, write_random_fleet(tmp_path, seed))
    batch = classify_batch(items[:2], period_flights=20, **HAZARD)
    result = run_study(study.replace(tails=study.tails[:2]), workers=1).isel(basis=0, option=0)
    for of_batch, of_study in (("now_sfhpof", "sfhpof_today"), ("period_pof", "pof")):
        assert batch[of_batch].values == pytest.approx(result[of_study].values, rel=3e-3, abs=0)


def clear(hours, **keys):
    return {"hours": hours, **keys}


def crack(hours, size, **keys):
    return {"hours": hours, "size": size, "sizing_sd": SIZING_SD, **keys}


@pytest.fixture
def joined(tmp_path):
    """What both commands make of one aircraft at 800 h: its findings, and the warnings' codes."""

    def join(cells, in_case=(), log=None, hours=800, fleet=(), **sections):
        history = {"hours": 700, "pod": POD, "correlation": 0, "inspection": in_case}
        sections.setdefault("inspection", [{"hours": [1900], **INSPECTING}])
        save_case(growing_case(**{"history": history, **sections}), tmp_path / "case.toml")
        (tmp_path / "fleet.csv").write_text(f"{HEAD}\nA,{hours},{cells}\n", encoding="utf-8")
        if log:
            (tmp_path / "log.csv").write_text(f"Tail,Hours,Finding\nA,{log}\n", encoding="utf-8")
        (item,), study = read_both(tmp_path, fleet)
        case = case_in_study(study, study.tails[0])
        assert meaning(item.overridden()) == meaning(case)
        codes = [each.code for each in location_diagnostics(builder_of_item(item), hours // 2)]
        assert codes == [each.code for each in study_diagnostics(study) if "A" in each.subjects]
        findings = [(f.flight(2.0), f.size, f.repair is not None) for f in case.history.inspection]
        return findings, codes

    return join


CLEAR_AT_600 = [(300, None, False)]
CRACK_AT_600 = [(300, 0.03, False)]
REPAIRED_AT_600 = [(300, 0.03, True)]


@pytest.mark.parametrize(
    ("cells", "in_case", "findings", "code"),
    [
        ("600,NCF", [clear(600)], CLEAR_AT_600, None),
        ("600.6,NCF", [{"flights": 300}], CLEAR_AT_600, None),
        ("600,0.03", [crack(600, 0.03)], CRACK_AT_600, None),
        ("600,repaired", [crack(600, 0.03, repair=REPAIR)], REPAIRED_AT_600, None),
        (",not inspected", [crack(600, 0.03)], CRACK_AT_600, None),
        ("601.2,NCF", [clear(600)], CLEAR_AT_600, "inspection-recorded-twice"),
        ("600,NCF", [clear(610)], CLEAR_AT_600, "inspection-recorded-twice"),
        ("608,0.03", [crack(600, 0.03)], CRACK_AT_600, "inspection-recorded-twice"),
        ("600,NCF", [crack(600, 0.03)], CRACK_AT_600, "records-disagree"),
        ("600,0.03", [clear(600)], CRACK_AT_600, "records-disagree"),
        ("600,0.02", [crack(600, 0.03)], CRACK_AT_600, "records-disagree"),
        ("600,0.03", [crack(600, 0.03, repair=REPAIR)], CRACK_AT_600, "records-disagree"),
        ("600,0.03 repaired", [crack(600, 0.03)], REPAIRED_AT_600, "records-disagree"),
        ("600,NCF", [clear(400)], [(200, None, False), *CLEAR_AT_600], "finding-only-in-case"),
    ],
)
def test_two_records_of_one_inspection(joined, cells, in_case, findings, code):
    assert joined(cells, in_case) == (findings, [code] if code else [])


@pytest.mark.parametrize(
    ("cells", "in_case"), [("690,NCF", [crack(600, 0.03)]), ("600,0.03", [clear(690)])]
)
def test_finding_nothing_does_not_undo_a_crack_that_the_other_record_holds(joined, cells, in_case):
    findings, codes = joined(cells, in_case)
    assert findings == CRACK_AT_600 and "crack-never-repaired" in codes


def test_a_sheet_and_its_log_that_differ_on_the_time_of_an_inspection(joined):
    assert joined("600.8,NCF", log="601.2,NCF") == (CLEAR_AT_600, ["inspection-recorded-twice"])
    findings, codes = joined("600,NCF", log="608,NCF")
    assert (len(findings), codes) == (2, ["inspections-close-together"])


def test_the_cases_record_keeps_its_own_pod_and_its_doubt():
    base = growing_case(
        history={"hours": 600, "inspection": [clear(600, pod=COARSE_POD, probability=0.5)]},
        inspection=[{"hours": [1900], **INSPECTING}],
    )
    item = BatchCase("A", base, history={"hours": 800, "inspection": [clear(600)]})
    (seen,) = item.overridden().history.observations(2.0)
    assert (seen.pod.median, seen.finding.probability) == (COARSE_POD["median"], 0.5)


@pytest.mark.parametrize(
    ("cells", "times", "code"),
    [
        ("600,NCF", [800, 1200], "past-inspection-without-finding"),
        ("790,NCF", [810], "inspection-done-early"),
        ("790,NCF", [780, 1200], None),
    ],
)
def test_findings_against_the_schedule(joined, cells, times, code):
    _, codes = joined(cells, inspection=[{"hours": times, **INSPECTING}])
    assert codes == ([code] if code else [])


def test_a_modification_that_hides_a_known_crack_is_warned_of(joined):
    _, codes = joined("600,0.03", modification=[{"hours": 750, "size": REPAIR}])
    assert codes == ["past-modification-assumed", "modification-removes-crack"]


def test_a_case_whose_aircraft_is_older_than_the_sheets(joined):
    assert joined("600,NCF", [clear(600)], hours=650)[1] == ["history-later-than-today"]


@pytest.mark.parametrize("hours", [0, 8000])
def test_a_finding_of_the_case_that_is_after_the_sheets_today_is_refused(tmp_path, hours):
    shutil.copytree(TWICE, tmp_path, dirs_exist_ok=True)
    sheet = f"Tail,Airframe hours,Hours per year\nA,{hours},500\n"
    (tmp_path / "fleet.csv").write_text(sheet, encoding="utf-8")
    (item,), _ = find_batch_cases(tmp_path / "fleet.csv", base=tmp_path / "case.toml")
    with pytest.raises(InputError):
        item.overridden()
    with pytest.raises(InputError, match="A: "):
        run_study(tmp_path / "study.toml", workers=1)


def test_a_crack_that_only_the_case_records_is_listed_and_warned_of():
    case = growing_case(history={"hours": 700, "inspection": [crack(600, 0.03)]})
    option = {"name": "Ream", "modification": {"size": REPAIR}}
    result = run_study(load_study({"case": case, "limit": 1e-7, "option": [option]}))
    assert study_aircraft(result)["known_crack"].tolist() == [0.03]
    assert "modification-removes-crack" in {each.code for each in from_attributes(result.attrs)}


def batch_of(folder, sheet, case):
    save_case(case, folder / "case.toml")
    (folder / "fleet.csv").write_text(sheet, encoding="utf-8")
    items, warnings = find_batch_cases(folder / "fleet.csv", base=folder / "case.toml")
    return items, {each.code: each.subjects[1:] for each in warnings}


def test_a_batch_warns_of_one_aircrafts_findings_that_serve_others(tmp_path):
    case = growing_case(history={"hours": 700, "pod": POD, "inspection": [clear(600)]})
    _, warnings = batch_of(tmp_path, "Tail,Hours\nA,800\nB,900\n", case)
    assert warnings == {"case-findings-shared": ("A", "B")}


def test_a_batch_warns_of_past_inspections_that_it_takes_as_done(tmp_path):
    case = growing_case(inspection=[{"hours": [600], **INSPECTING}])
    items, warnings = batch_of(tmp_path, "Tail,Hours\nA,800\nB,500\n", case)
    assert warnings == {"past-inspections-assumed": ("A",)}
    assert items[0].overridden() == case


def test_a_batch_joins_two_spellings_of_one_tail(tmp_path):
    items, _ = batch_of(tmp_path, "Tail,Location,Hours\nAB 1,x,800\nab1,y,800\n", growing_case())
    assert [item.tail for item in items] == ["AB 1", "AB 1"]


def test_a_batchs_result_keeps_the_warnings_about_an_aircrafts_records():
    base = growing_case(history={"hours": 700, "pod": POD, "inspection": [crack(600, 0.03)]})
    item = BatchCase("A", base, hours=800, history={"hours": 800, "inspection": [clear(600)]})
    diagnostics = diagnostics_by_case(classify_batch([item], period=10, **HAZARD))["A"]
    assert "records-disagree" in {each.code for each in diagnostics}
