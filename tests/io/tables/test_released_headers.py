"""Ordinary headers and titles that release 6247fcc read are still read in the same roles."""

import pytest

from riskengine.io.readers.growth_data import read_growth_tests
from riskengine.io.readers.loads.stress_data import read_stresses
from riskengine.model.growth.columns import CYCLES
from tests.io.tables.test_guesses import blocking, curve, lives, of, of_case, read, sheet


@pytest.mark.parametrize(
    ("reader", "rows", "roles"),
    [
        (lives, "Lower,Upper,No. of aircraft|100,200,2|300,,30", "lower upper count"),
        (lives, "Hours,Found|900,0.25|800,NCF", "time size"),
        (sheet, "Tail,Hours,Hours at crack,Size|A1,900,700,0.3", "tail hours inspected finding"),
        (of(read_stresses, maxima=True), "Tested in air at 120 MPa|Stress|10|14", "stress"),
        (lives, "# Model {|cite: unknown|}|# End|Hours,Cracked|900,Y|800,N", "time cracked"),
        (of_case(*CYCLES), "# Source: Kestrel|Max,Min,N|100,10,5", "maximum minimum cycles"),
    ],
)
def test_it_is_understood(reader, rows, roles):
    read_log = read(reader, rows)
    assert [use.role for use in read_log.columns] == roles.split() and not blocking(read_log)


@pytest.mark.parametrize(
    ("reader", "rows", "headers"),
    [
        (curve("pod"), "Crack,Mean|1,0.1|2,0.9", "Crack Mean"),
        (lives, "Hours,Size|900,|800,", "Hours Size"),
        (
            of(read_growth_tests),
            "Specimen,Cycles,Size,Time (s)|A,0,1,0|A,10,2,1|B,0,1,0|B,12,2,1.2",
            "Specimen Cycles Size",
        ),
    ],
)
def test_it_is_read_on_a_guess(reader, rows, headers):
    assert [use.header for use in read(reader, rows).columns] == headers.split()


@pytest.mark.parametrize("end", ["since overhaul", "in furlongs"])
def test_a_long_title_is_read_to_its_end(end):
    start = "Wing status report. " * 15
    assert not blocking(read(lives, f"{start}|Hours,Cracked|900,Y|800,N"))
    assert blocking(read(lives, f"{start}Hours {end}|Hours,Cracked|900,Y|800,N"))
