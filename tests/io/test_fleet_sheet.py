"""Fleet sheets and inspection logs, as their owners keep them."""

import datetime
import shutil

import pytest

from riskengine import InputError, find_batch_cases, save_case
from riskengine.io.formats.spreadsheet import write_sheets
from riskengine.io.study import load_study
from validation.study_cases import DAILY, INSPECTING, POD, REPAIR, TODAY, growing_case, later

RATED = ("--aircraft", "military", "--severity", "B")
HEAD = "Tail,Hours,Last inspection (h),Finding (in)\n"


@pytest.fixture
def read(tmp_path):
    def study(text, log=None, logged=None, **keys):
        section = {"date": TODAY, "until": later(100), "hours_per_year": DAILY, "pod": POD}
        section |= {"sizing_sd": 0.01, "repair": REPAIR, "log": logged}
        for key, cells in {"table": text, "log": log}.items():
            if cells is not None:
                (tmp_path / f"{key}.csv").write_text(cells, encoding="utf-8")
                section[key] = str(tmp_path / f"{key}.csv")
        section = {key: value for key, value in (section | keys).items() if value is not None}
        return load_study({"case": growing_case(), "limit": 1e-7, "fleet": section})

    return study


def warned(study):
    """Each warning's code, and the tails that follow its file among the subjects."""
    return [(each.code, *each.subjects[1:]) for each in study.warnings]


def findings(study, place=0):
    seen = study.tails[place].locations[0].findings
    return [(each.hours, each.size, each.repaired) for each in seen]


@pytest.mark.parametrize(
    ("sheet", "log"),
    [
        (
            "Tail,Hours,Inspections,Findings (in)\nA,900,400; 600; 800,NCF; 0.1 repaired; 0.05\n",
            None,
        ),
        (
            "Aircraft,TSN,Insp 1 (h),Result 1,Insp 2 (h),Result 2,Insp 3 (h),Result 3\n"
            "A,900,400,nil,600,0.1 (replaced),800,0.05 left in place\n",
            None,
        ),
        (f'{HEAD}A,900,400,NCF\nA,900,600,"0.1, repaired"\nA,,800,0.05\n', None),
        (
            "Tail no,Flights\nA,450\n",
            "Tail,Date,Hours,Result,Crack size (mm),Action\na,2025-11-20,800,Crack,1.27,Monitor\n"
            "A,2025-01-20,400,No crack found,,\nA,2025-06-20,600,Cracked,2.54,Repaired\n",
        ),
        (
            f"{HEAD}A,900,800,0.05\n",
            "Tail,Landings,2a (in),Repaired\nA,200,0,N\nA,300,0.2,Y\nA,400,0.1,N\n",
        ),
    ],
)
def test_every_layout_gives_the_same_history(read, sheet, log):
    study = read(sheet, log)
    assert study.tails[0].hours == 900
    assert findings(study) == [(400, None, False), (600, 0.1, True), (800, 0.05, False)]


def test_a_blank_never_earns_credit_and_names_its_aircraft(read):
    study = read(f"{HEAD}A,900,800,\nB,900,,NCF\nC,900,,\nD,900,800,not inspected\nE,900,800,-\n")
    assert [findings(study, place) for place in range(5)] == [[]] * 5
    code = "inspection-not-credited"
    assert warned(study) == [(code, "A", "D", "E"), (code, "B")]


def test_nothing_found_does_not_undo_a_known_crack(read):
    study = read(f"{HEAD}A,900,600,0.1\nA,900,800,NCF\n")
    assert findings(study) == [(600, 0.1, False)]
    assert warned(study)[-1] == ("clear-finding-after-crack", "A")


def test_a_later_repair_and_a_yes_or_no_column(read):
    sheet = (
        "Tail,Hours,Inspected (h),Cracked,Size (in),Repaired at "
        "(h)\nA,900,600,1,0.1,700\nB,900,600,0,,\n"
    )
    assert findings(read(sheet)) == [(600, 0.1, False), (700, None, True)]
    assert findings(read(sheet), 1) == [(600, None, False)]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Hours per year", 480),
        ("FH/yr", 480),
        ("Hours/year", 480),
        ("Flights per month", 20),
        ("Annual hours", 480),
    ],
)
def test_flying_rates(read, header, cell):
    (aircraft,) = read(f"Tail,{header},Airframe hours\nA,{cell},900\n").tails
    assert (aircraft.hours, aircraft.hours_per_year) == (900, 480)


def test_dates_become_hours_by_the_flying_rate(read):
    sheet = (
        "Tail,Hours,As of,Last inspected,Finding,Retirement "
        "date\nA,900,2025-12-22,2 Dec 2025,NCF,2030-01-31\n"
    )
    study = read(sheet)
    assert (study.tails[0].hours, study.tails[0].retires) == (920, datetime.date(2030, 1, 31))
    assert findings(study) == [(860, None, False)]
    dated = "Tail,Hours,Last inspected,Finding\nA,900,02/12/2025,NCF\n"
    assert findings(read(dated, dates="dmy")) == [(840, None, False)]


@pytest.mark.parametrize(
    ("sheet", "log", "message"),
    [
        (
            "Tail,Hours,Last inspected,Finding\nA,900,03/04/2025,NCF\n",
            None,
            "row 2.*could be.*dates =",
        ),
        ("Tail,Hours,Last inspected,Finding\nA,900,2026-01-02,NCF\n", None, "row 2.*after today"),
        (f"{HEAD}A,900,800,NCF\nB,900,901,NCF\n", None, "row 3.*after today"),
        ("Tail,Hours\nA,900\n", "Tail,Hours,Finding\nA,950,NCF\n", "log.csv: row 2.*after today"),
        (f"{HEAD}A,900,800,NCF\nB,1,,\na,900,800,NCF\n", None, "row 4.*repeated from row 2"),
        (f"{HEAD}A,900,800,NCF\nA,950,700,NCF\n", None, "row 3.*repeated from row 2"),
        (f"{HEAD}A,900,,0.1\n", None, "row 2.*crack with no time"),
        (f"{HEAD}A,900,800,cracked\n", None, "row 2.*no stated size"),
        (f"{HEAD}A,900,800,0.1 to be repaired\n", None, "row 2.*is not a finding"),
        (
            "Tail,Hours,Inspected,Size,Action\nA,900,800,0.1,Repair\n",
            None,
            "whether the crack is gone",
        ),
        ("Tail,Hours,Inspected,Size,Repair\nA,900,800,0.1,Y\n", None, "whether the crack is gone"),
        (f"{HEAD}A,900,800,see report\n", None, "row 2.*is not a finding"),
        (f"{HEAD}A,,800,NCF\n", None, "row 2.*is not a time since new"),
        (
            f"{HEAD}A,900,800,0.1\n",
            "Tail,Hours,Finding\nA,800,NCF\n",
            "contradicts another finding",
        ),
        ("Tail,Hours\nA,900\n", "Tail,Hours,Finding\nB,800,0.1\n", "row 2.*not in the fleet sheet"),
        ("Tail,Hours,Status\nA,900,cracked\n", None, "Status.*may hold findings"),
        ("Tail,Hours,Retirement\nA,900,2031\n", None, "neither dates nor a stated unit"),
        ("Tail,Hours,Retirement (h)\nA,900,800\n", None, "row 2.*less than the aircraft has flown"),
        ("Tail,Hours,Flying rate\nA,900,40\n", None, "over what period"),
        ("Tail,Location,Hours\nA,skin,900\nA,spar,500\n", None, "row 3.*differs in its hours"),
        (
            "Tail,Hours\nA,900\n",
            "Tail,Hours,Method,Finding\nA,400,Eddy,NCF\nA,800,Visual,NCF\n",
            "has no POD of its own",
        ),
    ],
)
def test_what_could_be_misread_is_refused_by_row(read, sheet, log, message):
    with pytest.raises(InputError, match=message):
        read(sheet, log)


@pytest.mark.parametrize(
    ("key", "cell"),
    [("pod", "NCF"), ("sizing_sd", "0.1"), ("repair", "repaired"), ("hours_per_year", "")],
)
def test_a_study_assumes_nothing_about_its_inspections(read, key, cell):
    with pytest.raises(InputError, match=f"Fix:.*{key}"):
        read(f"{HEAD}A,900,800,{cell}\n", **{key: None})


def test_each_method_takes_its_own_pod(read):
    coarse = {**POD, "median": 0.5}
    log = "Tail,Hours,Method,Finding\nA,400,Eddy,NCF\nA,800,Visual,NCF\n"
    study = read("Tail,Hours\nA,900\n", log, methods={"eddy": POD, "visual": coarse})
    seen = study.tails[0].locations[0].findings
    history = study.fleet.history(900, seen, study.cases["case"])
    assert [finding.pod.median for finding in history.inspection] == [0.03, 0.5]


def test_a_crack_in_the_remarks_and_a_blank_usage_are_warned_of(read):
    study = read("Tail,Hours,Usage,Remarks\nA,900,1.1,no cracks\nB,900,,crack at hole 3\n")
    assert warned(study) == [("crack-in-unused-column", "B"), ("blank-defaulted", "B")]


def test_a_title_that_is_older_than_the_study_is_warned_of(read):
    assert read("Status at 1 Jan 2026\n\nTail,Hours\nA,900\n").warnings == ()
    (warning,) = read("Status at 1 June 2025\n\nTail,Hours\nA,900\n").warnings
    assert warning.code == "fleet-sheet-may-be-old" and "2025-06-01" in warning


def test_the_date_at_the_end_of_a_long_title_is_seen(read):
    title = "Structural integrity programme: status of the military transport fleet at 1 June 2025"
    assert warned(read(f"{title}\n\nTail,Hours\nA,900\n")) == [("fleet-sheet-may-be-old",)]


def test_a_workbooks_number_is_never_ambiguous(read, tmp_path):
    book = str(tmp_path / "fleet.xlsx")
    write_sheets(book, {"Status": (HEAD.strip().split(","), [["A", 900, 412.125, "NCF"]])})
    assert findings(read(None, table=book)) == [(412.125, None, False)]


def test_a_log_in_another_sheet_is_read_or_warned_of(read, tmp_path):
    book = str(tmp_path / "fleet.xlsx")
    log = (["Tail", "Hours", "Finding (in)"], [["A", 800, 0.1]])
    write_sheets(book, {"Status": (["Tail", "Hours"], [["A", 900]]), "Findings": log})
    keys = {"table": book, "sheet": "Status"}
    assert warned(read(None, **keys)) == [("findings-sheet-not-read",)]
    section = read(None, **keys, logged={"file": book, "sheet": "Findings"})
    assert (findings(section), section.warnings) == ([(800, 0.1, False)], ())


def test_a_batch_takes_findings_and_a_sheet_with_no_location(cli, tmp_path):
    save_case(growing_case(inspection=[{"hours": [300], **INSPECTING}]), tmp_path / "hole.toml")
    sheet = tmp_path / "fleet.csv"
    sheet.write_text(f"{HEAD}A,900,800,NCF\nB,900,,not inspected\nC,700,680,0.35\n")
    run = cli("batch", sheet, *RATED, "--period", "100h", "--json")
    assert [row["case"] for row in run.json["cases"]] == ["C/hole", "B/hole", "A/hole"]
    unaided = find_batch_cases([sheet])[0][1].overridden()
    assert (unaided.inspection, unaided.history.inspection) == ((), ())


def test_lock_files_are_not_read(tmp_path):
    save_case(growing_case(), tmp_path / "hole.toml")
    (tmp_path / "fleet.csv").write_text("tail,hours\nA,900\n")
    for name in ("~$fleet.xlsx", "~$hole.toml"):
        (tmp_path / name).write_bytes(b"\x05owner")
    for paths in ([tmp_path / "*"], sorted(tmp_path.iterdir())):
        assert sorted(case.name for case in find_batch_cases(paths)[0]) == ["A/hole", "hole"]
    assert [case.name for case in find_batch_cases([tmp_path])[0]] == ["hole"]


def rows(path):
    cases = find_batch_cases([path])[0]
    return [(c.name, c.hours, c.usage, c.severity, c.inspections, c.problem) for c in cases]


def test_the_fleet_sheets_that_the_first_release_misread(shared, tmp_path):
    faults = shutil.copytree(shared / "faults", tmp_path / "faults")
    assert "formula" in rows(faults / "formula-cached-zero" / "fleet.xlsx")[0][-1]
    assert rows(faults / "merged-cells" / "fleet.xlsx") == rows(
        faults / "merged-cells" / "good.xlsx"
    )
    assert rows(faults / "hash-rows" / "hash.csv")[6][:2] == ("#A104/wing-skin", 13900)
    assert "#NV" in rows(faults / "hash-rows" / "german.csv")[0][-1]
    assert [row[-2:] for row in rows(faults / "semicolons-in-a-cell" / "fleet.csv")] == [
        (((6000, ""), (12000, "")), ""),
        (((6000, ""), (11000, "")), ""),
    ]
    _, notes = find_batch_cases([faults / "usage-drops-scatter" / "fleet.csv"])
    assert any(note.code == "blank-defaulted" and "blank" in note.subjects for note in notes)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("To be repaired", "Y"),
        ("Not repaired", "Y"),
        ("Repair by (h)", "850"),
        ("Repair man-hours", "850"),
        ("Repair deferred", TODAY),
        ("Repair ordered", TODAY),
    ],
)
def test_a_repair_that_is_only_intended_earns_no_credit(read, tmp_path, header, cell):
    sheet = f"{HEAD.strip()},{header}\nA,900,800,0.1,{cell}\nB,900,800,NCF,\n"
    with pytest.raises(InputError, match="ignore_columns"):
        read(sheet)
    assert findings(read(sheet, ignore_columns=[header])) == [(800, 0.1, False)]


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        (
            f"{HEAD.strip()},Repaired\nA,900,800,0.1 not repaired,Y",
            "left in place and that it was repaired",
        ),
        ("Tail,Hours,Inspected (h),Finding LH,Finding RH\nA,900,800,repaired,0.1", "location"),
        ("Tail,Hours,Status\nA,900,Cracked - monitor\nB,900,OK", "a crack in A"),
        ("Tail,Hours,HFEC\nA,900,Pass\nB,900,Fail", "a crack in B"),
        ("Tail,Hours,Last inspected,Finding\nA,59000,45900,NCF", "hours, or dates"),
        ("Tail,Hours,Corrected hours\nA,900,1200", "could be the hours"),
        ("Tail,Hours,Hours per year,Planned hours per year\nA,900,100,300", "could be the rate"),
        ("Tail,Hours,Semi-annual hours\nA,900,100", "over what period"),
        ("Tail,Hours to go\nA,900", "has no hours column"),
    ],
)
def test_what_would_understate_an_aircraft_is_refused(read, sheet, cause):
    with pytest.raises(InputError, match=cause):
        read(sheet)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Criticality", "A"),
        ("Criticality", "High"),
        ("Usage index", "1.4"),
        ("Fatigue life expended", "1.3"),
        ("Defect description", "0.2 in"),
        ("Crack at planned check (in)", "0.2"),
        ("Crk", "Y"),
        ("Status", "0.05\nB,900,NCF"),
        ("Locaton", "spar"),
        ("Inspectons", "300; 600"),
        ("No. of aircraft", "3"),
        ("Date", "2020-01-05"),
        ("Status date", "44000"),
    ],
)
def test_an_unused_column_that_could_understate_an_aircraft_blocks(read, header, cell):
    (guess,) = read(f"Tail,Hours,{header}\nA,900,{cell}\nC,900,").warnings
    assert (guess.code, guess.severity) == ("column-not-used", "blocking") and header in guess


@pytest.mark.parametrize(
    ("header", "rate"),
    [("Hours per quarter", 4000), ("Planned hours per year", 1000), ("Hours to retirement", DAILY)],
)
def test_the_calendar_is_read_as_it_is_meant(read, header, rate):
    (aircraft,) = read(f"Tail,Hours,{header}\nA,900,1000\n").tails
    assert (aircraft.hours_per_year, aircraft.retires_hours) == (rate, None)


@pytest.mark.parametrize(
    "sheet", ["Status, March 2020\nTail,Hours\nA,900", "Tail,Hours at 2020-03-01\nA,900"]
)
def test_hours_that_are_dated_earlier_are_warned_of(read, sheet):
    assert ("fleet-sheet-may-be-old",) in warned(read(sheet))


def test_a_status_that_the_log_bears_out_gives_no_warning(read):
    study = read("Tail,Hours,Status\nA,900,Crack found at 0.1\n", "Tail,Hours,Size (in)\nA,800,0.1")
    assert findings(study) == [(800, 0.1, False)] and not study.warnings


@pytest.mark.parametrize(
    ("cells", "logged", "codes"),
    [
        ("800,0.1 left in place", "800,0.1 repaired", ["records-disagree"]),
        ("800,NCF", "760,NCF", ["inspections-close-together"]),
        ("800,NCF", "760,NCF\nA,800,NCF", []),
        ("800,NCF", "400,NCF", []),
    ],
)
def test_a_sheet_and_its_log_that_may_differ_on_one_inspection(read, cells, logged, codes):
    study = read(f"{HEAD}A,900,{cells}\n", f"Tail,Hours,Finding (in)\nA,{logged}\n")
    assert [warning.code for warning in study.warnings] == codes
