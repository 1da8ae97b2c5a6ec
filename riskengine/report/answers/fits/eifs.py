"""A time to crack size and its initial sizes, described."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from riskengine import report
from riskengine.fitting.eifs import EifsFit
from riskengine.io.blocks import toml_block
from riskengine.report.answer import Answer, Block, Sheet, TextTable
from riskengine.report.answers.fits.common import fit_answer, in_unit
from riskengine.report.words import number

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
    if bounds := fit.scatter_bounds:
        yield f"95% bounds on {name}, by the findings: {' to '.join(number(b, 4) for b in bounds)}"
    rows = [(f"{p:g}", f"{size:.4g}") for p, size in zip(*data["sizes"].values(), strict=True)]
    yield TextTable("", ("Chance of exceeding", in_unit("Initial size", fit.length)), rows, left=0)


def describe(fit: EifsFit) -> Answer:
    """The time to crack size, and the initial size at several probabilities."""
    data, section = _data(fit), fit.section
    values = ", ".join(f"{key} {number(value)}" for key, value in data["parameters"].items())
    if data["mu"] is not None:
        values += f" (mean of ln time {data['mu']:.5f})"
    crack = f"{section.crack:g} {fit.length or ''}".rstrip()
    what = f"{section.time.capitalize()} to a crack of {crack}"
    headers = (in_unit("crack", fit.length), "exceedance")
    return fit_answer(
        "eifs_fit",
        fit,
        title=f"{what}: {fit.life.distribution}, {values}",
        lead=list(_lead(fit, data)),
        toml=toml_block("", data["eifs"], "eifs") + "\n",
        data=lambda: data,
        sheets=lambda: {"Initial sizes": Sheet(headers, fit.table().tolist())},
        plot=lambda: report.plot_eifs_fit(fit),
        method="Each crack is moved along the growth curve to the common size. The distribution "
        "of those times is then carried back to time zero, with no second fit.",
    )
