"""Converting a case to other units."""

import math
import tomllib

import numpy as np
import pytest
import tomli_w

import riskengine
from riskengine import Case, InputError, convert_units, load_case
from riskengine.io.conversion import convert_keys
from riskengine.io.conversion.factors import Factors
from riskengine.io.examples import FOLDER
from riskengine.io.kinds import kind_of_file
from riskengine.model.units import Units
from riskengine.solver.dispatch import default_solver
from riskengine.workbench.forms.schema import describe_forms

CASES = [file for file in sorted(FOLDER.rglob("*.toml")) if kind_of_file(file) == "case"]
METRIC = {"length": "mm", "stress": "MPa", "toughness": "MPa*sqrt(m)"}
ODD = {"length": "m", "stress": "psi"}
ROWS = [[20, 2, 30], [12, -4, 200]]
NASGRO = {"p": 0.5, "q": 1, "threshold": 2.5, "c_th": 1.5, "toughness": 60, "constraint": 1.9}
LAWS = {
    "paris": {"law": "paris", "coefficient": 1e-9, "exponent": 3.2},
    "own units": {"law": "paris", "coefficient": 1e-7, "exponent": 3, "units": METRIC},
    "forman": {"law": "forman", "coefficient": 1e-7, "exponent": 2.9, "toughness": 65},
    "material": {"law": "walker", "material": "2024-T3", "coefficient": 1e-9, "exponent": 3.3},
    "nasgro": {"law": "nasgro", "coefficient": 8e-9, "exponent": 3, "intrinsic_crack": 0.002}
    | NASGRO,
    "dadn": {"law": "dadn", "rates": [[0, 2, 1e-8], [0, 40, 2e-4]], "toughness": 70},
    "dadn file": {"law": "dadn", "rates": "rates.csv"},
    "stated dadn": {"law": "dadn", "rates": "stated-rates.csv"},
}
SPECTRA = {
    "bare file": "plain.csv",
    "stated file": {"file": "stated.csv", "scale": 1.1, "offset": 1},
    "scaled rows": {"cycles": [[3, 0.5, 40]], "scale": 7},
    "exceedances": {"exceedances": [[10, 500], [15, 40], [20, 1]], "mean": 8},
    "missions": {
        "offset": 0.5,
        "mission": [
            {"share": 1, "file": "stated.csv"},
            {"share": 2, "file": "plain.csv"},
            {"share": 1, "cycles": ROWS},
        ],
    },
}
TABLES = {
    "plain.csv": "maximum,minimum,cycles\n20,2,30\n12,-4,200\n",
    "stated.csv": "maximum (MPa),minimum (MPa),cycles\n140,10,30\n80,-20,200\n",
    "rates.csv": "R,delta_K,dadn\n0,2,1e-8\n0,40,2e-4\n",
    "stated-rates.csv": "R,delta_K (MPa*sqrt(m)),dadn (mm/cycle)\n0,2,2e-7\n0,40,4e-3\n",
}


def assert_alike(found, expected, key=""):
    if isinstance(expected, dict):
        assert found.keys() == expected.keys(), key
        for name in expected:
            assert_alike(found[name], expected[name], f"{key}.{name}")
    elif isinstance(expected, list):
        for ours, theirs in zip(found, expected, strict=True):
            assert_alike(ours, theirs, key)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-9, abs=0), key
    else:
        assert found == expected, key


def converted_file(cli, file, new, units):
    flags = [word for key, unit in units.items() for word in (f"--{key}", unit)]
    return cli("convert", file, new, *flags)


def test_every_number_that_a_case_can_hold_has_a_factor():
    factors = Factors(*range(2, 10))
    for name, record in describe_forms({"case": Case})["records"].items():
        for field in record["fields"]:
            kinds = {node["type"] for node in field["node"].get("either", [field["node"]])}
            if kinds & {"number", "numbers"}:
                assert math.isfinite(factors.of_unit(field["unit"])), (name, field["key"])


@pytest.mark.parametrize("file", CASES, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_an_example_keeps_its_risk_and_comes_back_unchanged(file, cli, tmp_path):
    case, there, back = load_case(file), tmp_path / "there.toml", tmp_path / "back.toml"
    converted_file(cli, file, there, ODD)
    converted_file(cli, there, back, case.units.to_dict())
    converted = load_case(there)
    assert converted.units == Units(**ODD)
    assert_alike(load_case(back).to_dict(), case.to_dict())
    in_python = convert_units(convert_units(case, **METRIC), **case.units.to_dict())
    assert_alike(in_python.to_dict(), case.to_dict())
    if default_solver(case) == "quadrature":
        risks = [riskengine.sfpof(each)["sfpof"].values for each in (case, converted)]
        np.testing.assert_allclose(*risks, rtol=1e-5, atol=1e-20)


@pytest.mark.parametrize(
    "growth",
    [
        *(law | {"spectrum": ROWS} for law in LAWS.values()),
        *(LAWS["paris"] | {"spectrum": spectrum} for spectrum in SPECTRA.values()),
    ],
    ids=[*LAWS, *SPECTRA],
)
def test_a_crack_has_the_same_life_under_every_law_and_spectrum(growth, cli, tmp_path):
    for name, text in TABLES.items():
        (tmp_path / name).write_text(text)
    keys = {
        "units": {"length": "in", "stress": "ksi"},
        "geometry": {"kind": "hole", "diameter": 0.25, "width": 4},
        "growth": growth | {"initial_crack": 0.03, "block_flights": 4},
        "strength": {"toughness": 35},
    }
    file, there, back = (tmp_path / name for name in ("a.toml", "b.toml", "c.toml"))
    file.write_text(tomli_w.dumps(keys))
    converted_file(cli, file, there, METRIC)
    converted_file(cli, there, back, keys["units"])
    case = riskengine.load_growth_case(file)
    life = pytest.approx(riskengine.grow(case).cycles, rel=1e-6)
    assert riskengine.grow(there).cycles == life
    assert riskengine.grow(convert_units(case, **ODD)).cycles == life
    assert_alike(riskengine.load_growth_case(back).to_dict(), case.to_dict())


def test_typed_numbers_and_comments_come_back_as_they_were(cli, tmp_path):
    file, there, back = FOLDER / "wing-hole.toml", tmp_path / "b.toml", tmp_path / "c.toml"
    converted_file(cli, file, there, METRIC)
    metric = tomllib.loads(there.read_text())
    assert metric["strength"]["toughness"]["mean"] == pytest.approx(45 * 1.098843, rel=1e-6)
    assert metric["strength"]["net_section"]["width"] == 152.4
    converted_file(cli, there, back, {"length": "in", "stress": "ksi"})
    assert tomllib.loads(back.read_text()) == tomllib.loads(file.read_text())
    assert "# the standard deviation of ln size" in back.read_text()


def test_a_file_stays_named_only_if_it_states_its_units(tmp_path):
    keys = tomllib.loads((FOLDER / "wing-hole.toml").read_text())
    keys["growth"]["table"] = "growth.csv"
    (tmp_path / "case.toml").write_text(tomli_w.dumps(keys))

    def table_under(header):
        (tmp_path / "growth.csv").write_text(f"hours,{header}\n0,0.0001\n30000,1.2\n")
        case = load_case(tmp_path / "case.toml")
        return convert_keys(keys, case, Units(**METRIC), tmp_path).keys["growth"]["table"]

    assert table_under("crack (in)") == "growth.csv"
    assert table_under("crack") == [[0, 0.00254], [30000, 30.48]]
    with pytest.raises(InputError, match="would hide this"):
        table_under("crack wibble")


def test_a_section_that_was_not_read_is_refused_and_no_input_is_replaced(cli, tmp_path):
    keys = tomllib.loads((FOLDER / "drawing-to-plan" / "case.toml").read_text())
    case = riskengine.load_growth_case(FOLDER / "drawing-to-plan" / "case.toml")
    with pytest.raises(InputError, match="its unit is not known"):
        convert_keys(keys, case, Units(**ODD), FOLDER / "drawing-to-plan")
    file = tmp_path / "case.toml"
    file.write_text(text := (FOLDER / "wing-hole.toml").read_text())
    for new, length, words in ((file, "mm", "also an input"), (tmp_path / "b.toml", "cm", "--len")):
        run = cli("convert", file, new, "--length", length, "--stress", "MPa")
        assert run.status == 2 and words in run.err
    assert file.read_text() == text


def test_crack_paths_findings_and_quoted_pods_keep_their_form_and_the_risk(cli, tmp_path):
    keys = tomllib.loads((FOLDER / "wing-hole.toml").read_text())
    (tmp_path / "found.csv").write_text("hours,crack\n20000,0.05\n22000,0.2\n24000,0.1\n")
    (tmp_path / "peaks.csv").write_text(
        "stress,exceedances\n10,12000\n14,900\n18,60\n22,3\n26,0.1\n"
    )
    first = {"table": [[0, 0.0001], [25000, 0.3]]}
    second = {"hole": 0.25, "start": 0.02, "table": [[0, 0.01], [6000, 0.8]]}
    strengths = [{"residual": [[0, 60], [0.3, 40]]}, {"residual": [[0, 38], [0.8, 20]]}]
    keys["growth"] = {"time": "hours", "path": [first, second]}
    keys["strength"] = {"path": [strengths[0], strengths[1] | {"hole": 0.25}]}
    keys["eifs"] = {"distribution": "ttcs", "time": "hours", "crack": 0.1, "findings": "found.csv"}
    keys["max_stress"] = {"distribution": "exceedances", "table": "peaks.csv", "block_hours": 1000}
    keys["inspection"][0]["pod"] = {"distribution": "lognormal", "a50": 0.03, "a90": 0.08}
    keys["analysis"]["flights"] = 18000
    file, there = tmp_path / "a.toml", tmp_path / "b.toml"
    file.write_text(tomli_w.dumps(keys))
    run = converted_file(cli, file, there, METRIC)
    assert run.status == 0, run.err
    metric = tomllib.loads(there.read_text())
    assert metric["growth"]["path"][1]["hole"] == 6.35
    assert metric["inspection"][0]["pod"]["a90"] == 2.032
    original, *others = (
        riskengine.sfpof(each)["sfpof"].values for each in (file, there, convert_units(file, **ODD))
    )
    assert original.max() > 1e-9
    for risks in others:
        np.testing.assert_allclose(risks, original, rtol=1e-5, atol=1e-20)
