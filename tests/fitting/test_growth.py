import tomllib

import numpy as np
import pytest

from riskengine import InputError
from riskengine.fitting import fit_growth
from riskengine.model.scatter import VIRKLER_WANDER
from tests.fitting.diagnostics import only

SIZES = np.array([1.0, 2.0, 4.0, 8.0])
MASTER = np.array([0, 1000, 1700, 2000.0])
FACTORS = np.exp([-0.2, 0.0, 0.2])


def test_factors_on_one_curve_are_recovered_whatever_each_clock_started_at():
    fit = fit_growth({str(i): (50 * i + MASTER / f, SIZES) for i, f in enumerate(FACTORS)})
    np.testing.assert_allclose(fit.times, MASTER)
    np.testing.assert_allclose(fit.factors, FACTORS)
    assert fit.sigma == pytest.approx(0.2 * np.sqrt(2 / 3))
    assert fit.misfit < 1e-12


def test_the_bounds_on_sigma_cover_it():
    rng = np.random.default_rng(0)
    fits = (
        fit_growth({str(i): (MASTER / f, SIZES) for i, f in enumerate(rng.lognormal(0, 0.1, 5))})
        for _ in range(400)
    )
    assert 0.92 < np.mean([fit.sigma_bounds[0] < 0.1 < fit.sigma_bounds[1] for fit in fits]) < 0.98


def test_every_reading_is_used_and_the_curve_is_not_bent_where_only_fast_specimens_go_on():
    slow, usual, fast = (MASTER / factor for factor in FACTORS)
    tests = {"slow": (slow[:3], SIZES[:3]), "late": (usual[1:], SIZES[1:]), "fast": (fast, SIZES)}
    fit = fit_growth(tests)
    np.testing.assert_allclose(fit.times, MASTER)
    np.testing.assert_allclose(fit.factors, FACTORS)
    assert fit.wander == 0 and fit.lasting_sigma == fit.sigma
    assert only(fit, "growth-fit-ranges-differ").severity == "note"


def test_a_size_of_zero_means_that_no_crack_was_seen():
    tests = {str(f): ([-500, *MASTER / f], [0, *SIZES]) for f in FACTORS}
    fit = fit_growth(tests | {"sound": ([0, 900, 3000], [0, 0, 0])})
    np.testing.assert_allclose(fit.times, MASTER)
    assert len(fit.specimens) == 3
    assert only(fit, "growth-fit-no-crack").subjects == ("specimen sound",)


@pytest.mark.parametrize("end", [np.inf, 9000], ids=["to failure", "stopped at one time"])
def test_wander_and_the_lasting_factor_are_recovered(end):
    """The master curve grows fivefold in 10,000 cycles, so theta is 0.05² × 10,000."""
    rng, times = np.random.default_rng(0), np.arange(0, 16_000, 500.0)
    tests = {}
    for name, factor in enumerate(rng.lognormal(0, 0.1, 400)):
        clock = np.append(0, rng.wald(500, 500**2 / 25, times.size - 1).cumsum())
        is_read = (factor * clock < 10_000) & (times <= end)
        tests[str(name)] = times[is_read], 5 ** (factor * clock[is_read] / 10_000)
    fit = fit_growth(tests)
    assert fit.wander == pytest.approx(0.05, rel=0.07)
    assert fit.lasting_sigma == pytest.approx(0.1, rel=0.1)


def test_two_readings_cannot_show_wander():
    fit = fit_growth({str(f): ([0, 1000 / f], [1, 8]) for f in FACTORS})
    assert fit.wander is None and only(fit, "growth-fit-wander-unknown")


def test_a_shrinking_crack_is_refused():
    with pytest.raises(InputError, match="specimen b: the crack shrinks at time 1700"):
        fit_growth({"a": (MASTER, SIZES), "b": (MASTER, [1, 3, 2, 8])})


def test_virklers_panels(cli, shared, tmp_path):
    run = cli(
        "fit",
        "growth",
        shared / "life-data" / "virkler_growth.csv",
        "--json",
        "--plot",
        tmp_path / "a.png",
    )
    assert len(run.json["factors"]) == 68
    assert run.json["log_mean"] == pytest.approx(12.45505, abs=5e-6)
    assert run.json["sigma"] == pytest.approx(0.06890, abs=5e-6)
    assert run.json["wander"] == pytest.approx(VIRKLER_WANDER, abs=5e-4)
    assert run.json["lasting_sigma"] == pytest.approx(0.0554, abs=5e-4)
    assert (tmp_path / "a.png").stat().st_size > 10_000


def test_both_layouts_give_the_same_block_and_a_case_takes_it(cli, tmp_path, make_case):
    wide, long = tmp_path / "wide.csv", tmp_path / "long.csv"
    times = MASTER[:, None] / FACTORS
    rows = [",".join(map(str, [a, *row, row.mean()])) for a, row in zip(SIZES, times, strict=True)]
    wide.write_text(
        "crack_in,Panel 1 cycles,Panel 2 cycles,Panel 3 cycles,Mean\n" + "\n".join(rows),
        encoding="utf-8",
    )
    rows = [
        f"{name},{t},{a}"
        for name, own in zip("ABC", times.T, strict=True)
        for t, a in zip(own, SIZES, strict=True)
    ]
    long.write_text("Panel,Cycles,Crack length (in)\n" + "\n".join(rows), encoding="utf-8")
    blocks = [cli("fit", "growth", path, "--toml", "--per-flight", 10).out for path in (wide, long)]
    assert blocks[0] == blocks[1]
    case = make_case(**tomllib.loads(blocks[0]))
    assert case.scatter.wander == 0
    assert case.original_part().curve.size(170) == pytest.approx(4)
