"""The stages of continuing damage."""

import pytest

from riskengine import InputError


@pytest.mark.parametrize(("has_own_strength", "last"), [(False, 1.5 * 1.25), (True, 1.25)])
def test_stress_factors_multiply_until_a_path_has_its_own_strength(
    make_case, has_own_strength, last
):
    own = {"strength": make_case().strength} if has_own_strength else {}
    paths = {"second": {"stress_factor": 1.5}, "after": {"stress_factor": 1.25, **own}}
    case = make_case(continuing_damage=paths)
    stages = case.continuing_damage.stages(case.original_part(), case)
    assert [stage.stress_factor for stage in stages] == [1, 1.5, 1.25, last]


def test_a_path_with_its_own_strength_cannot_follow_a_modification_of_it(make_case):
    own = {"strength": make_case().strength}
    with pytest.raises(InputError, match=r"modification\[1\]") as caught:
        make_case(continuing_damage={"after": own}, modification=[{"flights": 50, **own}])
    assert caught.value.field == "continuing_damage"
