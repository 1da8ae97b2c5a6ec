import numpy as np
import pytest

from riskengine import InputError
from riskengine.io.readers.case_tables import read_case_table, read_shared_table
from riskengine.model.records.table import CRACK_SIZE, Column

GROWTH = (Column("time", "time", ("hours", "flights", "block")), CRACK_SIZE)
GEOMETRY = (CRACK_SIZE, Column("k_over_stress", "root_length", ("k/sigma",)))
STRENGTH = (CRACK_SIZE, Column("strength", "stress"))
POD = (CRACK_SIZE, Column("pod", "number"))
UNITS = {"length": "in", "stress": "ksi", "time": "hours"}


def read(folder, text, columns, /, **keys):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    return read_case_table({"file": "t.csv", **keys}, columns, UNITS, folder)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("2,1\n", GROWTH),
        ("x y\n2 1\n", GROWTH),
        ("crack_mm,hours\n25.4,2\n", GROWTH),
        ("Riss [mm];Zeit [h]\n25,4;2\n", GROWTH),
        ("flights,hours,a\n9,2,1\n", GROWTH),
        ("a (mm),K/sigma (sqrt(mm))\n50.8,5.039841267341661\n", GEOMETRY),
        ("a,k_over_stress_m^0.5\n2,0.15937377450509227\n", GEOMETRY),
        ("a (mils),strength (psi)\n2000,1000\n", STRENGTH),
        ("a,strength N/mm²\n2,6.894757293168361\n", STRENGTH),
        ("a,POD %\n2,100\n", POD),
    ],
)
def test_values_come_back_in_the_cases_units(tmp_path, text, columns):
    np.testing.assert_allclose(read(tmp_path, text, columns), [[2, 1]], rtol=1e-13)


@pytest.mark.parametrize(
    ("text", "columns", "keys", "message"),
    [
        ("flights,a\n1,2\n", GROWTH, {}, "is in flights, but hours"),
        ("crack_mm,k_over_stress\n1,2\n", GEOMETRY, {}, "has no unit, while the sizes are in mm"),
        ("1,2,3\n", GROWTH, {}, "has no time column"),
        ("1,2\n", GROWTH, {"shet": "a"}, "unknown key"),
        ("1,2\n", GROWTH, {"columns": ["a"]}, "two columns"),
        ("1,2\n", GROWTH, {"sheet": "a"}, "no sheets"),
        ("1,2\n", GROWTH, {"encoding": "martian"}, "encoding"),
    ],
)
def test_refusals(tmp_path, text, columns, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, columns, **keys)


def test_named_columns(tmp_path):
    assert read(tmp_path, "t,a,c\n1,2,3\n", GROWTH, columns=["t", "c"]).tolist() == [[1, 3]]


def test_output_of_a_growth_program(shared):
    units = {"length": "m", "time": "blocks"}
    rows = read_case_table("easigrow_results.txt", GROWTH, units, shared / "formats")
    assert rows[:, 0].tolist() == list(range(429))
    assert rows[[0, -1], 1].tolist() == [1e-5, 0.1900568]


def test_a_shared_table_follows_its_bytes_and_the_cases_units(tmp_path):
    def last_size(size, length):
        (tmp_path / "g.csv").write_text(f"crack (mm),beta\n0,1\n{size},1\n", encoding="utf-8")
        columns = (CRACK_SIZE, Column("beta", "number"))
        return read_shared_table("g.csv", columns, {"length": length}, tmp_path)[-1, 0]

    found = [last_size(50, "mm"), last_size(50, "m"), last_size(60, "mm"), last_size(50, "mm")]
    assert found == pytest.approx([50, 0.05, 60, 50])
