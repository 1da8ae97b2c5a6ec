"""A fitted life, described."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.spelling import option, setting
from riskengine.core.text import counted, with_unit
from riskengine.fitting.checks import within
from riskengine.fitting.life.fit import compare_life_fits
from riskengine.fitting.life.result import LifeFit
from riskengine.io.formats.blocks import life_block
from riskengine.report.answer import Answer, Block, TextTable
from riskengine.report.answers.fits.common import fit_answer, sheet_of, source_of
from riskengine.report.words import in_unit, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = Mapping[str, Any]

_METHODS = {
    "mle": "by maximum likelihood",
    "rank-y": "by median-rank regression of probability on time",
    "rank-x": "by median-rank regression of time on probability",
    "weibayes": "bounded from below, with no failures (Weibayes)",
}
_B10_SCORE = -1.2815515655446004  # The normal score of 10%.
_USUAL_PERCENTS = (1, 10, 50)
_IN_JSON = ("method", "parameters", "fixed", "confidence", "log_likelihood", "aic", "r_squared")


def _round_times(oldest: float) -> list[float]:
    """Up to ten round times that span the data."""
    power = 10.0 ** math.floor(math.log10(oldest / 10))
    step = next(power * size for size in (1, 2, 2.5, 5, 10) if power * size >= oldest / 10)
    return [min(float(f"{step * k:.6g}"), 1e100) for k in range(1, math.ceil(oldest / step) + 1)]


def _survival(fit: LifeFit, time: float) -> Row:
    row = dataclasses.asdict(fit.survival(time))
    return {
        "time": time,
        "failed": float(fit.distribution.cdf(time)),
        "survival": row.pop("value"),
        **row,
    }


def _compared(label: str, fit: LifeFit | str) -> Row:
    if isinstance(fit, str):
        return {"fit": label, "refused": fit}
    scores = {"log_likelihood": fit.log_likelihood, "aic": fit.aic, "r_squared": fit.r_squared}
    b10 = float(fit.distribution.from_score(_B10_SCORE))
    return {"fit": label, "parameters": fit.parameters, **scores, "b10": b10}


def _comparison(rows: Sequence[Row]) -> Iterator[Block]:
    """The table of the other fits, and then the reason for each that has none."""
    cells, refusals = [], []
    for row in rows:
        if "refused" in row:
            refusals.append(f"{row['fit']}: {row['refused']}")
            continue
        parameters = [f"{name} {number(value, 5)}" for name, value in row["parameters"].items()]
        scores = [number(row[key], 5) for key in ("log_likelihood", "aic", "r_squared", "b10")]
        cells.append((row["fit"], ", ".join(parameters), *scores))
    headers = ("Fit", "Parameters", "ln L", "AIC", "R^2", "B10")
    note = "A lower AIC is better. The data do not choose between fits whose AICs are within 2."
    yield TextTable("", headers, cells, left=2, note=note)
    yield refusals


def _summary(fit: LifeFit) -> Iterator[Block]:
    kinds = [f"{n:,} {kind.replace('_', ' ')}" for kind, n in fit.data.kinds().items() if n]
    yield f"{fit.data.failures:,} failed of {fit.data.parts:,}: {', '.join(kinds)}"
    if fit.r_squared is not None:
        yield f"R^2 {fit.r_squared:.4f}. For confidence bounds, use {setting('method', 'mle')}."
    else:
        sides = "one-sided" if fit.method == "weibayes" else "two-sided, by likelihood ratio"
        yield f"ln L {fit.log_likelihood:.4f}. Bounds are {100 * fit.confidence:g}%, {sides}."


def _bounds_and_note(row: Row) -> tuple[str, str, str]:
    return number(row["lower"]), number(row["upper"]), "extrapolated" if row["extrapolated"] else ""


def _tables(fit: LifeFit, data: Row) -> Iterator[TextTable]:
    """The parameters, the B-lives and the survival, each with its bounds."""
    parameters = []
    for name, value in fit.parameters.items():
        lower, upper = data["bounds"][name]
        note = "fixed" if name in fit.fixed else ""
        parameters.append((name, number(value), number(lower), number(upper), note))
    lives = [
        (f"B{row['percent']:g}", number(row["value"]), *_bounds_and_note(row))
        for row in data["b_lives"]
    ]
    survival = [
        (
            number(row["time"]),
            number(row["failed"]),
            number(row["survival"]),
            *_bounds_and_note(row),
        )
        for row in data["survival"]
    ]
    time, last = in_unit("Time", fit.data.unit), ("Lower", "Upper", "Note")
    yield TextTable("", ("Parameter", "Estimate", *last), parameters, most=None)
    yield TextTable("", ("Life", time, *last), lives, most=None)
    yield TextTable("", (time, "Failed", "Survival", *last), survival, most=None)


def _data(fit: LifeFit, percents: Sequence[float], times: Sequence[float]) -> dict[str, Any]:
    return {
        "distribution": fit.distribution.distribution,
        **{name: getattr(fit, name) for name in _IN_JSON},
        "unit": fit.data.unit,
        "bounds": {name: [each.lower, each.upper] for name, each in fit.estimates().items()},
        "data": {"parts": fit.data.parts, "failures": fit.data.failures, **fit.data.kinds()},
        "b_lives": [{"percent": p, **dataclasses.asdict(fit.life(p / 100))} for p in percents],
        "survival": [_survival(fit, time) for time in times],
    }


def _extrapolations(
    fit: LifeFit, lives: Sequence[Row], survival: Sequence[Row]
) -> Iterator[Diagnostic]:
    unit = fit.data.unit
    far = [f"B{row['percent']:g}" for row in lives if row["extrapolated"]]
    far += [
        f"survival at {with_unit(row['time'], unit)}" for row in survival if row["extrapolated"]
    ]
    if far:
        yield Diagnostic(
            "life-fit-answer-extrapolated",
            f"Extrapolated far outside the data, which are {counted(fit.data.parts, 'part')} of up "
            f"to {with_unit(fit.data.oldest, unit)}. Such a value depends on the choice of "
            "distribution, and its bounds do not cover that choice.",
            far,
        )


def _plot(fit: LifeFit, compared: Mapping[str, LifeFit | str]) -> Figure:
    from riskengine.report.plots.fits.life import plot_life

    fits = [each for each in compared.values() if isinstance(each, LifeFit)]
    others = [
        each for each in fits if each.method == "mle" and each.distribution != fit.distribution
    ]
    return plot_life(fit, others=others, title=source_of(fit.accounts))


def describe(
    fit: LifeFit,
    *,
    percents: Sequence[float] = (),
    times: Sequence[float] = (),
    compare: bool = False,
    whole_section: bool = False,
) -> Answer:
    """The parameters, the B-lives at `percents` and the survival at `times`.

    `compare` adds the other distributions and methods. A fit that has a crack size ends with a
    whole `[eifs]` section, if its times are in hours or flights. If they are not, the block holds
    only the `life`, or with `whole_section` the fit is refused.
    """
    percents = [within(option("percents"), percent, 1e-12, 99.9999) for percent in percents]
    times = [within(option("times"), time, 0.0) for time in times]
    data = _data(fit, percents or _USUAL_PERCENTS, times or _round_times(fit.data.oldest))
    lead = [*_summary(fit), *_tables(fit, data)]
    compared = {}
    if compare:
        compared = compare_life_fits(fit.data, fit.confidence)
        data["comparison"] = [_compared(label, other) for label, other in compared.items()]
        lead += _comparison(data["comparison"])
    name, how = fit.distribution.distribution.capitalize(), _METHODS[fit.method]
    crack = fit.crack if whole_section or fit.data.unit in ("hours", "flights") else None
    return fit_answer(
        "life_fit",
        fit,
        title=f"{name} {how}",
        lead=lead,
        toml=life_block(fit.distribution.to_dict(), fit.data.unit, crack, f"{name} life, {how}"),
        data=lambda: data,
        sheets=lambda: {
            "Survival": sheet_of(data["survival"]),
            "B-lives": sheet_of(data["b_lives"]),
        },
        plot=lambda: _plot(fit, compared),
        method="The data are on the distribution's own probability paper, where a good fit is "
        "straight. The bounds assume that the distribution is the right one.",
        # Only a time that was asked for deserves a warning. The others are marked in the table.
        diagnostics=_extrapolations(fit, data["b_lives"], data["survival"] if times else []),
    )
