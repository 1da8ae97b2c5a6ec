"""A time to crack size and its initial sizes, described."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from riskengine.core.text import with_unit
from riskengine.fitting.eifs import EifsFit
from riskengine.io.formats.blocks import toml_block
from riskengine.report.answer import Answer, Block, Sheet, TextTable
from riskengine.report.answers.fits.common import fit_answer
from riskengine.report.words import in_unit, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The chances of being exceeded at which the initial size is listed.
_CHANCES = (0.99, 0.9, 0.5, 0.1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-9, 1e-12)


def _data(fit: EifsFit) -> dict[str, Any]:
    section = fit.to_dict()
    parameters = dict(section["life"])
    return {
        "distribution": parameters.pop("distribution"),
        "parameters": parameters,
        "mu": math.log(parameters["median"]) if "median" in parameters else None,
        "crack": fit.section.crack,
        "time": fit.section.time,
        "length": fit.length,
        "cracks": int(fit.counts[fit.cracked].sum()),
        "uncracked": int(fit.counts[~fit.cracked].sum()),
        "sigma_before": fit.sigma_before,
        "sigma_after": fit.sigma_after,
        "scatter_assumed": fit.section.source().assumed_spread is not None,
        "scatter_bounds": fit.scatter_bounds,
        "regressed_times": fit.times,
        "sizes": {"exceedance": _CHANCES, "size": fit.size_exceeded(_CHANCES)},
        "eifs": section,
    }


def _lead(fit: EifsFit, data: dict[str, Any]) -> Iterator[Block]:
    name = "shape" if fit.section.is_weibull else "sigma"
    if fit.times.size:
        yield f"Findings: {data['cracks']:,} cracked and {data['uncracked']:,} not"
    if fit.sigma_after is not None:
        yield (
            f"Standard deviation of the cracks' ln time: {fit.sigma_before:.4g} as found, "
            f"{fit.sigma_after:.4g} regressed"
        )
    if data["scatter_assumed"]:
        yield f"The {name} is assumed."
    if fit.scatter_bounds:
        low, high = fit.scatter_bounds
        yield f"95% bounds on {name}, from the findings: {number(low, 4)} to {number(high, 4)}"
    sizes = zip(_CHANCES, data["sizes"]["size"], strict=True)
    rows = [(f"{chance:g}", f"{size:.4g}") for chance, size in sizes]
    yield TextTable("", ("Chance of exceeding", in_unit("Initial size", fit.length)), rows, left=0)


def _plot(fit: EifsFit) -> Figure:
    from riskengine.report.plots.fits.inputs import plot_eifs_fit

    return plot_eifs_fit(fit)


def describe(fit: EifsFit) -> Answer:
    """The time to crack size, and the initial size at several probabilities."""
    data, section = _data(fit), fit.section
    values = ", ".join(f"{key} {number(value)}" for key, value in data["parameters"].items())
    if data["mu"] is not None:
        values += f" (mean of ln time {data['mu']:.5f})"
    what = f"{section.time.capitalize()} to a crack of {with_unit(section.crack, fit.length)}"
    headers = (in_unit("crack", fit.length), "exceedance")
    return fit_answer(
        "eifs_fit",
        fit,
        title=f"{what}: {fit.life.distribution}, {values}",
        lead=list(_lead(fit, data)),
        toml=toml_block("", data["eifs"], "eifs") + "\n",
        data=lambda: data,
        sheets=lambda: {"Initial sizes": Sheet(headers, fit.table().tolist())},
        plot=lambda: _plot(fit),
        method="Each crack is moved along the growth curve to the common size. The distribution "
        "of those times is then carried back to time zero, with no second fit.",
    )
