"""The chance that one flight exceeds a stress."""

import pytest

from riskengine import InputError
from riskengine.model.loads import FixedStress


def test_a_fixed_stress_is_certain_to_exceed_any_lower_one():
    load = FixedStress(value=20).per_flight(2.0)
    assert load.exceedance([1, 19.99, 20, 21]).tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize(("per", "periods"), [("flight", 1), ("hour", 2)])
def test_a_table_is_straight_in_log_probability_and_ends_at_its_last_row(make_case, per, periods):
    table = {"distribution": "table", "per": per, "table": [[10, 0.1], [20, 1e-3], [30, 1e-7]]}
    load = make_case(max_stress=table).max_stress.per_flight(2.0)
    expected = [1 - (1 - chance) ** periods for chance in (0.1, 0.01, 1e-5, 0)]
    assert load.exceedance([10, 15, 25, 30]) == pytest.approx(expected, rel=1e-9, abs=0)
    with pytest.raises(InputError, match="the probability rises"):
        make_case(max_stress={**table, "table": [[10, 0.1], [20, 1e-3], [30, 0.01]]})
