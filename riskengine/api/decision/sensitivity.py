"""Which inputs and which crack sizes a risk depends on."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import xarray as xr
from pydantic import PlainValidator

from riskengine.api.arguments import (
    Number,
    Progress,
    Text,
    Whole,
    mapping_of,
    public,
)
from riskengine.api.cases import CaseOrFile
from riskengine.decision.sensitivity import bands as decision_bands
from riskengine.decision.sensitivity import drivers as decision_drivers
from riskengine.decision.sensitivity import ranking as decision_ranking

__all__ = ["confidence_bands", "rank_inputs", "risk_drivers", "sweep_inputs"]


@public
def confidence_bands(
    case: CaseOrFile,
    *,
    confidence: Number = 0.9,
    draws: Whole = 500,
    progress: Progress | None = None,
) -> xr.Dataset:
    """`sfpof`'s dataset, with the band that the findings behind a TTCS `[eifs]` allow.

    The case is solved for `draws` plausible lives. `sfpof_band`, `sfhpof_band` and
    `cumulative_pof_band` have a leading `bound` dimension (lower, upper), and hold the true value
    at any one flight with chance `confidence`. Every other input is taken as exact.
    """
    return decision_bands.confidence_bands(
        case, confidence=confidence, draws=draws, progress=progress
    )


@public
def risk_drivers(
    case: CaseOrFile,
    *,
    method: Text | None = None,
    flight: Whole | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Split the SFPOF of one flight by the original part's initial size and toughness.

    `flight` defaults to the reported flight of highest risk. `repaired_share` is the part of the
    risk that repaired parts carry. The rest, taken as 1, is split into `risk_by_size` (bands from
    `size_low` to `size_high`), `risk_by_toughness` and their joint `risk_map` (NaN where it is
    negligible), beside `fleet_by_size` and `fleet_by_toughness`, the shares of all parts.
    `size_quantile` and `toughness_quantile` hold 5%, 50% and 95% of that risk below them.
    """
    return decision_drivers.risk_drivers(case, method=method, flight=flight, progress=progress)


@public
def rank_inputs(
    case: CaseOrFile,
    *,
    method: Text | None = None,
    limit: Number | None = None,
    flight: Whole | None = None,
    change: Number = 0.1,
    inputs: Annotated[Mapping[str, tuple[float, float] | None], PlainValidator(mapping_of())]
    | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """The effect of each input, varied alone, on log₁₀ SFPOF and on the time to `limit`.

    Each input is lowered and raised by the share `change`. `inputs` chooses the keys, each with
    its own (low, high) or None. `flight` defaults to the flight of highest risk.

    The dataset has `value`, `sfpof`, `log10_change` and `flights_to_limit` by `input`, largest
    effect first, and `side` (low, high); and `elasticity`, d ln SFPOF / d ln input. A time is
    infinite if the limit is not reached in four horizons. A side that is no valid case is NaN.
    """
    return decision_ranking.rank_inputs(
        case,
        method=method,
        limit=limit,
        flight=flight,
        change=change,
        inputs=inputs,
        progress=progress,
    )


@public
def sweep_inputs(
    case: CaseOrFile,
    values: Annotated[Mapping[str, Iterable[Any]], PlainValidator(mapping_of())],
    *,
    progress: Progress | None = None,
) -> xr.Dataset:
    """`sfpof`'s dataset over every combination of `values`, with each key as a leading dimension.

    Keys are written as `eifs.scale`, `inspection[1].flights[2]` or `growth.table.time_factor`.
    Every case is reported at the flights that any of them reports, as far as its own horizon.
    """
    return decision_ranking.sweep_inputs(case, values, progress=progress)
