import tomllib

import numpy as np
import pytest

from riskengine import InputError
from riskengine.fitting import fit_growth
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


def test_a_short_specimen_limits_the_range_and_is_named():
    fit = fit_growth({"long": (MASTER, SIZES), "short": (MASTER[:3], SIZES[:3])})
    assert fit.sizes[-1] == 4
    assert "specimen short" in only(fit, "growth-fit-range-cut")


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
    assert case.original_part().curve.size(170) == pytest.approx(4)
