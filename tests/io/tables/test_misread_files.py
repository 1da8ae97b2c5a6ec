"""Files that release 6247fcc misread or refused. Each gives the right value, or is stopped."""

import json
import shutil
from pathlib import Path

import pytest

import riskengine
from riskengine import InputError, load_case
from riskengine.io.readers.loads.stress_data import read_stresses
from riskengine.io.study import load_study
from riskengine.model.records.table import read_logs_of

FAULTS = Path(__file__).parents[2] / "fixtures" / "tables"


@pytest.fixture
def copied(tmp_path):
    """A copy of a folder's file, with some text replaced."""

    def copy(file, old="", new="", root=FAULTS):
        folder = shutil.copytree((root / file).parent, tmp_path / "copy", dirs_exist_ok=True)
        path = folder / Path(file).name
        text = path.read_text("utf-8")
        assert old in text
        path.unlink()
        path.write_text(text.replace(old, new), "utf-8")
        return path

    return copy


def blocking(diagnostics):
    return {each.code for each in diagnostics if each.severity == "blocking"}


def grown(cli, file):
    run = cli("grow", file, "--json")
    assert run.status == 0, run.err
    return run.json, {
        each["code"] for each in run.json["diagnostics"] if each["severity"] == "blocking"
    }


@pytest.mark.parametrize(
    ("file", "old", "new", "key", "life"),
    [
        ("dadn-title-unit/case.toml", "", "", "cycles", 71_451),
        ("dadn-unknown-unit/case.toml", "", "", "cycles", 71_451),
        ("sequence-time-as-stress/case.toml", "", "", "flights", 20_331),
        ("sequence-many-per-line/case.toml", "", "", "flights", 20_331),
        ("sequence-many-per-line/case.toml", "s.txt", "no-header.txt", "flights", 20_331),
        ("sequence-many-per-line/case.toml", "s.txt", "pairs.csv", "flights", 20_331),
        (
            "sequence-nan-gap/case.toml",
            '"s.csv"',
            '{ file = "s.csv", ignore_rows = "52" }',
            "flights",
            20_388,
        ),
        ("cycles-range-mean-no-header/case.toml", "s.csv", "with-header.csv", "flights", 20_331),
        (
            "cycles-range-mean-no-header/case.toml",
            '"s.csv"',
            '{ file = "s.csv", columns = { range = 1, mean = 2, cycles = 3 } }',
            "flights",
            14_649,
        ),
        ("load-factor-in-g/case.toml", "", "", "hours", 590_500),
        (
            "load-factor-in-g/case.toml",
            ', columns = ["Nz (g)", "Exceedances"]',
            "",
            "hours",
            590_500,
        ),
    ],
)
def test_a_growth_case_gives_its_right_life(cli, copied, file, old, new, key, life):
    answer, codes = grown(cli, copied(file, old, new))
    assert (answer[key], codes) == (pytest.approx(life, rel=2e-4), set())


@pytest.mark.parametrize(
    ("file", "cycles"),
    [
        ("dadn-units-in-comment/case.toml", 33_946),
        ("dadn-units-in-comment/title.toml", 33_946),
        ("dadn-ordinary-refused/one-curve.toml", 881_834),
        ("dadn-ordinary-refused/suffix.toml", 47_538),
        ("dadn-ordinary-refused/units-in-headers.toml", 47_538),
        ("dadn-ordinary-refused/units-row.toml", 47_538),
    ],
)
def test_published_rates_are_read_wherever_their_units_are(cli, shared, file, cycles):
    answer, codes = grown(cli, shared / "faults" / file)
    assert (answer["cycles"], codes) == (pytest.approx(cycles, rel=2e-4), set())


@pytest.mark.parametrize("name", ["rate-unitrow.csv", "wide-2row.csv"])
def test_rates_may_have_two_rows_of_headers(cli, copied, name):
    file = json.dumps(str(FAULTS / "dadn-units-row" / name))
    assert grown(cli, copied("dadn-title-unit/case.toml", '"rates.csv"', file))[1] == set()


def test_a_unit_on_one_column_of_a_level_serves_both(cli):
    folder = FAULTS / "spectrum-one-unit"
    assert (
        grown(cli, folder / "case.toml")[0]["cycles"]
        == grown(cli, folder / "plain.toml")[0]["cycles"]
    )


@pytest.mark.parametrize("folder", ["spectrum-cumulative", "cycles-range-mean-no-header"])
def test_a_spectrum_that_cannot_be_told_is_blocking(cli, folder):
    assert grown(cli, FAULTS / folder / "case.toml")[1] == {"column-role-guessed"}


@pytest.mark.parametrize(
    ("header", "shift", "keys", "refusal"),
    [
        ("ΔNz (g)", 1, "minimum = 0, offset = 1, scale = 20", None),
        ("Load (kN)", 0, "minimum = 1, scale = 20", None),
        ("Incremental load factor", 1, "minimum = 0, scale = 20", "offset: is missing"),
        ("Load (kN)", 0, "minimum = 1", "scale: is missing"),
    ],
)
def test_loads_need_a_scale_and_increments_an_offset(cli, copied, header, shift, keys, refusal):
    old = '{ file = "e.csv", columns = ["Nz (g)", "Exceedances"] }, minimum = 1, scale = 20'
    case = copied("load-factor-in-g/case.toml", old, f'"own.csv", {keys}')
    rows = [line.split(",") for line in case.with_name("e.csv").read_text().split()[2:]]
    lines = [f"{header},Exceedances", *(f"{float(g) - shift},{count}" for g, count in rows)]
    case.with_name("own.csv").write_text("\n".join(lines), "utf-8")
    if refusal:
        assert refusal in cli("grow", case).err
    else:
        assert grown(cli, case)[0]["hours"] == pytest.approx(590_500, rel=2e-4)


def test_a_gap_in_a_sequence_is_named_as_a_whole(cli, copied):
    case = copied("sequence-nan-gap/case.toml", "s.csv", "gap.csv")
    case.with_name("gap.csv").write_text("stress\n9\n1\nNaN\nnan\n-\n8\n2\nNaN\n7\n")
    assert 'ignore_rows = "4-6,9"' in cli("grow", case).err


def aircraft(study):
    return [(each.tail, each.hours, each.locations[0].findings) for each in study.tails]


@pytest.mark.parametrize(
    ("folder", "codes"),
    [
        ("hours-to-inspection", set()),
        ("hours-from-inspection", set()),
        ("last-row-max", set()),
        ("fleet-total-row", {"row-left-out"}),
        ("retirement-in-the-past", {"values-unlike-role"}),
        ("category-column", {"column-not-used"}),
    ],
)
def test_a_fleet_sheet_gives_the_aircraft_of_its_plain_form(folder, codes):
    study, plain = (load_study(FAULTS / folder / name) for name in ("study.toml", "plain.toml"))
    assert sorted(aircraft(study)) == sorted(aircraft(plain))
    assert blocking(study.warnings) == codes
    assert all(each.retires is None or each.retires.year > 2026 for each in study.tails)


@pytest.mark.parametrize("name", ["fleet.csv", "fleet-rate.csv"])
def test_hours_and_minutes_are_numbers_to_every_check(copied, name):
    with pytest.raises(InputError, match="is not used, but could be the"):
        load_study(copied("hhmm-disables-guard/study.toml", "fleet.csv", name))


def test_elapsed_hours_are_the_same_in_every_workbook(copied):
    old = load_study(FAULTS / "xls-elapsed-hours" / "study.toml")
    new = load_study(copied("xls-elapsed-hours/study.toml", "fleet.xls", "same-as.xlsx"))
    assert aircraft(old) == aircraft(new) and old.tails[0].hours == 6745.5


def test_an_inspection_in_a_fleet_that_counts_cycles_is_guessed_to_be_in_cycles(copied):
    file = "inspection-cycles-no-unit/study.toml"
    guessed = load_study(FAULTS / file)
    stated = load_study(copied(file, "fleet.csv", "fleet-with-unit.csv"))
    assert aircraft(guessed) == aircraft(stated)
    assert (blocking(guessed.warnings), blocking(stated.warnings)) == (
        {"column-unit-guessed"},
        set(),
    )


def test_a_guess_reaches_the_result_and_its_file(tmp_path):
    case = load_case(FAULTS / "pod-of-miss" / "case.toml")
    codes = {"column-role-guessed", "values-unlike-role"}
    assert blocking(each for log in read_logs_of(case) for each in log.warnings) == codes
    result = riskengine.sfpof(case.replace(analysis={"report_flights": [10]}))
    assert {each["code"] for each in json.loads(result.attrs["diagnostics"])} >= codes


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("exceedance-amplitude-symbol/sa.csv", "a range, a mean or a minimum"),
        ("exceedance-amplitude-symbol/delta.csv", "a range, a mean or a minimum"),
        ("exceedance-unknown-block/per-landings.csv", "is per 1,000 flights"),
    ],
)
def test_exceedances_that_are_not_what_was_asked_for_are_refused(file, cause):
    with pytest.raises(InputError, match=cause):
        read_stresses(FAULTS / file, block_flights=4000)


def test_an_air_base_is_no_base_case(copied, shared):
    file = copied("study/squadron/december.toml", 'ignore_columns = ["Base"]', "", root=shared)
    study = load_study(file)
    assert len(study.tails) == 25 and not blocking(study.warnings)
