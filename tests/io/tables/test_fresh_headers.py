"""Headers that were written with no sight of our vocabulary. Both sets are model-written."""

import re

import pytest

from tests.io.tables.fresh_headers import readings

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


def is_right(column, role, unit):
    (meaning,) = (words for roles, words in MEANINGS.items() if role in roles.split("|"))
    stated = column["unit"]
    is_a_block = stated and "per " in stated and stated not in UNITS
    units = UNITS.get(stated, (None if is_a_block else stated and stated.replace(" ", "*"),))
    return bool(re.search(meaning, column["meaning"])) and unit in units


@pytest.mark.parametrize("name", ["development", "held-out"])
def test_none_is_misread_and_most_need_no_confirming(name):
    graded = list(readings(name))
    for kind, column, role, unit, asked in graded:
        if asked:
            continue
        if role:
            assert is_right(column, role, unit), (kind, column, role, unit)
        elif kind != "fleet" or "latest inspection" not in column["meaning"]:
            # An inspection with no finding is left out, with its own warning.
            assert not column["is_needed"], (kind, column)
    assert len(graded) >= 100
    assert sum(not asked for *_, asked in graded) >= 0.8 * len(graded)
