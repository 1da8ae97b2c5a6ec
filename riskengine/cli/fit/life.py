"""`riskengine fit life`."""

import dataclasses
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli import table_options as options
from riskengine.cli.common import (
    JsonOption,
    PlotOption,
    blaming,
    print_json,
    print_table,
    say,
    warn,
)
from riskengine.cli.table_options import shown
from riskengine.errors import InputError

if TYPE_CHECKING:
    from riskengine.fitting.life import LifeFit

_METHODS = {
    "mle": "by maximum likelihood",
    "rank-y": "by median-rank regression of probability on time",
    "rank-x": "by median-rank regression of time on probability",
    "weibayes": "bounded from below, with no failures (Weibayes)",
}


def _round_times(fit: "LifeFit") -> list[float]:
    """Up to ten round times that span the data."""
    step = fit.data.oldest / 10
    power = 10.0 ** math.floor(math.log10(step))
    step = next(power * size for size in (1, 2, 2.5, 5, 10) if power * size >= step)
    times = (float(f"{step * k:.6g}") for k in range(1, math.ceil(fit.data.oldest / step) + 1))
    return [min(time, 1e100) for time in times]


def _answer(fit: "LifeFit", percents: list[float], times: list[float]) -> dict[str, Any]:
    estimates = fit.estimates()
    survival = []
    for time in times:
        failed = fit.failed_by(time)
        bounds = {"lower": 1 - failed.upper, "upper": 1 - failed.lower}
        row = {"time": time, "failed": failed.value, "survival": 1 - failed.value, **bounds}
        survival.append({**row, "extrapolated": failed.extrapolated})
    return {
        "distribution": fit.distribution.distribution,
        "method": fit.method,
        "parameters": fit.parameters,
        "fixed": fit.fixed,
        "unit": fit.data.unit,
        "confidence": fit.confidence,
        "bounds": {name: [each.lower, each.upper] for name, each in estimates.items()},
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "r_squared": fit.r_squared,
        "data": {"parts": fit.data.parts, "failures": fit.data.failures, **fit.data.kinds()},
        "b_lives": [{"percent": p, **dataclasses.asdict(fit.life(p / 100))} for p in percents],
        "survival": survival,
    }


def _compared(label: str, fit: "LifeFit | str") -> dict[str, Any]:
    if isinstance(fit, str):
        return {"fit": label, "refused": fit}
    scores = {"log_likelihood": fit.log_likelihood, "aic": fit.aic, "r_squared": fit.r_squared}
    b10 = float(fit.distribution.from_score(-1.2815515655446004))
    return {"fit": label, "parameters": fit.parameters, **scores, "b10": b10}


def _show_comparison(rows: list[dict[str, Any]]) -> None:
    print_table(
        ("Fit", "Parameters", "ln L", "AIC", "R^2", "B10"),
        [
            (
                row["fit"],
                ", ".join(f"{name} {shown(value, 5)}" for name, value in row["parameters"].items()),
                *(shown(row[key], 5) for key in ("log_likelihood", "aic", "r_squared", "b10")),
            )
            for row in rows
            if "refused" not in row
        ],
        left=2,
    )
    for row in rows:
        if "refused" in row:
            say(f"{row['fit']}: {row['refused']}")
    say("A lower AIC is better. Within 2, the data do not choose between the fits.")


def _show(answer: dict[str, Any]) -> None:
    counts, unit = dict(answer["data"]), f" ({answer['unit']})" if answer["unit"] else ""
    say(f"{answer['distribution'].capitalize()} {_METHODS[answer['method']]}")
    total = f"{counts.pop('failures'):,} failed of {counts.pop('parts'):,}"
    say(f"{total}: " + ", ".join(f"{n:,} {k.replace('_', ' ')}" for k, n in counts.items() if n))
    if answer["r_squared"] is not None:
        say(f"R^2 {answer['r_squared']:.4f}. Confidence bounds come with --method mle.")
    else:
        sides = "one-sided" if answer["method"] == "weibayes" else "two-sided, by likelihood ratio"
        level = 100 * answer["confidence"]
        say(f"ln L {answer['log_likelihood']:.4f}. Bounds are {level:g}%, {sides}.")

    def table(headers: tuple[str, ...], rows: list[tuple[Any, ...]]) -> None:
        say()
        cells = [(name, *map(shown, numbers), remark) for name, *numbers, remark in rows]
        print_table((*headers, "Lower", "Upper", "Note"), cells)

    def ending(row: dict[str, Any]) -> tuple[Any, ...]:
        return row["lower"], row["upper"], "extrapolated" * row["extrapolated"]

    table(
        ("Parameter", "Estimate"),
        [
            (name, value, *answer["bounds"][name], "fixed" * (name in answer["fixed"]))
            for name, value in answer["parameters"].items()
        ],
    )
    lives = [(f"B{row['percent']:g}", row["value"], *ending(row)) for row in answer["b_lives"]]
    table(("Life", f"Time{unit}"), lives)
    rows = [(shown(r["time"]), r["failed"], r["survival"], *ending(r)) for r in answer["survival"]]
    table((f"Time{unit}", "Failed", "Survival"), rows)
    if "comparison" in answer:
        say()
        _show_comparison(answer["comparison"])


def _extrapolations(answer: dict[str, Any], oldest: float) -> list[str]:
    far = [f"B{row['percent']:g}" for row in answer["b_lives"] if row["extrapolated"]]
    far += [f"survival at {row['time']:g}" for row in answer["survival"] if row["extrapolated"]]
    data = f"{answer['data']['parts']:,} parts, to {oldest:g}"
    return [f"extrapolated far beyond the data ({data}): {', '.join(far)}"] if far else []


def command(
    table: Annotated[Path, typer.Argument(help="Times; lower, upper, count; or a fleet list.")],
    distribution: Annotated[
        str, typer.Option(metavar="weibull|lognormal", help="The law.")
    ] = "weibull",
    method: Annotated[
        str,
        typer.Option(
            metavar="mle|rank-y|rank-x",
            help="Maximum likelihood, or median-rank regression on probability (y) or time (x).",
        ),
    ] = "mle",
    shape: Annotated[float | None, typer.Option(help="Fix the Weibull shape.")] = None,
    sigma: Annotated[float | None, typer.Option(help="Fix the lognormal's SD of ln time.")] = None,
    threshold: Annotated[
        str, typer.Option(metavar="fit|TIME", help="Fit or fix the Weibull's third parameter.")
    ] = "0",
    confidence: Annotated[float, typer.Option(help="Of the bounds.")] = 0.95,
    b_life: Annotated[
        list[float] | None,
        typer.Option(metavar="PERCENT", help="A B-life. May be repeated.  [default: 1, 10, 50]"),
    ] = None,
    at: Annotated[
        list[float] | None,
        typer.Option(metavar="TIME", help="A time for the survival table. May be repeated."),
    ] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Compare laws and methods.")] = False,
    found_at_inspection: Annotated[
        bool,
        typer.Option("--found-at-inspection", help="A crack came some time before its row's time."),
    ] = False,
    repeat_inspections: Annotated[
        bool,
        typer.Option("--repeat-inspections", help="One tail number's rows are one part's history."),
    ] = False,
    all_cracked: Annotated[
        bool, typer.Option("--all-cracked", help="Every row is a failure, whatever else is listed.")
    ] = False,
    crack: Annotated[
        float | None,
        typer.Option(metavar="SIZE", help="The crack size that ends a life, for the TOML block."),
    ] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="NAME", help="The unit of time, such as hours or flights.")
    ] = None,
    column: options.ColumnOption = None,
    sheet: options.SheetOption = None,
    decimal: options.DecimalOption = None,
    separator: options.SeparatorOption = None,
    encoding: options.EncodingOption = None,
    plot: PlotOption = None,
    as_toml: options.TomlOption = False,
    as_json: JsonOption = False,
) -> None:
    """Fit a Weibull or lognormal life to failures and survivors.

    The roles for --column are time, lower, upper, count, entry, cracked, censored, tail, location
    and size.
    """
    from riskengine.fitting.checks import CONFIDENCE_RANGE, within
    from riskengine.fitting.life import compare_life_fits, fit_life
    from riskengine.io.blocks import life_block
    from riskengine.io.files import check_outputs
    from riskengine.io.readers.field_data import read_lives

    options.one_output(as_json, as_toml)
    check_outputs([plot], [table])
    percents = [within("--b-life", p, 1e-12, 99.9999) for p in options.few("--b-life", b_life)]
    times = [within("--at", time, 0.0) for time in options.few("--at", at)]
    within("--confidence", confidence, *CONFIDENCE_RANGE)
    if crack is not None:
        within("--crack", crack)
    try:
        start: Any = "fit" if threshold.lower() == "fit" else float(threshold)
    except ValueError:
        raise InputError(
            f"{threshold!r} is not known", "give fit, or a time", "--threshold"
        ) from None
    with blaming(table):
        data, notes = read_lives(
            table,
            unit=unit,
            crack=crack,
            all_cracked=all_cracked,
            found_at_inspection=found_at_inspection,
            repeat_inspections=repeat_inspections,
            **options.reading(column, sheet, decimal, separator, encoding),
        )
        warn(notes)
        fit = fit_life(
            data,
            distribution.lower(),
            method=method.lower(),
            shape=shape,
            sigma=sigma,
            threshold=start,
            confidence=confidence,
        )
    what = f"{distribution.capitalize()} life, {_METHODS[fit.method]}"
    is_usable = as_toml or data.unit in ("hours", "flights")
    block = life_block(fit.distribution.to_dict(), data.unit, crack if is_usable else None, what)
    others = compare_life_fits(data, confidence=confidence) if compare else {}
    cautions = list(fit.warnings)
    if as_toml:
        say(block)
    else:
        answer = _answer(fit, percents or [1, 10, 50], times or _round_times(fit))
        # Only a time that was asked for deserves a warning; the others are marked in the table.
        cautions += _extrapolations(answer if times else {**answer, "survival": []}, data.oldest)
        if compare:
            answer["comparison"] = [_compared(*item) for item in others.items()]
        if as_json:
            print_json({**answer, "toml": block, "warnings": notes + cautions})
        else:
            _show(answer)
    warn(cautions)
    if plot:
        from riskengine.report.plots.life import plot_life
        from riskengine.report.plots.style import save_figure

        rivals = [f for f in others.values() if not isinstance(f, str) and f.method == "mle"]
        rivals = [rival for rival in rivals if rival.distribution != fit.distribution]
        save_figure(plot_life(fit, others=rivals, title=table.name), plot)
