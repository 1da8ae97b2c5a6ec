"""Headers that were written with no sight of our vocabulary. All three sets are model-written."""

import re

import pytest

from riskengine.io.tables.guesses import unused_guesses
from riskengine.io.tables.reader import Pasted, watching_tables
from tests.io.tables.fresh_headers import READERS, readings

# What each role may be given, by the words with which the sets say what a column means.
MEANINGS = {
    "tail|specimen|target": "identifier",
    "location": "location|side where",
    "hours": "total airframe flight hours",
    "flights": "total flight",
    "rate": "flown each",
    "as_of": "date of the figures",
    "inspected": "hours when inspected|at the latest inspection",
    "inspection_date": "date of inspection",
    "finding": "whether a crack was found|size of crack found",
    "repaired": "done afterwards",
    "method": "technique",
    "inspector": "who inspected",
    "time": "^elapsed|at cracking",
    "cracked": "whether the part cracked|failed",
    "lower": "lower bound of time",
    "upper": "upper bound of time",
    "count": "count of parts",
    "crack|size": "crack (size|length|depth)|flaw size",
    "pod": "^probability of detection",
    "hit": "was detected",
    "signal": "instrument response",
    "beta": "geometry factor",
    "k_over_stress": "per unit stress",
    "delta_k": "stress intensity range",
    "dadn": "growth rate",
    "ratio": "stress ratio",
    "maximum": "^maximum",
    "minimum": "^minimum",
    "range": "stress range",
    "mean": "mean stress",
    "cycles": "cycles at this level",
    "stress": "stress level exceeded",
    "exceedances": "times the level is exceeded",
    "probability": "cumulative probability",
}
# Our names for the units that the sets state.
UNITS = {
    "flight hours": ("hours", None),
    "flight hours per year": ("hours/year",),
    "flight hours per month": ("hours/month",),
    "flights": ("flights", "cycles", "landings"),
    "cycles": ("cycles", None),
    "thousand cycles": ("kilocycles",),
    "0.001 in": ("mils",),
    "micrometre": ("um",),
    "micrometre/cycle": ("um/cycle",),
    "percent": ("%",),
    "percent of full screen height": ("%",),
    **dict.fromkeys(("fraction", "dimensionless", "count", "mV"), (None,)),
}

# The third set has words of its own. These are the roles that each of its meanings may have.
THIRD_ROLES = {
    "tail": "tail",
    "specimen": "specimen|tail",
    "total hours": "hours",
    "total flights": "flights",
    "hours a year": "rate",
    "date": "inspection_date",
    "hours at inspection": "inspected",
    "location": "location",
    "method": "method",
    "result": "finding",
    "action": "repaired",
    "time": "time",
    "time to crack": "time",
    "cracked flag": "cracked",
    "not-cracked flag": "censored",
    "crack size": "crack|size|finding",
    "flaw size": "crack",
    "probability of detection": "pod",
    "hit or miss": "hit",
    "signal": "signal",
    "beta": "beta",
    "K over stress": "k_over_stress",
    "delta K": "delta_k",
    "growth rate": "dadn",
    "stress ratio": "ratio",
    "maximum stress": "maximum",
    "minimum stress": "minimum",
    "mean stress": "mean",
    "stress amplitude": "amplitude",
    "cycle count": "cycles",
    "stress": "stress",
    "exceedances": "exceedances",
    "cumulative probability": "probability",
}
UNITS |= {
    "h": ("hours",),
    "h/year": ("hours/year",),
    "mil": ("mils",),
    "thousands of cycles": ("kilocycles",),
}


def has_meaning(column, role):
    if role in THIRD_ROLES.get(column["meaning"], "").split("|"):
        return True
    meanings = (words for roles, words in MEANINGS.items() if role in roles.split("|"))
    return any(re.search(words, column["meaning"]) for words in meanings)


def is_right(column, role, unit):
    stated = column["unit"]
    is_a_block = stated and "per " in stated and stated not in UNITS
    units = UNITS.get(stated, (None if is_a_block else stated and stated.replace(" ", "*"),))
    return has_meaning(column, role) and unit in units


@pytest.mark.parametrize("name", ["development", "held-out", "third"])
def test_none_is_misread_and_most_need_no_confirming(name):
    graded = list(readings(name))
    for kind, column, role, unit, asked in graded:
        if asked:
            continue
        if role:
            assert is_right(column, role, unit), (kind, column, role, unit)
        elif kind != "fleet" or not re.search("(latest|last) inspection", column["meaning"]):
            # An inspection with no finding is left out, with its own warning.
            assert not column["is_needed"], (kind, column)
    assert len(graded) >= 100
    assert sum(not asked for *_, asked in graded) >= 0.8 * len(graded)


RATES = "dK (MPa m^1/2),da/dN (mm/cycle),{}|4,2e-6,{same}|8,5e-5,{same}|16,6e-4,{last}"
TRIALS = "Size (mm),Hit,{}|1,0,{same}|2,1,{same}|3,0,{same}|4,1,{last}"
TESTS = "Specimen,Cycles,Crack (mm),{}|A,0,9,{same}|A,500,11,{same}|B,0,9,{last}|B,500,12,{last}"


@pytest.mark.parametrize(
    ("kind", "rows", "header", "usual", "other"),
    [
        ("dadn", RATES, "Environment", "Lab air", "Salt water"),
        ("dadn", RATES, "Valid per E647", "Y", "N"),
        ("dadn", RATES, "Valid", "1", "0"),
        ("pod-trials", TRIALS, "Method", "HFEC", "Visual"),
        ("growth-tests", TESTS, "Material", "2024-T3", "7075-T6"),
        ("growth-tests", TESTS, "Max stress (MPa)", "80", "120"),
    ],
)
def test_unlike_tests_are_not_pooled_without_asking(kind, rows, header, usual, other):
    def questions(last):
        with watching_tables() as tables:
            READERS[kind](Pasted(rows.format(header, same=usual, last=last).replace("|", "\n")))
        return list(unused_guesses(tables[-1]).values())

    assert not questions(usual)
    (question,) = questions(other)
    assert "differs between rows" in question
