import numpy as np
import pytest
import tomli_w

from riskengine import InputError
from riskengine.io.growth_case import load_growth_case

TABLE_LAW = {"law": "dadn", "coefficient": None, "exponent": None, "gamma": None}
RATES = [(0, 2, 1e-9), (0, 20, 1e-6), (0.5, 1.5, 1e-9), (0.5, 15, 1e-6)]


@pytest.fixture
def read(panel, tmp_path):
    def load(name, text, growth):
        (tmp_path / name).write_text(text, encoding="utf-8")
        (tmp_path / "case.toml").write_text(tomli_w.dumps(panel(growth)), encoding="utf-8")
        return load_growth_case(tmp_path / "case.toml").law

    return load


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.sub", "1 2\n50 -5 1\n40 10 3\n"),
        ("a.SUB", "1 1\r\n  50.0\t-5.0  1\r\n\r\n2   1\r\n40 10 3\r\n"),
        ("a.csv", "cycles,Min,Max\n1,-5,50\n0,0,99\n3,10,40\n"),
        ("a.csv", "Smax (GPa);Smin (GPa);N\n0,05;-0,005;1\n0,04;0,01;3\n"),
        ("a.txt", "50 -5 1\n40 10 3\n"),
    ],
)
def test_a_block_is_read_from_any_table(read, name, text):
    law = read(name, text, {"spectrum": {"file": name, "scale": 2}})
    np.testing.assert_allclose(law.block().cycles, [[100, -10, 1], [80, 20, 3]])


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.sub", "1 3\n50 -5 1\n40 10 3\n", "row 1: announces 3 levels, but 2 follow"),
        ("a.sub", "1 2\n50 -5 1\n10 40 3\n", "row 3.* maximum below its minimum"),
        ("a.sub", "50 -5 1\n", "row 1: .* is not understood"),
        ("a.csv", "range,R,count\n50,0.1,1\n", "does not give each level's maximum"),
        ("a.csv", "stress\n0\n50\n0\n", "name the file as sequence"),
    ],
)
def test_a_doubtful_block_is_refused(read, name, text, words):
    with pytest.raises(InputError, match=words):
        read(name, text, {"spectrum": name})


def test_a_sequence_is_counted(read):
    law = read("a.txt", "0\n0.8\n0.2\n1\n", {"spectrum": {"sequence": "a.txt", "scale": 100}})
    assert law.block().cycles.tolist() == [[80, 20, 1], [100, 0, 1]]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "R,delta K,da/dN\n0,2,1e-9\n0,20,1e-6\n0.5,1.5,1e-9\n0.5,15,1e-6\n"),
        ("a.csv", "da/dN (mm/cycle),R=0,R = 0.5\n1e-6,2,1.5\n1e-3,20,15\n"),
        ("a.csv", "dadn,0,0.5,Remarks\n1e-9,2,1.5,slow\n1e-6,20,15,\n"),
        ("a.txt", "# Made up\n   0.0  0.5\n1.0E-09\t\t2\t1.5\n1.0E-06\t\t20\t15\n"),
        (
            "a.csv",
            "R,ΔK (ksi√in),da/dN (in/cycle)\n"
            + "".join(f"{r},{k / 1.0988435},{rate / 0.0254}\n" for r, k, rate in RATES),
        ),
    ],
)
def test_rates_are_read_long_or_wide_in_their_stated_units(read, name, text):
    np.testing.assert_allclose(read(name, text, TABLE_LAW | {"rates": name}).rates, RATES, 1e-6)


@pytest.mark.parametrize("unit", ["1e-6 m/cycle", "furlong/cycle", "µm/kcycle", "mm/flight"])
def test_rates_in_an_unknown_unit_are_refused(read, unit):
    with pytest.raises(InputError, match="da/dN"):
        read("a.csv", f"R,dK,da/dN ({unit})\n0,2,1\n0,20,9\n", TABLE_LAW | {"rates": "a.csv"})


def test_easigrows_table_of_rates_is_read(read, shared):
    text = (shared / "fracture" / "materials" / "aa7050_t7451_barter14_dadn.txt").read_text("utf-8")
    curves = read("a.txt", text, TABLE_LAW | {"rates": "a.txt"}).curves()
    assert (len(curves), curves[0.8][-1].tolist()) == (9, [5.0, 1e-5])


@pytest.mark.parametrize(
    ("text", "spectrum", "words"),
    [
        ("max,min,cycles per flight\n50,5,30\n", {"file": "a.csv"}, "give block_flights = 1,"),
        ("max,min,cycles (x1000)\n50,5,30\n", {"file": "a.csv"}, "multiplier"),
        (
            "stress,exceedances per 10 hours\n30,90\n50,2\n",
            {"exceedances": "a.csv", "minimum": 0},
            "give block_hours = 10,",
        ),
        (
            "max,min,cycles per flight\n50,5,30\n",
            {"mission": [{"file": "a.csv", "share": 1, "flights": 20}]},
            "give flights = 1,",
        ),
        ("stress,cycles\n50,20\n5,20\n", {"sequence": "a.csv"}, "how often each stress comes"),
    ],
)
def test_counts_that_stand_for_more_than_the_block_are_refused(read, text, spectrum, words):
    with pytest.raises(InputError, match=words):
        read("a.csv", text, {"spectrum": spectrum, "block_flights": 100})


def test_counts_may_state_their_block(read):
    text = "max,min,cycles per 100 flights\n50,5,30\n"
    law = read("a.csv", text, {"spectrum": "a.csv", "block_flights": 100})
    assert law.block().cycles.tolist() == [[50, 5, 30]]
