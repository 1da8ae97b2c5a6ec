"""A fitted life, described."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from riskengine import report
from riskengine.fitting.checks import within
from riskengine.fitting.life import LifeFit, compare_life_fits
from riskengine.io.blocks import life_block
from riskengine.report.answer import Answer, Block, TextTable
from riskengine.report.answers.fits.common import fit_answer, in_unit, sheet_of, source_of
from riskengine.report.words import number

Row = Mapping[str, Any]

_METHODS = {
    "mle": "by maximum likelihood",
    "rank-y": "by median-rank regression of probability on time",
    "rank-x": "by median-rank regression of time on probability",
    "weibayes": "bounded from below, with no failures (Weibayes)",
}
_B10_SCORE = -1.2815515655446004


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
    cells = [
        (
            row["fit"],
            ", ".join(f"{name} {number(value, 5)}" for name, value in row["parameters"].items()),
            *(number(row[key], 5) for key in ("log_likelihood", "aic", "r_squared", "b10")),
        )
        for row in rows
        if "refused" not in row
    ]
    note = "A lower AIC is better. Within 2, the data do not choose between the fits."
    yield TextTable(
        "", ("Fit", "Parameters", "ln L", "AIC", "R^2", "B10"), cells, left=2, note=note
    )
    yield [f"{row['fit']}: {row['refused']}" for row in rows if "refused" in row]


def _lead(fit: LifeFit, data: Row) -> Iterator[Block]:
    kinds = ", ".join(
        f"{n:,} {kind.replace('_', ' ')}" for kind, n in fit.data.kinds().items() if n
    )
    yield f"{fit.data.failures:,} failed of {fit.data.parts:,}: {kinds}"
    if fit.r_squared is not None:
        yield f"R^2 {fit.r_squared:.4f}. Confidence bounds come with --method mle."
    else:
        sides = "one-sided" if fit.method == "weibayes" else "two-sided, by likelihood ratio"
        yield f"ln L {fit.log_likelihood:.4f}. Bounds are {100 * fit.confidence:g}%, {sides}."

    def table(headers: tuple[str, ...], rows: list[tuple[Any, ...]]) -> TextTable:
        cells = [(name, *map(number, numbers), remark) for name, *numbers, remark in rows]
        return TextTable("", (*headers, "Lower", "Upper", "Note"), cells, most=None)

    def ending(row: Row) -> tuple[Any, ...]:
        return row["lower"], row["upper"], "extrapolated" * row["extrapolated"]

    time = in_unit("Time", fit.data.unit)
    yield table(
        ("Parameter", "Estimate"),
        [(k, v, *data["bounds"][k], "fixed" * (k in fit.fixed)) for k, v in fit.parameters.items()],
    )
    lives = [(f"B{row['percent']:g}", row["value"], *ending(row)) for row in data["b_lives"]]
    yield table(("Life", time), lives)
    rows = [(number(r["time"]), r["failed"], r["survival"], *ending(r)) for r in data["survival"]]
    yield table((time, "Failed", "Survival"), rows)
    if "comparison" in data:
        yield from _comparison(data["comparison"])


def describe(
    fit: LifeFit,
    *,
    percents: Sequence[float] = (),
    times: Sequence[float] = (),
    compare: bool = False,
    whole_section: bool = False,
) -> Answer:
    """The parameters, the B-lives at `percents` and the survival at `times`.

    `compare` adds the other laws and methods. `whole_section` refuses a fit with a crack size
    whose unit of time no case takes, where otherwise the block would hold its `life` alone.
    """
    percents = [within("--b-life", p, 1e-12, 99.9999) for p in percents] or [1, 10, 50]
    asked = [within("--at", time, 0.0) for time in times]
    others = compare_life_fits(fit.data, confidence=fit.confidence) if compare else {}
    lives = [{"percent": p, **dataclasses.asdict(fit.life(p / 100))} for p in percents]
    survival = [_survival(fit, time) for time in asked or _round_times(fit.data.oldest)]
    names = ("method", "parameters", "fixed", "confidence", "log_likelihood", "aic", "r_squared")
    data = {
        "distribution": fit.distribution.distribution,
        **{name: getattr(fit, name) for name in names},
        "unit": fit.data.unit,
        "bounds": {name: [each.lower, each.upper] for name, each in fit.estimates().items()},
        "data": {"parts": fit.data.parts, "failures": fit.data.failures, **fit.data.kinds()},
        "b_lives": lives,
        "survival": survival,
        **({"comparison": [_compared(*item) for item in others.items()]} if compare else {}),
    }
    # Only a time that was asked for deserves a warning; the others are marked in the table.
    far = [f"B{row['percent']:g}" for row in lives if row["extrapolated"]]
    far += [f"survival at {row['time']:g}" for row in survival if asked and row["extrapolated"]]
    reach = f"{fit.data.parts:,} parts, to {fit.data.oldest:g}"
    rivals = [
        other
        for other in others.values()
        if not isinstance(other, str)
        and other.method == "mle"
        and other.distribution != fit.distribution
    ]
    name, how = fit.distribution.distribution.capitalize(), _METHODS[fit.method]
    crack = fit.crack if whole_section or fit.data.unit in ("hours", "flights") else None
    return fit_answer(
        "life_fit",
        fit,
        title=f"{name} {how}",
        lead=list(_lead(fit, data)),
        toml=life_block(fit.distribution.to_dict(), fit.data.unit, crack, f"{name} life, {how}"),
        data=lambda: data,
        sheets=lambda: {"Survival": sheet_of(survival), "B-lives": sheet_of(lives)},
        plot=lambda: report.plot_life(fit, others=rivals, title=source_of(fit.accounts)),
        method="The data on the law's own probability paper, where a good fit is straight. The "
        "bounds take the law as right.",
        warnings=[f"extrapolated far beyond the data ({reach}): {', '.join(far)}"] * bool(far),
    )
