"""`riskengine fit eifs` and `riskengine fit stress`."""

import tomllib

import numpy as np
import pytest

from riskengine import load_case, sfpof
from riskengine.io.examples import FOLDER

CP140 = FOLDER / "cp140"
EIFS = ("fit", "eifs", "--growth", CP140 / "growth-1-2.csv", "--crack", 0.03)
FINDING = ("--at", 22162, "--inspected", 396)


def test_one_finding_gives_a_section_with_the_same_risk(cli, tmp_path):
    files = ("-o", tmp_path / "e.toml", "--csv", tmp_path / "e.csv", "--plot", tmp_path / "e.png")
    run = cli(*EIFS, *FINDING, "--sigma", 0.133, *files, "--json")
    assert run.json["mu"] == pytest.approx(10.37904, abs=5e-6)
    assert "eifs-fit-sizes-below-curve" in [each["code"] for each in run.json["diagnostics"]]
    assert (tmp_path / "e.png").stat().st_size > 10_000
    case = load_case(CP140 / "cp140.toml")
    case = case.replace(analysis=case.analysis.at_flights([22162, 24500]))
    expected = sfpof(case)["sfpof"].values
    pasted = case.replace(**tomllib.loads((tmp_path / "e.toml").read_text("utf-8")))
    assert sfpof(pasted)["sfpof"].values == pytest.approx(expected, rel=1e-6, abs=0)
    sizes, chances = np.loadtxt(tmp_path / "e.csv", delimiter=",", skiprows=1).T
    assert np.interp(1.736e-5, sizes, chances) == pytest.approx(1 / 396, rel=0.01)  # Section 3.3


def test_findings_are_converted_regressed_and_counted(cli, tmp_path):
    file = tmp_path / "found.csv"
    rows = ["Tail;Hours;Crack (mm);Cracked;Count", "1;18000;0,762;Y;1", "2;21000;2,54;Y;2"]
    file.write_text("\n".join([*rows, "3;20000;;N;30"]), encoding="utf-8")
    answer = cli(*EIFS, file, "--json", "--plot", tmp_path / "e.svg").json
    assert answer["regressed_times"] == pytest.approx([18000, 21000 - 3579.2, 20000], abs=0.2)
    assert (answer["cracks"], answer["uncracked"]) == (3, 30)
    assert answer["sigma_before"] == pytest.approx(np.log([18000, 21000, 21000]).std(ddof=1))
    low, high = answer["scatter_bounds"]
    assert low < answer["parameters"]["sigma"] < high
    assert tomllib.loads(cli(*EIFS, file, "--toml").out)["eifs"]["distribution"] == "ttcs"
    assert "Findings: 3 cracked and 30 not" in cli(*EIFS, file, "--distribution", "weibull").out


def test_a_case_shows_its_own(cli):
    assert "10.37904" in cli("fit", "eifs", "--case", CP140 / "cp140.toml").out


def test_exceedances_give_liaos_gumbel(cli, tmp_path):
    command = ("fit", "stress", CP140 / "exceedances.csv", "--block-hours", 15000)
    answer = cli(*command, "--json", "--plot", tmp_path / "s.png").json
    assert answer["parameters"] == pytest.approx({"location": 14.69, "scale": 1.6}, abs=1e-3)
    assert cli(*command, "--unit", "MPa", "--cutoff", 207, "-o", tmp_path / "s.toml").status == 0
    section = tomllib.loads((tmp_path / "s.toml").read_text("utf-8"))["max_stress"]
    assert (section["scale"], section["cutoff"]) == pytest.approx((11.032, 207), abs=1e-3)


def test_recorded_maxima(cli, tmp_path):
    values = np.random.default_rng(1).gumbel(30, 2, 2000)
    file = tmp_path / "maxima.csv"
    lines = (f"{flight},{value:.2f}" for flight, value in enumerate(values))
    file.write_text("\n".join(["flight,max stress", *lines]), encoding="utf-8")
    answer = cli("fit", "stress", file, "--maxima", "--per", "flight", "--json").json
    assert answer["parameters"] == pytest.approx({"location": 30, "scale": 2}, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (EIFS, "no scatter"),
        ((*EIFS, "--sigma", 0.1), "needs a finding"),
        ((*EIFS, *FINDING, "--sigma", "nan"), "--sigma"),
        ((*EIFS, *FINDING, "--sigma", 0.1, "--cracked", 400), "--cracked"),
        ((*EIFS, *FINDING, "--sigma", 0.1, "--time", "flights"), "is in hours"),
        (("fit", "eifs", "--crack", 1), "--growth or --case"),
        (("fit", "stress", CP140 / "exceedances.csv"), "--block-hours"),
        (("fit", "stress", CP140 / "exceedances.csv", "--maxima"), "--per"),
        (("fit", "stress", CP140 / "exceedances.csv", "--block-hours", "inf"), "block"),
    ],
)
def test_bad_input_exits_2(cli, arguments, message):
    run = cli(*arguments)
    assert run.status == 2
    assert message in run.err
