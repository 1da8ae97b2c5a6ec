"""Which inputs matter: a tornado, a sweep, or the sizes and toughness that carry the risk."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import xarray as xr

from riskengine.decision.sensitivity.keys import uncertain_inputs, values_by_key
from riskengine.model.case import Case
from riskengine.report.answer import Answer, Block, TextTable
from riskengine.report.answers.datasets import derived_answer
from riskengine.report.curves import MOST_SWEPT_CURVES, inputs_of, times_to_limit
from riskengine.report.words import Clock, chance, number, whole

_MOST_ROWS = 40


def _signed(value: float, places: int) -> str:
    return "-" if math.isnan(value) else f"{value:+.{places}f}"


def _risk(result: xr.Dataset, clock: Clock, name: str) -> str:
    method, at = result.attrs["sfpof_method"], clock.on(result.attrs["flight"])
    return f"SFPOF by {method} {at}: {chance(float(result[name]))}."


def _tornado(result: xr.Dataset, clock: Clock) -> Iterator[Block]:
    about = result.attrs
    yield _risk(result, clock, "base_sfpof")
    yield f"First above {about['limit']:g}: {clock.at(float(result['base_flights_to_limit']))}."
    columns = (result[name].values for name in ("input", "value", "log10_change", "elasticity"))
    rows = [
        (
            key,
            *(number(value, 4) for value in values),
            *(_signed(effect, 3) for effect in effects),
            _signed(slope, 2),
            *(
                f">{whole(clock.lead(about['searched_to']))}" if math.isinf(time) else whole(time)
                for time in times
            ),
        )
        for key, values, effects, slope, times in zip(
            *columns, times_to_limit(result, clock), strict=True
        )
    ]
    headers = ("Input", "Low", "High", "log10 change: low", "high", "Elasticity")
    note = f"The last two columns are in {clock.unit}."
    yield TextTable("", (*headers, "First above: low", "high"), rows, note=note, most=None)


def _sweep(result: xr.Dataset, clock: Clock) -> Iterator[Block]:
    keys = [str(key) for key in result["sfpof"].dims[:-2]]
    settings = list(itertools.product(*(result[key].values.tolist() for key in keys)))
    today = clock.today if clock.today < result["flight"].values[-1] else 0
    ahead = result["sfpof"].sel(flight=slice(today + 1, None))
    peaks = ahead.max("flight").values.reshape(len(settings), -1)
    rows = [
        (*(v if isinstance(v, str) else number(v) for v in setting), *map(chance, row))
        for setting, row in zip(settings, peaks, strict=True)
    ]
    points = f"{ahead.sizes['flight']:,} report points{' after today' * bool(today)}"
    yield f"Highest SFPOF at the {points}, for {len(settings):,} cases."
    note = "--output, --csv and --json have them all." * (len(rows) > _MOST_ROWS)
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
    rows = [
        (label, *(number(value, 3) for value in result[name].values))
        for name, label in labels.items()
        if name in result
    ]
    shares = (f"{share:.0%}" for share in result["share_below"].values)
    yield TextTable("The original parts' risk", ("Share of the risk below", *shares), rows)


# Each kind's subject, its lead, its plot's caption, and the variables that its sheet holds.
_KINDS = {
    "tornado": (
        "Effect of each input on the risk",
        _tornado,
        "Each input is moved alone. The largest effects come first.",
        ("value", "base_value", "sfpof", "log10_change", "elasticity", "flights_to_limit"),
    ),
    "sweep": (
        "Risk over a sweep of inputs",
        _sweep,
        "SFPOF of each case, by the first method. Lines join the report points.",
        ("sfpof", "sfhpof", "sfpof_error", "converged", "cumulative_pof"),
    ),
    "drivers": (
        "What carries the risk",
        _drivers,
        "Where the risk lies, beside where all parts lie.",
        ("risk_by_size", "fleet_by_size"),
    ),
}


def describe(result: xr.Dataset, *, limits: Sequence[float] = ()) -> Answer:
    """A result of `rank_inputs`, `sweep_inputs` or `risk_drivers`. A sweep draws the `limits`."""
    case, kind = inputs_of(result), result.attrs["kind"]
    subject, lead, caption, columns = _KINDS[kind]
    if kind == "sweep" and math.prod(result["sfpof"].shape[:-2]) > MOST_SWEPT_CURVES:
        caption = ""

    def plot() -> Any:
        from riskengine.report.plots import sensitivity as plots

        if kind == "sweep":
            return plots.plot_sweep(result, limits=limits or case.analysis.limits)
        return plots.plot_tornado(result) if kind == "tornado" else plots.plot_drivers(result)

    blocks = list(lead(result, Clock.of(case)))
    return derived_answer(result, subject, blocks, plot, columns, caption=caption)


def describe_keys(case: Case) -> Answer:
    """The keys of a case that may be varied."""
    values, varied = values_by_key(case), uncertain_inputs(case)
    rows = [(key, value, "yes" * (key in varied)) for key, value in values.items()]
    table = TextTable("", ("Key", "Value", "In the tornado"), rows, left=3, most=None)
    return Answer(kind="keys", lead=[table], data=lambda: {"keys": values, "tornado": list(varied)})
