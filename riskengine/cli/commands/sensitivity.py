"""`riskengine sensitivity`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.cases import opened
from riskengine.cli.console import Advance, working
from riskengine.cli.options import finite, refuse
from riskengine.cli.outputs import Outputs
from riskengine.cli.spelling import Flags
from riskengine.core.errors import InputError
from riskengine.core.spelling import spelled_by
from riskengine.core.text import quoted

if TYPE_CHECKING:
    from riskengine.model.case import Case
    from riskengine.report.answer import Answer

# The flags that are not named after their fields in the requests.
_RENAMED = {"inputs": "--vary", "values": "--sweep"}
_SWEEP_FIX = "write KEY=A,B,C, or KEY=LOW:HIGH:COUNT"


def _by_key(items: Sequence[str], flag: str) -> dict[str, str]:
    """The text after each KEY=, which is empty for a KEY alone."""
    texts = {}
    for item in items:
        key, _, text = item.partition("=")
        if key.strip() in texts:
            raise InputError(f"names {quoted(key.strip())} twice", "give each key once", flag)
        texts[key.strip()] = text
    return texts


def _range(text: str) -> tuple[float, float] | None:
    """The LOW,HIGH of --vary, if it has them."""
    if not text:
        return None
    fix = "write KEY, or KEY=LOW,HIGH"
    ends = [finite(end, "--vary", fix) for end in text.split(",")]
    if len(ends) != 2:
        raise InputError(f"{quoted(text)} is not a range", fix, "--vary")
    return ends[0], ends[1]


def _swept_values(text: str) -> list[Any]:
    """The values of --sweep: A,B,C as words or as numbers, or LOW:HIGH:COUNT."""
    if ":" in text:
        return _evenly_spaced(text)
    words = [word.strip() for word in text.split(",")]
    if all(word[:1].isalpha() for word in words):
        return words
    return [finite(word, "--sweep", _SWEEP_FIX) for word in words]


def _evenly_spaced(text: str) -> list[float]:
    from riskengine.decision.sensitivity.request import MOST_SWEPT_CASES

    parts = [finite(part, "--sweep", _SWEEP_FIX) for part in text.split(":")]
    if len(parts) != 3 or not (parts[2].is_integer() and 2 <= parts[2] <= MOST_SWEPT_CASES):
        problem = f"{quoted(text)} is not a range of 2 to {MOST_SWEPT_CASES:,} values"
        raise InputError(problem, _SWEEP_FIX, "--sweep")
    low, high, count = parts
    values = (low + (high - low) * index / (count - 1) for index in range(int(count)))
    # Rounding gives 0.3 and not 0.30000000000000004, so that a result can be selected by value.
    return [float(f"{value:.12g}") for value in values]


def _tornado(
    case: Case, fields: dict[str, Any], change: float | None, vary: Sequence[str], advance: Advance
) -> Answer:
    from riskengine.decision.sensitivity.request import TornadoRequest
    from riskengine.decision.sensitivity.tornado import rank_inputs
    from riskengine.report.answers.sensitivity import describe

    ranges = {key: _range(text) for key, text in _by_key(vary, "--vary").items()}
    request = TornadoRequest(**fields, inputs=ranges or None)
    if change is not None:
        request = request.replace(change=change)
    return describe(rank_inputs(case, request, advance))


def _sweep(
    case: Case, fields: dict[str, Any], sweep: Sequence[str], is_drawn: bool, advance: Advance
) -> Answer:
    from riskengine.decision.sensitivity.request import SweepRequest
    from riskengine.decision.sensitivity.sweep import sweep_inputs
    from riskengine.report.answers.sensitivity import describe
    from riskengine.report.curves import check_curve_count

    values = {key: _swept_values(text) for key, text in _by_key(sweep, "--sweep").items()}
    if is_drawn:
        check_curve_count(math.prod(map(len, values.values())))
    request = SweepRequest(**fields, values=values)
    limits = () if request.limit is None else (request.limit,)
    return describe(sweep_inputs(case, request, advance), limits=limits)


def _drivers(case: Case, fields: dict[str, Any], advance: Advance) -> Answer:
    from riskengine.decision.sensitivity.drivers import risk_drivers
    from riskengine.decision.sensitivity.request import DriversRequest
    from riskengine.report.answers.sensitivity import describe

    return describe(risk_drivers(case, DriversRequest(**fields), advance))


def command(
    path: options.CaseArgument,
    method: options.MethodOption = None,
    limit: options.LimitOption = None,
    flight: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="The time to compare at, as in 9000h or 6000f.  [default: the highest risk]",
        ),
    ] = None,
    change: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="The share by which to lower and raise each input.  [default: 0.1]",
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY[=LOW,HIGH]", help="Rank only these inputs. Repeatable."),
    ] = None,
    measure: Annotated[
        str,
        typer.Option(
            metavar="flight|life",
            help="Rank by one flight's SFPOF, or by the chance of failure to the horizon.",
        ),
    ] = "flight",
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,...", help="Sweep a key over values, or LOW:HIGH:COUNT. Repeatable."
        ),
    ] = None,
    drivers: Annotated[
        bool, typer.Option("--drivers", help="Show the sizes and toughness that carry the risk.")
    ] = False,
    keys: Annotated[
        bool, typer.Option("--keys", help="List the keys that --vary and --sweep take.")
    ] = False,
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
    from riskengine.decision.sensitivity.keys import UnknownKeyError
    from riskengine.model.records.request import CaseRequest
    from riskengine.report.answers.sensitivity import describe_keys

    given = opened(path, Outputs(output, plot, csv, report, as_json))
    case, times = given.case, given.times
    fields: dict[str, Any] = {"horizon": times.flight(horizon, "--horizon"), "tolerance": tolerance}
    tornado_only = {"--change": change, "--vary": vary, "--measure": measure != "flight"}
    if keys:
        others = {"--sweep": sweep, "--drivers": drivers, "--output": output, "--plot": plot}
        refuse(tornado_only | others, "has no effect with --keys")
        given.deliver(describe_keys(CaseRequest(**fields).applied_to(case)))
        return
    fields["method"] = method
    with spelled_by(Flags(_RENAMED)), working(path) as advance:
        at = times.flight(flight, "--flight")
        try:
            if sweep:
                unused = {"--flight": flight, "--drivers": drivers}
                refuse(tornado_only | unused, "has no effect with --sweep")
                answer = _sweep(case, fields | {"limit": limit}, sweep, plot is not None, advance)
            elif drivers:
                refuse(tornado_only | {"--limit": limit}, "has no effect with --drivers")
                answer = _drivers(case, fields | {"flight": at}, advance)
            else:
                fields |= {"limit": limit, "flight": at, "measure": measure}
                answer = _tornado(case, fields, change, vary or (), advance)
        except UnknownKeyError as error:
            fix = f"{error.fix}, or list the keys with --keys"
            raise InputError(error.problem, fix, error.field) from None
    given.deliver(answer)
