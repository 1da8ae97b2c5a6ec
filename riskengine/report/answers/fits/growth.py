"""A master growth curve and its scatter, described."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, get_args

from riskengine.core.text import with_unit
from riskengine.fitting.growth import GrowthFit
from riskengine.fitting.requests import GrowthTime
from riskengine.io.formats.blocks import toml_block
from riskengine.report.answer import Answer, Sheet, TextTable
from riskengine.report.answers.fits.common import fit_answer, source_of
from riskengine.report.words import in_unit, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIZES_SHOWN = 8
_TIMES = get_args(GrowthTime)
_IN_JSON = (
    "log_mean",
    "sigma",
    "sigma_bounds",
    "confidence",
    "misfit",
    "lasting_sigma",
    "wander",
    "sizes",
    "times",
    "length",
    "time",
)


def _block(fit: GrowthFit, rows: list[list[float]]) -> str:
    """A case's `[growth]` and `[scatter]`, with a comment on whatever the user must add."""
    comment = f"The master curve, with sizes in {fit.length or 'the unit of the table'}."
    keys: dict[str, Any] = {"time": fit.time, **fit.rates, "table": rows}
    if fit.time not in _TIMES:
        comment += f"\nAdd time, as one of {', '.join(_TIMES)}."
        del keys["time"]
    elif fit.time in ("blocks", "cycles") and not fit.rates:
        comment += f"\nAdd per_flight or per_hour: the number of {fit.time} in each."
    lognormal = {"distribution": "lognormal", "median": 1.0, "sigma": fit.lasting_sigma}
    scatter: dict[str, Any] = {"growth": lognormal if fit.lasting_sigma > 1e-6 else 1.0}
    about = "One lasting factor on the rate for each part."
    if fit.wander is not None:
        scatter["wander"] = fit.wander
        about += "\nWander is how much the rate varies along one crack."
    return f"{toml_block(comment, keys, 'growth')}\n\n{toml_block(about, scatter, 'scatter')}"


def _split_of_scatter(fit: GrowthFit) -> list[str]:
    if fit.wander is None:
        return []
    return [
        f"That scatter comes from a lasting factor with sigma {fit.lasting_sigma:.4f}, "
        f"and a wander of {fit.wander:.4f}"
    ]


def _curve_table(fit: GrowthFit) -> TextTable:
    """The master curve at a few evenly spread rows. The first row, at time 0, is left out."""
    sizes, times, sigmas = fit.sizes[1:], fit.times[1:], fit.sigma_by_size
    shown = {round(step * (sizes.size - 1) / (_SIZES_SHOWN - 1)) for step in range(_SIZES_SHOWN)}
    rows = [(f"{sizes[i]:.5g}", number(times[i]), f"{sigmas[i]:.4f}") for i in sorted(shown)]
    headers = (in_unit("Size", fit.length), f"Median {fit.time or 'time'}", "SD of ln time")
    return TextTable("", headers, rows, left=0)


def _plot(fit: GrowthFit) -> Figure:
    from riskengine.report.plots.fits.growth import plot_growth

    return plot_growth(fit, title=source_of(fit.accounts))


def describe(fit: GrowthFit) -> Answer:
    """The master curve, and the scatter of the specimens about it."""
    curve = [list(row) for row in zip(fit.times.tolist(), fit.sizes.tolist(), strict=True)]
    factors = dict(zip(fit.specimens, fit.factors.tolist(), strict=True))
    low, high = fit.sigma_bounds
    span = f"{fit.sizes[0]:g} to {with_unit(fit.sizes[-1], fit.length)}"
    return fit_answer(
        "growth_fit",
        fit,
        title=f"{len(fit.specimens):,} specimens, from size {span}",
        lead=[
            _curve_table(fit),
            f"To the last size, ln time has mean {fit.log_mean:.5f} and sigma {fit.sigma:.5f}",
            f"{100 * fit.confidence:g}% bounds on sigma: {low:.4f} to {high:.4f}",
            *_split_of_scatter(fit),
        ],
        toml=_block(fit, curve),
        data=lambda: {
            **{name: getattr(fit, name) for name in _IN_JSON},
            "distribution": "lognormal",
            "parameters": {"median": 1.0, "sigma": fit.sigma},
            "factors": factors,
        },
        sheets=lambda: {
            "Master curve": Sheet((fit.time or "time", in_unit("crack", fit.length)), curve),
            "Factors": Sheet(("specimen", "factor"), list(factors.items())),
        },
        plot=lambda: _plot(fit),
        method="The master curve is the geometric mean of the specimens' times to each size. Each "
        "specimen has one lognormal factor on its rate of growth, about which its rate wanders.",
    )
