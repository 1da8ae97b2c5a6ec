"""The sampler on single cracks, where quadrature or a benchmark gives the answer."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from riskengine import Case, InputError, load_case, load_result, save_case, sfpof
from riskengine.core.diagnostics import from_attributes
from riskengine.model.distributions import Lognormal
from riskengine.solver.plan import Plan
from riskengine.solver.sampling.draws import Target, TargetSampler
from riskengine.solver.sampling.estimate import estimate
from riskengine.solver.sampling.kernels.layout import FAILING
from riskengine.solver.sampling.preparation import PreparedCase
from riskengine.solver.totals import ALL_PARTS, SURVIVORS
from validation.checks.benchmarks import CASES
from validation.damage_cases import HIGH_RISK, SHORT_LIFE, lognormal
from validation.random_cases import random_case
from validation.sampled_benchmarks import sampled_rows

CASE = Case.from_dict(SHORT_LIFE)


def codes(result):
    return {each.code for each in from_attributes(result.attrs)}


def sampled(case=CASE, **options):
    return sfpof(case, solver="monte-carlo", **options)


def with_sampling(flights=(13, 34), **sampling):
    return CASE.replace(analysis=CASE.analysis.at_flights(flights).replace(sampling=sampling))


def assert_agrees_with_quadrature(case):
    ours, exact = sampled(case), sfpof(case, solver="quadrature")
    for name in ("sfpof", "cumulative_pof", "detected"):
        allowed = 4.5 * ours[f"{name}_error"] + 3e-3 * exact[name] + 1e-15
        if name == "sfpof":
            allowed = allowed + exact["sfpof_error"]
        assert (abs(ours[name] - exact[name]) <= allowed).all(), name
    return ours, exact


@pytest.mark.parametrize("name", CASES)
def test_benchmarks_are_met_within_four_standard_errors_of_five_percent(shared, name):
    rows = sampled_rows(shared / "benchmarks" / name)
    assert rows["distance"].max() <= 4
    assert rows["relative"].max() <= 0.05


@pytest.mark.parametrize("seed", range(3))
def test_random_cases_agree_with_quadrature(seed):
    assert_agrees_with_quadrature(random_case(seed))


@pytest.mark.parametrize(
    "changes",
    [
        {"eifs": 0.03},
        {"eifs": {"distribution": "mixture", "weights": [0.9, 0.1], "components": [0, 0.05]}},
        {"growth": {"rate": 0, "time": "flights"}, "eifs": lognormal(0.1, 0.6)},
        {"max_stress": {"per": "hour", "table": [[15, 0.5], [25, 0.01], [40, 1e-6]]}},
        {"strength": {"residual": [[0, 60], [0.1, 50], [0.12, 25], [0.13, 50], [0.6, 40]]}},
        {
            "inspection": [
                *SHORT_LIFE["inspection"],
                {"flights": [12], "pod": lognormal(0.05, 0.3), "repair": 0.01},
            ]
        },
    ],
    ids=["fixed", "points", "stationary", "table load", "dip in strength", "two on one flight"],
)
def test_special_inputs_agree_with_quadrature(changes):
    assert_agrees_with_quadrature(Case.from_dict(SHORT_LIFE | changes))


def test_scatter_and_repair_types_agree_with_quadrature():
    changes = HIGH_RISK["locations with scatter and repair types"] | {"locations": None}
    ours, exact = assert_agrees_with_quadrature(Case.from_dict(SHORT_LIFE | changes))
    np.testing.assert_allclose(ours["repaired"], exact["repaired"], rtol=0.15)


def test_an_exact_size_that_reaches_the_critical_size_at_a_random_speed_is_sampled():
    speed = Lognormal(median=1, sigma=0.15)
    case = CASE.replace(
        analysis={"methods": ["prof-v3.2"], "report_flights": [3000]},
        eifs=0.01,
        growth={"table": [[0, 0.01], [5000, 0.6]], "time": "flights"},
        strength={"residual": [[0, 200], [0.6, 200]]},
        scatter={"growth": speed},
        inspection=[],
    )
    result, exact = sampled(case), speed.sf(5000 / 3000) - speed.sf(5000 / 2999)
    assert abs(result["sfpof"] - exact) <= 4 * result["sfpof_error"]


def test_standard_errors_match_the_scatter_between_seeds():
    case = with_sampling(flights=[13, 22]).replace(eifs=lognormal(0.002, 0.8))
    exact = sfpof(case)["sfpof"]
    runs = [sampled(case, seed=seed, threads=1) for seed in range(25)]
    scores = np.array([(run["sfpof"] - exact) / run["sfpof_error"] for run in runs])
    assert 0.7 < np.sqrt(np.mean(scores**2)) < 1.3


def test_a_second_way_of_failing_is_found_on_every_seed(shared):
    # Most of the risk by `lincoln` is a large crack whose inspections were skipped. By
    # `freudenthal`, most is a small crack in a part whose toughness is 5 deviations low.
    case = load_case(shared / "mixed" / "strong-inspections" / "case.toml")
    plan, exact = Plan.of(case), np.array([3.881797e-14, 2.548526e-15])
    run, columns = PreparedCase(plan).run(plan), [FAILING + ALL_PARTS, FAILING + SURVIVORS]
    target = Target(6000, False, dict.fromkeys(columns, 1e-16), error=0.05)
    for seed in range(10):
        found = estimate(replace(run, sampling=run.sampling.replace(seed=seed)), target)
        errors = np.sqrt(found.covariance.diagonal()[columns])
        assert (abs(found.means[columns] - exact) <= 4 * errors).all(), seed


def test_a_risk_that_the_pilot_saw_and_later_samples_lost_is_flagged(monkeypatch):
    draw = TargetSampler.draw

    def lose_risk(sampler, count, is_rough=False):
        draws = draw(sampler, count, is_rough)
        return draws if is_rough else draws._replace(values=1e-6 * draws.values)

    monkeypatch.setattr(TargetSampler, "draw", lose_risk)
    result = sampled(with_sampling(flights=[13], max_samples=20_000).replace(inspection=[]))
    assert not result["converged"].any()
    assert "few-effective-samples" in codes(result)


def test_the_seed_decides_the_result_and_threads_do_not():
    xr.testing.assert_identical(sampled(seed=5, threads=1), sampled(seed=5, threads=3))
    assert (sampled(seed=5)["sfpof"] != sampled(seed=6)["sfpof"]).all()


def test_a_tighter_target_is_met_with_more_samples():
    loose, tight = sampled(with_sampling()), sampled(with_sampling(target_error=0.01))
    assert (tight["sfpof_error"] <= 0.01 * tight["sfpof"]).all()
    assert tight["converged"].all()
    assert tight.attrs["samples"] > 2 * loose.attrs["samples"]


def test_a_spent_budget_and_few_effective_samples_are_reported():
    row = Case.from_dict(SHORT_LIFE | HIGH_RISK["a corroding row with scatter and repair types"])
    result = sfpof(row.replace(analysis=with_sampling(max_samples=1000).analysis))
    assert not result["converged"].all()
    assert result.attrs["effective_sample_size"] < 100
    assert {"sampling-budget-spent", "few-effective-samples"} <= codes(result)


def test_progress_counts_up_to_its_total():
    calls = []
    sampled(progress=lambda done, total: calls.append((done, total)))
    assert [done for done, _ in calls] == list(range(1, calls[-1][1] + 1))


def test_a_sampled_result_reruns_to_the_same_values(cli, tmp_path):
    path, first, second = (tmp_path / name for name in ("case.toml", "first.h5", "second.h5"))
    save_case(with_sampling(target_error=0.1), path)
    assert cli("sfpof", path, "--solver", "monte-carlo", "--seed", 9, "--output", first).status == 0
    assert cli("sfpof", first, "--output", second).status == 0
    xr.testing.assert_identical(load_result(first), load_result(second))
    assert (load_result(second).attrs["solver"], load_result(second).attrs["seed"]) == (
        "monte-carlo",
        9,
    )


@pytest.mark.parametrize(
    "options", [{"seed": -1}, {"seed": 2**63}, {"seed": 1.5}, {"threads": 0}, {"solver": "mc"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError) as refusal:
        sfpof(CASE, **options)
    assert [refusal.value.field] == list(options)


def test_choosing_a_solver_does_not_import_the_sampler():
    code = "import sys, riskengine.solver.dispatch\n"
    code += "sys.exit('riskengine.solver.sampling' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
