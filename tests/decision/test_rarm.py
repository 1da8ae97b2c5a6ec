"""The RARM index and the other schemes."""

import math

import pytest

from riskengine import InputError
from riskengine.decision.classification.rarm import (
    INDICES,
    RiskMatrix,
    classify,
    provisional_matrix,
)
from riskengine.decision.classification.schemes import MIL_STD_882D, USAF

FIGURE_4 = {
    "passenger": (1e-3, 1e-5, 1e-7, 1e-9),
    "military": (1e-3, 1e-5, 1e-6, 1e-8),
    "ejection-seat": (1e-3, 1e-4, 1e-5, 1e-7),
    "uav": (1e-2, 1e-3, 1e-5, 1e-6),
}


@pytest.mark.parametrize("aircraft", FIGURE_4)
def test_liao_figure_4_and_a_boundary_takes_the_worse_level(aircraft):
    def level(chance):
        return classify(chance, aircraft=aircraft, severity="A").level

    for worse, boundary in enumerate(FIGURE_4[aircraft], start=1):
        assert level(boundary) == level(math.nextafter(boundary, 0)) == worse
        assert level(boundary * 0.999999) == worse + 1
    assert (level(0), level(1)) == (5, 1)


def test_the_provisional_matrix_confirms_only_the_published_cells():
    matrix = provisional_matrix()
    initials = "".join("X" if "extremely" in (w := matrix.word(i)) else w[0] for i in INDICES)
    assert initials == "XXmla" + "Xhlaa" + "hmaaa" + "mlaaa" + "aaaaa"
    assert [index for index in INDICES if matrix.is_confirmed(index)] == ["B3", "B4"]


def test_the_usaf_and_mil_std_882d_bands():
    assert [USAF.level(p) for p in (1e-5, 9e-6, 1e-7, 9e-8)] == [1, 2, 2, 3]
    chances = (0.1, 0.09, 1e-2, 1e-3, 9e-4, 1e-6, 9e-7)
    assert [MIL_STD_882D.level(p) for p in chances] == [1, 2, 2, 3, 4, 4, 5]


@pytest.mark.parametrize(
    "given", [(math.nan, "uav", "A"), (-1, "uav", "A"), (0.1, "jet", "A"), (0.1, "uav", "F")]
)
def test_bad_values_are_refused(given):
    with pytest.raises(InputError):
        classify(given[0], aircraft=given[1], severity=given[2])


@pytest.mark.parametrize(
    ("keys", "rows", "field", "named"),
    [
        ({"confirmed": ["B9"]}, {}, "confirmed", ()),
        ({"confirmed": "B3"}, {}, "confirmed", ()),
        ({}, {"6": ["low"] * 5}, "level", ("1 to 5",)),
        ({}, {"5": ["low"]}, "level.5", ("1 rating",)),
        ({}, {"5": ["fine"] * 5}, "level.5", ("'fine'",)),
        ({}, {"5": ["high"] * 5}, "level", ("A5", "A4")),
    ],
)
def test_a_bad_matrix_is_explained(keys, rows, field, named):
    data = provisional_matrix().to_dict()
    with pytest.raises(InputError) as refusal:
        RiskMatrix.from_dict({**data, **keys, "level": data["level"] | rows})
    assert refusal.value.field == field
    assert all(each in refusal.value.problem for each in named)
