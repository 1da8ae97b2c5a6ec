"""`riskengine sensitivity`."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli.common import (
    JsonOption,
    OutputOption,
    PlotOption,
    print_json,
    print_table,
    progress,
    say,
    warn,
)
from riskengine.cli.decision_options import (
    CaseArgument,
    CsvOption,
    LimitOption,
    MethodOption,
    dataset_as_json,
    flight_at,
    number,
    opened,
    when,
    with_methods,
    working_on,
    write_outputs,
)
from riskengine.errors import InputError

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from riskengine.model.case import Case

_MOST_ROWS = 40
_EXPORTED = {
    "tornado": ("value", "base_value", "sfpof", "log10_change", "elasticity", "flights_to_limit"),
    "sweep": ("sfpof", "sfhpof", "sfpof_error", "converged", "cumulative_pof"),
    "drivers": ("risk_by_size", "fleet_by_size"),
}


def _by_key(items: Sequence[str], option: str) -> dict[str, str]:
    pairs = {key.strip(): text for key, _, text in (item.partition("=") for item in items)}
    if len(pairs) < len(items):
        raise InputError("names a key twice", "give each key once", option)
    return pairs


def _range(text: str) -> tuple[float, float] | None:
    fix = "write KEY, or KEY=LOW,HIGH"
    ends = [number(end, "--vary", fix) for end in text.split(",")] if text else []
    if len(ends) not in (0, 2):
        raise InputError(f"{text[:40]!r} is not a range", fix, "--vary")
    return (ends[0], ends[1]) if ends else None


def _values(text: str) -> list[Any]:
    from riskengine.decision.sensitivity.ranking import MOST_SWEPT_CASES

    fix = "write KEY=A,B,C, or KEY=LOW:HIGH:COUNT"
    if ":" in text:
        parts = [number(part, "--sweep", fix) for part in text.split(":")]
        if len(parts) != 3 or not (parts[2].is_integer() and 2 <= parts[2] <= MOST_SWEPT_CASES):
            problem = f"{text[:40]!r} is not a range of 2 to {MOST_SWEPT_CASES:,} values"
            raise InputError(problem, fix, "--sweep")
        low, high, count = parts
        return [float(f"{low + (high - low) * i / (count - 1):.12g}") for i in range(int(count))]
    words = [word.strip() for word in text.split(",")]
    if all(word[:1].isalpha() for word in words):
        return words
    return [number(word, "--sweep", fix) for word in words]


def _cell(value: float, style: str) -> str:
    return "-" if math.isnan(value) else format(value, style)


def _print_risk(result: xr.Dataset, name: str) -> None:
    method, flight = result.attrs["sfpof_method"], result.attrs["flight"]
    say(f"SFPOF by {method} on flight {flight}: {float(result[name]):.3e}")


def _print_tornado(result: xr.Dataset) -> None:
    facts = result.attrs
    time = when(float(result["base_flights_to_limit"]), facts["hours_per_flight"])
    _print_risk(result, "base_sfpof")
    say(f"First flight above {facts['limit']:g}: {time}\n")
    names = ("input", "value", "log10_change", "elasticity", "flights_to_limit")
    print_table(
        (
            "Input",
            "Low",
            "High",
            "log10 change: low",
            "high",
            "Elasticity",
            "First above: low",
            "high",
        ),
        (
            (
                key,
                *(f"{value:.4g}" for value in values),
                *(_cell(effect, "+.3f") for effect in effects),
                _cell(slope, "+.2f"),
                *(f">{facts['searched_to']}" if math.isinf(t) else _cell(t, ".0f") for t in times),
            )
            for key, values, effects, slope, times in zip(
                *(result[n].values for n in names), strict=True
            )
        ),
    )


def _print_sweep(result: xr.Dataset) -> None:
    keys = [str(key) for key in result["sfpof"].dims[:-2]]
    settings = list(itertools.product(*(result[key].values.tolist() for key in keys)))
    peaks = result["sfpof"].max("flight").values.reshape(len(settings), -1)
    say(f"Highest SFPOF at the {result.sizes['flight']} report points, for {len(settings)} cases")
    rows = [
        (*(v if isinstance(v, str) else f"{v:.6g}" for v in setting), *(f"{p:.3e}" for p in row))
        for setting, row in zip(settings[:_MOST_ROWS], peaks, strict=False)
    ]
    print_table((*keys, *result["sfpof_method"].values), rows, left=len(keys))
    if len(settings) > _MOST_ROWS:
        say(f"and {len(settings) - _MOST_ROWS} more: use --output, --csv or --json")


def _print_drivers(result: xr.Dataset) -> None:
    facts = result.attrs
    _print_risk(result, "sfpof")
    repaired = float(result["repaired_share"])
    say(f"Repaired parts carry {repaired:.1%} of it. The original parts' risk:\n")
    labels = {
        "size_quantile": f"Initial size ({facts['length_unit']})",
        "fleet_above_size": "  share of parts with a larger one",
        "toughness_quantile": f"Toughness ({facts['toughness_unit']})",
        "fleet_below_toughness": "  share of parts with a lower one",
    }
    print_table(
        ("Share of the risk below", *(f"{share:.0%}" for share in result["share_below"].values)),
        (
            (label, *(f"{v:.3g}" for v in result[name].values))
            for name, label in labels.items()
            if name in result
        ),
    )


def _print_keys(case: Case, as_json: bool) -> None:
    from riskengine.decision.sensitivity.keys import uncertain_inputs, values_by_key

    values, varied = values_by_key(case), uncertain_inputs(case)
    if as_json:
        print_json({"keys": values, "tornado": list(varied)})
    else:
        rows = ((key, value, "yes" * (key in varied)) for key, value in values.items())
        print_table(("Key", "Value", "In the tornado"), rows, left=3)


def _drawn(result: xr.Dataset, limits: Sequence[float]) -> Figure:
    from riskengine.report.plots import sensitivity as plots

    if result.attrs["kind"] == "sweep":
        return plots.plot_sweep(result, limits=limits)
    return (plots.plot_tornado if result.attrs["kind"] == "tornado" else plots.plot_drivers)(result)


def _refuse_beside(mode: str, options: dict[str, Any]) -> None:
    for option, value in options.items():
        if value is not None and value is not False:
            raise InputError(f"has no effect with {mode}", "remove one of them", option)


def command(
    path: CaseArgument,
    method: MethodOption = None,
    limit: LimitOption = None,
    flight: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="A flight, or hours as in 6000h.  [default: the peak]"),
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
    output: OutputOption = None,
    plot: PlotOption = None,
    csv: CsvOption = None,
    as_json: JsonOption = False,
) -> None:
    """Rank a case's inputs, sweep them, or show what carries the risk.

    By default it lowers and raises each input, and gives the effect on log SFPOF and on the time
    to the limit. --plot then draws a tornado.
    """
    from riskengine.decision.checks import input_warnings
    from riskengine.decision.runs import checked_limit
    from riskengine.decision.sensitivity.drivers import risk_drivers
    from riskengine.decision.sensitivity.ranking import rank_inputs, sweep_inputs

    case = opened(path, output, plot, csv)
    if keys:
        others = {"--sweep": sweep, "--vary": vary, "--drivers": drivers, "--change": change}
        _refuse_beside("--keys", {**others, "--output": output, "--plot": plot, "--csv": csv})
        _print_keys(case, as_json)
        return
    with working_on(path), progress("Solving") as advance:
        at, ranking = flight_at(flight, case, "--flight"), {"--change": change, "--vary": vary}
        limits = case.analysis.limits if limit is None else (checked_limit(case, limit),)
        if sweep:
            _refuse_beside("--sweep", {**ranking, "--flight": flight, "--drivers": drivers})
            values = {key: _values(text) for key, text in _by_key(sweep, "--sweep").items()}
            if plot is not None:
                from riskengine.report.plots.sensitivity import check_curve_count

                check_curve_count(math.prod(map(len, values.values())))
            result = sweep_inputs(
                with_methods(case, [method] if method else None), values, progress=advance
            )
        elif drivers:
            _refuse_beside("--drivers", {**ranking, "--limit": limit})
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
        warnings = [*input_warnings(case), *result.attrs["warnings"].splitlines()]
    result.attrs["warnings"], kind = "\n".join(warnings), result.attrs["kind"]
    write_outputs(result, output, plot, lambda: _drawn(result, limits), csv, _EXPORTED[kind])
    if as_json:
        print_json(dataset_as_json(result))
    else:
        if case.title:
            say(f"{case.title}\n")
        {"tornado": _print_tornado, "sweep": _print_sweep, "drivers": _print_drivers}[kind](result)
    warn(warnings[:_MOST_ROWS])
    if len(warnings) > _MOST_ROWS:
        warn([f"{len(warnings) - _MOST_ROWS} more are in --json and --output."])
