"""`riskengine sensitivity`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.cases import opened
from riskengine.cli.console import working
from riskengine.cli.options import finite, refuse
from riskengine.cli.outputs import Outputs
from riskengine.core.errors import InputError


def _by_key(items: Sequence[str], option: str) -> dict[str, str]:
    pairs = {key.strip(): text for key, _, text in (item.partition("=") for item in items)}
    if len(pairs) < len(items):
        raise InputError("names a key twice", "give each key once", option)
    return pairs


def _range(text: str) -> tuple[float, float] | None:
    fix = "write KEY, or KEY=LOW,HIGH"
    ends = [finite(end, "--vary", fix) for end in text.split(",")] if text else []
    if len(ends) not in (0, 2):
        raise InputError(f"{text[:40]!r} is not a range", fix, "--vary")
    return (ends[0], ends[1]) if ends else None


def _values(text: str) -> list[Any]:
    from riskengine.decision.sensitivity.ranking import MOST_SWEPT_CASES

    fix = "write KEY=A,B,C, or KEY=LOW:HIGH:COUNT"
    if ":" in text:
        parts = [finite(part, "--sweep", fix) for part in text.split(":")]
        if len(parts) != 3 or not (parts[2].is_integer() and 2 <= parts[2] <= MOST_SWEPT_CASES):
            problem = f"{text[:40]!r} is not a range of 2 to {MOST_SWEPT_CASES:,} values"
            raise InputError(problem, fix, "--sweep")
        low, high, count = parts
        return [float(f"{low + (high - low) * i / (count - 1):.12g}") for i in range(int(count))]
    words = [word.strip() for word in text.split(",")]
    if all(word[:1].isalpha() for word in words):
        return words
    return [finite(word, "--sweep", fix) for word in words]


def command(
    path: options.CaseArgument,
    method: options.MethodOption = None,
    limit: options.LimitOption = None,
    flight: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="As in 9000h or 6000f.  [default: the peak]"),
    ] = None,
    change: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="How far to move each input.  [default: 0.1]"),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY[=LOW,HIGH]", help="Rank only these inputs. Repeatable."),
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,...", help="Sweep a key over values, or LOW:HIGH:COUNT. Repeatable."
        ),
    ] = None,
    drivers: Annotated[
        bool, typer.Option("--drivers", help="Show the sizes and toughness that carry the risk.")
    ] = False,
    keys: Annotated[bool, typer.Option("--keys", help="List the case's keys.")] = False,
    horizon: options.HorizonOption = None,
    tolerance: options.ToleranceOption = None,
    output: options.OutputOption = None,
    plot: options.PlotOption = None,
    csv: options.CsvOption = None,
    report: options.ReportOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Rank a case's inputs, sweep them, or show what carries the risk.

    By default it lowers and raises each input, and gives the effect on log SFPOF and on the time
    to the limit. --plot then draws a tornado.
    """
    from riskengine.decision.runs import checked_limit
    from riskengine.decision.sensitivity.drivers import risk_drivers
    from riskengine.decision.sensitivity.ranking import rank_inputs, sweep_inputs
    from riskengine.report.answers.sensitivity import describe, describe_keys
    from riskengine.report.curves import check_curve_count

    outputs = Outputs(output, plot, csv, report, as_json)
    methods = [method] if method and sweep else None
    given = opened(path, outputs, horizon, methods=methods, tolerance=tolerance)
    case = given.case
    ranking: dict[str, Any] = {"--change": change, "--vary": vary}
    if keys:
        others = {"--sweep": sweep, "--drivers": drivers, "--output": output, "--plot": plot}
        refuse(ranking | others, "has no effect with --keys")
        given.deliver(describe_keys(case))
        return
    with working(path) as advance:
        at = given.times.flight(flight, "--flight")
        limits = () if limit is None else (checked_limit(case, limit),)
        if sweep:
            refuse(
                ranking | {"--flight": flight, "--drivers": drivers}, "has no effect with --sweep"
            )
            values = {key: _values(text) for key, text in _by_key(sweep, "--sweep").items()}
            if plot is not None:
                check_curve_count(math.prod(map(len, values.values())))
            result = sweep_inputs(case, values, progress=advance)
        elif drivers:
            refuse(ranking | {"--limit": limit}, "has no effect with --drivers")
            result = risk_drivers(case, method=method, flight=at, progress=advance)
        else:
            ranges = {key: _range(text) for key, text in _by_key(vary or (), "--vary").items()}
            result = rank_inputs(
                case,
                method=method,
                limit=limit,
                flight=at,
                change=0.1 if change is None else change,
                inputs=ranges or None,
                progress=advance,
            )
    given.deliver(describe(result, limits=limits))
