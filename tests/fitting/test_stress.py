"""The largest stress, from exceedances and from maxima."""

import math

import numpy as np
import pytest
from scipy import stats

from riskengine import Case, InputError, load_case, sfpof
from riskengine.fitting import fit_exceedances, fit_maxima
from riskengine.io.examples import FOLDER
from riskengine.model.loads import ExceedanceStress
from tests.fitting.diagnostics import codes

STRESSES = np.arange(10.0, 30.0, 2.0)
# Liao's Gumbel in the last five rows, and something else below them.
COUNTS = 15000 * np.exp((14.69 - STRESSES) / 1.6) * np.where(STRESSES < 20, 0.8, 1)
ROWS = np.column_stack((STRESSES, COUNTS))


def test_only_the_last_points_are_fitted_in_any_order():
    fit = fit_exceedances([*STRESSES[::-1], 32, -4], [*COUNTS[::-1], 0, 1e7], block_hours=15000)
    assert (fit.section.location, fit.section.scale) == pytest.approx((14.69, 1.6))
    assert (fit.section.per, fit.used.sum(), fit.warnings) == ("hour", 5, ())
    assert fit_exceedances(STRESSES, COUNTS, block_hours=15000, points=8).section.scale > 1.62


def test_a_flight_is_several_hours():
    hour = fit_exceedances(STRESSES, COUNTS, block_hours=15000).section
    flight = fit_exceedances(STRESSES, COUNTS, block_hours=15000, hours_per_flight=6).section
    assert (flight.per, flight.location) == ("flight", pytest.approx(14.69 + 1.6 * math.log(6)))
    assert flight.per_flight(6).exceedance(25) == pytest.approx(hour.per_flight(6).exceedance(25))


def test_the_cutoff_point_is_left_out_of_the_fit():
    fit = fit_exceedances([*STRESSES, 30], [*COUNTS, 1.5e-6], block_hours=15000, cutoff=30)
    assert fit.section.scale == pytest.approx(1.6)
    assert fit.exceedance(29.9) > 0 == fit.exceedance(30)


def test_a_tail_heavier_than_the_fit_is_warned_of():
    fit = fit_exceedances([10, 12, 14, 16, 24], [1e5, 1e3, 10, 2, 1], block_flights=1000)
    assert codes(fit) == ["stress-fit-tail-too-light"]


def test_an_unfitted_curve_runs_on_or_falls_to_its_cutoff():
    def load(**keys):
        return ExceedanceStress(table=ROWS, block_hours=15000, fit="none", **keys).per_flight(2)

    assert load().exceedance(STRESSES) == pytest.approx(-np.expm1(-COUNTS / 7500))
    assert load().exceedance(32) == pytest.approx(2 * math.exp((14.69 - 32) / 1.6), rel=2e-3)
    cut = load(cutoff=30, cutoff_probability=1e-10)
    assert cut.exceedance([30 - 1e-9, 30]) == pytest.approx([2e-10, 0], rel=1e-6, abs=0)


@pytest.mark.parametrize(("fit", "tolerance"), [("gumbel", 1e-6), ("none", 0.05)])
def test_a_case_names_the_exceedance_table(fit, tolerance):
    case = load_case(FOLDER / "cp140" / "cp140.toml")
    case = case.replace(analysis=case.analysis.at_flights([22162]))
    rows = np.column_stack((STRESSES, 15000 * np.exp((14.69 - STRESSES) / 1.6)))
    tabled = case.replace(max_stress={"table": rows, "block_hours": 15000, "fit": fit})
    gumbel = {"distribution": "gumbel", "location": 14.69, "scale": 1.6, "per": "hour"}
    expected = sfpof(case.replace(max_stress=gumbel))["sfpof"].values
    assert sfpof(tabled)["sfpof"].values == pytest.approx(expected, rel=tolerance, abs=0)
    assert Case.from_dict(tabled.to_dict()) == tabled


def test_maxima_agree_with_scipy_and_their_errors_with_simulation():
    samples = np.random.default_rng(4).gumbel(30, 2, (400, 100))
    fits = [fit_maxima(sample, per="flight") for sample in samples]
    found = np.array([(fit.section.location, fit.section.scale) for fit in fits])
    assert found[0] == pytest.approx(stats.gumbel_r.fit(samples[0]), rel=1e-7)
    errors = np.mean([fit.standard_errors for fit in fits], axis=0)
    assert errors == pytest.approx(found.std(axis=0), rel=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_exceedances(STRESSES, COUNTS), "needs one length"),
        (lambda: fit_exceedances(STRESSES, COUNTS[::-1], block_hours=1), "data row 2"),
        (lambda: fit_exceedances(STRESSES, COUNTS, block_hours=1, points=11), "11 are needed"),
        (lambda: fit_exceedances(STRESSES, COUNTS, block_hours=1, cutoff=25), "give 28 or more"),
        (
            lambda: fit_exceedances(STRESSES, COUNTS, block_hours=1, per="flight"),
            "hours_per_flight",
        ),
        (lambda: fit_maxima([3, 3, 3], per="hour"), "too few"),
        (lambda: fit_maxima([3, 4, math.nan], per="hour"), "out of range"),
        (lambda: fit_maxima([3, 4, 5], per="hour", cutoff=5), "above every record"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
