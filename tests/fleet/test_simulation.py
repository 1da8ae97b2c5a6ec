"""Whole runs: repeatability, common random numbers, intervals, and a second implementation."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from riskengine import InputError
from riskengine.core.diagnostics import from_attributes
from riskengine.fleet import compare, simulate, simulation, summarise
from validation import saife_comparison
from validation.checks.saife_intervals import coverage


@pytest.fixture(scope="module")
def fleet():
    base = saife_comparison.troubled_fleet()
    (weak,) = base.elements
    closer = {"name": "closer", "intervals": {"C": 750, "D": 1500}}
    elements = [weak.replace(count=20), weak.replace(name="other", count=7)]
    return base.replace(elements=elements, alternatives=[closer, {"name": "same"}])


@pytest.fixture(scope="module")
def result(fleet):
    return simulate(fleet, seed=3, replications=30, log="weak:2", threads=1)


def test_any_number_of_threads_gives_the_same_result(fleet, result):
    assert simulate(fleet, seed=3, replications=30, log="weak:2", threads=5).identical(result)
    assert not simulate(fleet, seed=4, replications=30)["hazard"].equals(result["hazard"])


def test_the_split_into_tasks_does_not_matter(fleet, result, monkeypatch):
    monkeypatch.setattr(simulation, "_PARTS_PER_TASK", 40)
    calls = []
    split = simulate(fleet, seed=3, replications=2, progress=lambda *call: calls.append(call))
    xr.testing.assert_allclose(split["cost"], result["cost"][:, :2])
    assert calls == sorted(calls)
    assert calls[-1] == (3 * 2 * 27, 3 * 2 * 27)


def test_an_element_does_not_depend_on_the_other_rows(fleet, result):
    alone = simulate(fleet.replace(elements=fleet.elements[1:]), seed=3, replications=30)
    assert alone["hazard"].equals(result["hazard"].sel(element=["other"]))


def test_closer_inspection_lowers_the_failure_rate(result):
    change = compare(result).sel(programme="closer")
    assert change["failure_rate_ratio"].sel(statistic="high") < 1
    assert change["failure_rate_change"].sel(statistic="high") < 0
    assert change["cost_change"].sel(statistic="low") > 0


def test_programmes_meet_the_same_random_numbers(result):
    assert compare(result)["cost_change"].sel(programme="same").values.tolist() == [0, 0, 0]
    lives = result["event_value"][result["event_kind"] == "design life"]
    assert len(lives) == 3
    assert np.ptp(lives.values) == 0
    costs = result["cost"].sum(["element", "item"])
    assert np.corrcoef(costs[0], costs[1])[0, 1] > 0.7


def test_every_defect_is_accounted_for(result):
    ends = result["found"].sum("level") + result["removed_unseen"] + result["never_found"]
    assert (ends.sel(defect="crack") == result["cracks"].sum("cause")).all()
    assert (ends.sel(defect="corrosion") == result["corrosion"]).all()
    binned = result["size_counts"].sum("size_from")
    xr.testing.assert_allclose(binned, result["found"].mean("replication"))


def test_the_hazard_is_the_expected_number_of_failures(result):
    hazard, failures = (result[name][0].sum().item() for name in ("hazard", "failures"))
    assert failures > 100
    assert hazard == pytest.approx(failures, abs=3.5 * np.sqrt(hazard))


def test_intervals_are_students(result):
    repairs = result["repairs"][0].sum("element").values
    interval = stats.ttest_1samp(repairs, 0).confidence_interval()
    assert summarise(result)["repairs"][0].values == pytest.approx([repairs.mean(), *interval])
    by_element = summarise(result, by_element=True)["failure_rate"].sel(statistic="mean")
    xr.testing.assert_allclose(
        by_element.sum("element"), summarise(result)["failure_rate"].sel(statistic="mean")
    )


def test_no_failure_still_has_an_upper_bound(scripted):
    quiet = simulate(scripted(), replications=10)
    assert summarise(quiet)["failures"][0].values == pytest.approx([0, 0, 0.3689], abs=1e-4)
    (warning,) = from_attributes(quiet.attrs)
    assert (warning.code, warning.subjects) == ("no-crack-simulated", ("baseline",))


def test_one_replication_has_no_interval(scripted):
    single = simulate(scripted())
    assert np.isnan(summarise(single)["total_cost"].sel(statistic="high")).all()
    assert "one-replication" in {each.code for each in from_attributes(single.attrs)}


def test_a_plain_loop_over_every_inspection_agrees():
    fleet = saife_comparison.troubled_fleet()
    loop, engine = saife_comparison.by_loop(fleet, 250), saife_comparison.by_engine(fleet, 3000)
    assert engine.mean(axis=0).min() > 0.1
    scores = (engine.mean(axis=0) - loop.mean(axis=0)) / saife_comparison.standard_errors(
        loop, engine
    )
    assert np.abs(scores).max() < 3.5


@pytest.mark.parametrize(
    "options",
    [
        *({"seed": seed} for seed in (-1, 1.5, 2**63)),
        *({"replications": count} for count in (0, 10**6)),
        *({"threads": count} for count in (0, 10**6)),
        *({"log": name} for name in ("spar", "rib:2", "rib:x")),
    ],
)
def test_bad_options_are_named(scripted, options):
    with pytest.raises(InputError) as refusal:
        simulate(scripted(), **options)
    assert [refusal.value.field] == list(options)


def test_only_a_simulation_is_summarised():
    with pytest.raises(InputError, match="not the result of a simulation"):
        summarise(xr.Dataset())


def test_the_failure_rates_interval_holds_when_failures_are_rare(result):
    # Nearly every replication has a trace of hazard, and one in 25 has a whole failure's.
    rng = np.random.default_rng(0)
    pool = result.isel(replication=np.zeros(2000, int), element=[0])
    shape = pool["hazard"].shape
    hazard = rng.lognormal(-8, 1, shape) + (rng.random(shape) < 0.04) * rng.exponential(1, shape)
    pool["hazard"] = pool["hazard"].copy(data=hazard)
    pool["failure_rate"] = pool["hazard"] * pool["element_count"] / pool["flight_hours"]
    assert min(coverage(pool).values()) >= 0.93


def test_with_no_hazard_the_rates_bound_is_poissons(scripted):
    quiet = simulate(scripted(), replications=10)
    bound = stats.chi2.ppf(0.975, 2) / 2 / (10 * 20000)
    assert summarise(quiet)["failure_rate"][0].values == pytest.approx([0, 0, bound], 1e-9, abs=0)


def test_a_special_inspection_finds_corrosion_where_it_finds_no_crack():
    fleet = saife_comparison.troubled_fleet()
    blind = {"special": {"distribution": "exponential", "rate": 1, "maximum": 0}}

    def found(**pods):
        run = simulate(fleet.replace(inspection=fleet.inspection.replace(**pods)), replications=200)
        return run["found"].sel(defect="corrosion", level="special").sum()

    assert found(crack_pod=blind) > 0
    assert found(corrosion_pod=blind) == 0
