"""A master growth curve and its scatter, described."""

from __future__ import annotations

from typing import Any

from riskengine import report
from riskengine.fitting.growth import GrowthFit
from riskengine.io.blocks import toml_block
from riskengine.io.fits import GROWTH_TIMES
from riskengine.report.answer import Answer, Sheet, TextTable
from riskengine.report.answers.fits.common import fit_answer, in_unit, source_of
from riskengine.report.words import number

_SIZES_SHOWN = 8


def _block(fit: GrowthFit, rows: list[list[float]]) -> str:
    comment = f"The master curve, with sizes in {fit.length or 'the unit of the table'}."
    keys: dict[str, Any] = {"time": fit.time, **fit.rates, "table": rows}
    if fit.time not in GROWTH_TIMES:
        comment += f"\nAdd time, as one of {', '.join(GROWTH_TIMES)}."
        del keys["time"]
    elif fit.time in ("blocks", "cycles") and not fit.rates:
        comment += f"\nAdd per_flight or per_hour: the number of {fit.time} in each."
    factor = {"distribution": "lognormal", "median": 1.0, "sigma": fit.sigma} if fit.sigma else 1.0
    scatter = toml_block("One factor on time for each part.", {"growth": factor}, "scatter")
    return f"{toml_block(comment, keys, 'growth')}\n\n{scatter}"


def describe(fit: GrowthFit) -> Answer:
    """The master curve, and the scatter of the specimens about it."""
    curve = [list(row) for row in zip(fit.times.tolist(), fit.sizes.tolist(), strict=True)]
    steps = {round(k * (fit.sizes.size - 2) / (_SIZES_SHOWN - 1)) for k in range(_SIZES_SHOWN)}
    rows = [
        (f"{fit.sizes[i + 1]:.5g}", number(fit.times[i + 1]), f"{fit.sigma_by_size[i]:.4f}")
        for i in sorted(steps)
    ]
    time, (low, high) = fit.time or "time", fit.sigma_bounds
    names = ("log_mean", "sigma", "sigma_bounds", "confidence", "misfit", "sizes", "times")
    factors = dict(zip(fit.specimens, fit.factors.tolist(), strict=True))
    return fit_answer(
        "growth_fit",
        fit,
        title=f"{len(fit.specimens):,} specimens, from size {fit.sizes[0]:g} to {fit.sizes[-1]:g}",
        lead=[
            TextTable(
                "", (in_unit("Size", fit.length), f"Median {time}", "SD of ln time"), rows, left=0
            ),
            f"To the last size, ln time has mean {fit.log_mean:.5f} and sigma {fit.sigma:.5f}",
            f"{100 * fit.confidence:g}% bounds on sigma: {low:.4f} to {high:.4f}",
            f"Left unexplained by one factor for each specimen: {fit.misfit:.4f}",
        ],
        toml=_block(fit, curve),
        data=lambda: {
            **{name: getattr(fit, name) for name in (*names, "length", "time")},
            "distribution": "lognormal",
            "parameters": {"median": 1.0, "sigma": fit.sigma},
            "factors": factors,
        },
        sheets=lambda: {
            "Master curve": Sheet((time, in_unit("crack", fit.length)), curve),
            "Factors": Sheet(("specimen", "factor"), list(factors.items())),
        },
        plot=lambda: report.plot_growth(fit, title=source_of(fit.accounts)),
        method="The master curve is the geometric mean of the specimens' times to each size. Each "
        "specimen has one lognormal factor on its rate of growth.",
    )
