import math

import pytest

from riskengine import InputError
from riskengine.io.readers.lives.fleet_list import read_fleet
from riskengine.io.readers.lives.reader import read_lives

INF = math.inf


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return tmp_path / "t.csv"

    return write


def rows(data):
    return list(zip(data.lower, data.upper, data.count, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "lower,upper,count\n50,50,1\n70,,1\n",
        "Upper (h),Lower (h)\n50,50\ninf,70\n",
        "50,50,1\n70,,1\n",
        "50,Y\n70,N\n",
        "A1,50,x\nA2,70,\n",
        "Tail No.,AFHRS,Cracked?\n161,50,Y\n162,70,N\n",
        "Aircraft,Aircraft hours,Crack?\nA,50,1\nB,70,0\n",
        "time,status\n50,F\n70,S\n",
        "time,status\n50,F\n70,C\n",
        "time,failed\n50,T\n70,F\n",
        "time,censored\n50,0\n70,1\n",
        "time,censored\n50,failed\n70,suspended\n",
        "tail,hours,crack_mm\nA,50,1\nB,70,\n",
    ],
)
def test_layouts_of_one_failure_and_one_survivor(file, text):
    assert rows(read_lives(file(text))[0]) == [(50, 50, 1), (70, INF, 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("50,60\n70,80\n", "could be one number or two"),
        ("50;60\n70;80\n", "no headers"),
        ("lower,upper\n50,40\n", "row 2, column upper: '40' is below"),
        ("1 500\n2 750\n3 640\n", "could be one number or two"),
        ("hours,status (0=failed)\n50,0\n70,1\n", "says that 1 or Y means uncracked"),
        ("lower,upper\n50,?\n", "not a time"),
        ("lower_hours,upper_flights\n5,6\n", "is in flights, but hours"),
        ("lower,upper,count\n5,5,1.5\n", "not a count"),
        ("hours,entry\n50,60\n", "row 2, column entry"),
        ("tail,hours,cracked\nA,,Y\nB,5,N\n", "row 2, column hours"),
        ("hours,flights,landings_x\n-5,5,5\n", "could be the time column"),
    ],
)
def test_refusals(file, text, message):
    with pytest.raises(InputError, match=message):
        read_lives(file(text))


def test_inspections(file):
    path = file("tail,hours,cracked\nA,30,Y\nA,10,N\nA,20,Y\nB,15,N\nB,25,N\n")
    assert rows(read_lives(path, repeat_inspections=True)[0]) == [(10, 20, 1), (25, INF, 1)]
    data, notes = read_lives(path, found_at_inspection=True)
    assert rows(data)[:2] == [(0, 30, 1), (10, INF, 1)]
    assert notes.warnings[0].code == "part-on-several-rows"
    assert "repeat_inspections=True" in notes.warnings[0]


def test_growth_curves_side_by_side(file):
    path = file("a_mm,cycles_1,cycles_2,cycles_3\n1,0,0,0\n2,10,20,30\n8,30,40,\n")
    data, _ = read_lives(path, crack=4)
    assert data.lower.tolist() == pytest.approx([20, 30, 30])
    assert data.upper[2] == INF and data.unit == "cycles"


def test_a_fleet_list_takes_unknown_hours_but_no_other_time(file):
    found = read_fleet(file("tail,hours,cracked\nA,,1\nB,70,\nC,5,1\n")).findings
    assert math.isnan(found.hours[0]) and found.cracked.tolist() == [True, False, True]
    with pytest.raises(InputError, match="is in flights"):
        read_fleet(file("tail,flights,cracked\nA,5,1\n"))
