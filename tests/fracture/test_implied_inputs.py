"""What a growth law takes from its material, and the cycles that exceedances stand for."""

import pytest

from riskengine import InputError
from riskengine.model.growth.laws import WalkerGrowth
from riskengine.model.growth.spectrum import Spectrum
from riskengine.model.strength import Strength
from riskengine.model.units import Units

MPA_PER_KSI = 6.894757
BLOCK = {"spectrum": [[100, 0, 10]], "block_flights": 1, "initial_crack": 0.002}


@pytest.mark.parametrize(("given", "used"), [(None, 53 * MPA_PER_KSI), (300, 300)])
def test_retardation_takes_the_materials_yield_strength_unless_given_one(given, used):
    retardation = {"shutoff": 2.3, "constraint": 2, "yield_strength": given}
    law = WalkerGrowth(law="walker", material="2024-T3", retardation=retardation, **BLOCK)
    flow = law.willenborg(Units(length="m", stress="MPa"))[2]
    assert flow == pytest.approx(2 * used, rel=1e-6, abs=0)


@pytest.mark.parametrize("minimum", [0, -3, 2])
def test_each_peak_of_an_exceedance_curve_falls_to_the_minimum(minimum):
    cycles = Spectrum(exceedances=[[10, 100], [20, 1]], minimum=minimum, scale=2).own_cycles()
    assert set(cycles[:, 1]) == {2 * minimum}
    assert cycles[:, 2].sum() == pytest.approx(100, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "keys",
    [
        {"material": "2024-T3"},
        {
            "coefficient": 3e-11,
            "exponent": 3,
            "gamma": 1,
            "units": {"length": "m", "stress": "MPa"},
        },
    ],
)
def test_constants_in_units_of_their_own_give_no_curve_without_the_cases(keys):
    strength = Strength(toughness=40, beta=1.1, critical_crack=0.03)
    with pytest.raises(InputError, match="needs the case's units"):
        WalkerGrowth(law="walker", **keys, **BLOCK).curve(2.0, strength)
