"""Which inputs matter: a tornado, a sweep, or the sizes and toughness that carry the risk."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from riskengine.core.text import counted
from riskengine.decision.sensitivity.keys import uncertain_inputs, values_by_key
from riskengine.model.case import Case
from riskengine.report.answer import Answer, Block, TextTable
from riskengine.report.answers.datasets import PEAK_COLUMNS, derived_answer
from riskengine.report.curves import MOST_SWEPT_CURVES, highest_ahead, inputs_of, times_to_limit
from riskengine.report.words import Clock, chance, number, whole

# The cases of a sweep that its table shows.
_MOST_ROWS = 40


def _signed(value: float, places: int) -> str:
    return "-" if math.isnan(value) else f"{value:+.{places}f}"


def _risk(result: xr.Dataset, clock: Clock, name: str) -> str:
    method, at = result.attrs["sfpof_method"], clock.on(result.attrs["flight"])
    return f"SFPOF by {method} {at}: {chance(float(result[name]))}."


def _tornado(result: xr.Dataset, clock: Clock) -> Iterator[Block]:
    limit = result.attrs["limit"]
    measure = "that chance" if "base_pof" in result else "SFPOF"
    if "base_pof" in result:
        pof = chance(float(result["base_pof"]))
        yield f"The inputs are ranked by the chance of failure from today to the horizon: {pof}."
    else:
        yield _risk(result, clock, "base_sfpof")
    yield f"First above {limit:g}: {clock.at(float(result['base_flights_to_limit']))}."
    not_reached = f">{whole(clock.lead(result.attrs['searched_to']))}"
    times = times_to_limit(result, clock)
    rows = []
    for index, key in enumerate(result["input"].values):
        values = [number(value, 4) for value in result["value"].values[index]]
        effects = [_signed(effect, 3) for effect in result["log10_change"].values[index]]
        elasticity = _signed(result["elasticity"].values[index], 2)
        crossings = [not_reached if math.isinf(time) else whole(time) for time in times[index]]
        rows.append((key, *values, *effects, elasticity, *crossings))
    headers = ("Input", "Low", "High", "log10 change: low", "high", "Elasticity")
    note = (
        f"The elasticity is the percentage change in {measure} for 1% more of the input. The last "
        f"two columns are the time to the limit, in {clock.unit}."
    )
    yield TextTable("", (*headers, "First above: low", "high"), rows, note=note, most=None)


def _sweep(result: xr.Dataset, clock: Clock) -> Iterator[Block]:
    keys = [str(key) for key in result["sfpof"].dims[:-2]]  # The last two are method and flight.
    combinations = list(itertools.product(*(result[key].values.tolist() for key in keys)))
    rows = []
    for combination, place in zip(
        combinations, np.ndindex(result["sfpof"].shape[:-2]), strict=True
    ):
        case = result.isel(dict(zip(keys, place, strict=True)))
        row = [value if isinstance(value, str) else number(value) for value in combination]
        for method in result["sfpof_method"].values:
            flight, risk = highest_ahead(case.sel(sfpof_method=method), clock.today)
            row.append(f"{chance(float(risk))} on flight {flight:,.0f}")
        rows.append(row)

    is_exact = "peak_sfpof" in result and result.attrs["solver"] == "quadrature"
    flights = "on any flight" if is_exact else "at the report points"
    if 0 < clock.today < result["flight"].values[-1]:
        flights += " after today"
    yield f"Highest SFPOF {flights}, for {counted(len(combinations), 'case')}."
    note = "The saved result and the spreadsheet hold them all." if len(rows) > _MOST_ROWS else ""
    headers = (*keys, *result["sfpof_method"].values)
    yield TextTable("", headers, rows, left=len(keys), note=note, most=_MOST_ROWS)


def _drivers(result: xr.Dataset, clock: Clock) -> Iterator[Block]:
    yield _risk(result, clock, "sfpof")
    yield f"Repaired parts carry {float(result['repaired_share']):.1%} of it."
    labels = {
        "size_quantile": f"Initial size ({result.attrs['length_unit']})",
        "fleet_above_size": "  share of parts with a larger one",
        "toughness_quantile": f"Toughness ({result.attrs['toughness_unit']})",
        "fleet_below_toughness": "  share of parts with a lower one",
    }
    rows = []
    for name, label in labels.items():
        if name in result:
            rows.append((label, *(number(value, 3) for value in result[name].values)))
    shares = (f"{share:.0%}" for share in result["share_below"].values)
    yield TextTable("The original parts' risk", ("Share of the risk below", *shares), rows)


class _Presentation(NamedTuple):
    """How one kind of result is shown."""

    subject: str
    lead: Callable[[xr.Dataset, Clock], Iterator[Block]]
    caption: str
    columns: tuple[str, ...]
    """The variables that its spreadsheet holds."""


_PRESENTATIONS = {
    "tornado": _Presentation(
        subject="Effect of each input on the risk",
        lead=_tornado,
        caption="Each input is lowered and raised alone. The largest effects come first.",
        columns=(
            *("value", "base_value", "sfpof", "pof"),
            *("log10_change", "elasticity", "flights_to_limit"),
        ),
    ),
    "sweep": _Presentation(
        subject="Risk over a sweep of inputs",
        lead=_sweep,
        caption="SFPOF of each case, by the first method. Lines join the report points and peaks.",
        columns=("sfpof", "sfhpof", "sfpof_error", "converged", "cumulative_pof", *PEAK_COLUMNS),
    ),
    "drivers": _Presentation(
        subject="What carries the risk",
        lead=_drivers,
        caption="The sizes and toughness of the parts that fail, beside those of all parts.",
        columns=("risk_by_size", "fleet_by_size"),
    ),
}


def describe(result: xr.Dataset, *, limits: Sequence[float] = ()) -> Answer:
    """A result of `rank_inputs`, `sweep_inputs` or `risk_drivers`. A sweep draws the `limits`."""
    case, kind = inputs_of(result), result.attrs["kind"]
    shown = _PRESENTATIONS[kind]
    is_too_crowded = kind == "sweep" and math.prod(result["sfpof"].shape[:-2]) > MOST_SWEPT_CURVES

    def plot() -> Any:
        from riskengine.report.plots import sensitivity as plots

        if kind == "sweep":
            return plots.plot_sweep(result, limits=limits or case.analysis.limits)
        return plots.plot_tornado(result) if kind == "tornado" else plots.plot_drivers(result)

    return derived_answer(
        result,
        subject=shown.subject,
        lead=list(shown.lead(result, Clock.of(case))),
        plot=plot,
        caption="" if is_too_crowded else shown.caption,
        columns=shown.columns,
    )


def describe_keys(case: Case) -> Answer:
    """The keys of a case that may be varied."""
    values, varied = values_by_key(case), uncertain_inputs(case)
    rows = [(key, value, "yes" if key in varied else "") for key, value in values.items()]
    table = TextTable("", ("Key", "Value", "In the tornado"), rows, left=3, most=None)
    return Answer(kind="keys", lead=[table], data=lambda: {"keys": values, "tornado": list(varied)})
