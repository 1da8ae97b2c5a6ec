"""How the risk answers to each input: one at a time, or over a grid of values."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic, as_attributes, from_attributes
from riskengine.core.errors import InputError
from riskengine.decision.runs import (
    checked_limit,
    checked_method,
    chosen_flight,
    derived_attributes,
    missed_peaks,
    require_quadrature,
    run_at,
    today_of,
)
from riskengine.decision.sensitivity.keys import (
    changed,
    uncertain_inputs,
    unknown_key,
    values_by_key,
)
from riskengine.model.analysis import Method
from riskengine.model.case import Case
from riskengine.solver.curve import risk_curve
from riskengine.solver.dispatch import sfpof

MOST_INPUTS = 500
MOST_SWEPT_KEYS = 4
MOST_SWEPT_CASES = 2_000
MOST_SWEPT_POINTS = 2_000_000
# The time to the limit is sought this many horizons out.
_HORIZONS = 4
_FLOOR = 1e-16
_SHARES = ("probability", "false_call", "maximum", "gamma")


class _Outcome(NamedTuple):
    sfpof: float
    converged: bool
    flights_to_limit: float


def _outcome(
    case: Case, method: Method, limit: float, flight: int, today: int, end: int
) -> _Outcome:
    # Fix the inspections as they stand: a repeating one would otherwise run on past the horizon.
    hours = case.usage.hours_per_flight
    times = [kind.flight_numbers(hours, case.horizon) for kind in case.inspection]
    fixed = [
        k.replace(flights=t, hours=None) for k, t in zip(case.inspection, times, strict=True) if t
    ]
    require_quadrature(case, "a tornado")
    case, last = case.replace(inspection=fixed), max(case.horizon, flight)
    curve = risk_curve(case, methods=[method], last=last)
    value, converged = (
        curve.sfpof(method, [flight]).item(),
        curve.converged(method, [flight]).item(),
    )
    # Long past the limit next to nothing survives, which is slow to resolve: go on only as needed.
    while (above := curve.first_above(method, limit, today + 1, end)) is None and curve.last < end:
        curve = risk_curve(case, methods=[method], last=min(math.ceil(1.6 * curve.last), end))
    return _Outcome(value, converged, math.inf if above is None else above)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _ranges(
    case: Case, change: float, inputs: Mapping[str, tuple[float, float] | None] | None
) -> dict[str, tuple[float, float, float]]:
    """Each input's value as given, its low value and its high value."""
    if not (_is_number(change) and 1e-3 <= change <= 0.9):
        raise InputError(f"{change!r} is not allowed", "give a share from 0.001 to 0.9", "change")
    known, ranges = values_by_key(case), {}
    chosen = dict.fromkeys(uncertain_inputs(case)) if inputs is None else inputs
    if not 1 <= len(chosen) <= MOST_INPUTS:
        raise InputError(f"there are {len(chosen):,}", f"name 1 to {MOST_INPUTS} keys", "inputs")
    for key, given in chosen.items():
        # A fixed distribution is written as a bare number, but is stored under `value`.
        if (base := known.get(key, known.get(f"{key}.value"))) is None:
            raise unknown_key(case, key)
        if not _is_number(base):
            raise InputError("is not a number", "sweep it instead", key)
        if given is None:
            low, high = sorted((base * (1 - change), base * (1 + change)))
            high = min(high, 1.0) if key.rpartition(".")[2] in _SHARES else high
            given = (round(low), round(high)) if isinstance(base, int) else (low, high)
        elif len(given) != 2 or not all(map(_is_number, given)) or given[0] >= given[1]:
            raise InputError("is not a range", "give two numbers, the low one first", key)
        ranges[key] = (base, *given)
    return ranges


def rank_inputs(
    case: Case,
    *,
    method: str | None = None,
    limit: float | None = None,
    flight: int | None = None,
    change: float = 0.1,
    inputs: Mapping[str, tuple[float, float] | None] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """The effect of each input, varied alone, on log₁₀ SFPOF and on the time to `limit`.

    Each input is lowered and raised by the share `change`. `inputs` chooses the keys, each with
    its own (low, high) or None. `flight` defaults to the flight of highest risk.

    The dataset has `value`, `sfpof`, `log10_change` and `flights_to_limit` by `input`, largest
    effect first, and `side` (low, high); and `elasticity`, d ln SFPOF / d ln input. A time is
    infinite if the limit is not reached in four horizons. A side that is no valid case is NaN.
    """
    require_quadrature(case, "a tornado")
    chosen, level, today = checked_method(case, method), checked_limit(case, limit), today_of(case)
    ranges = _ranges(case, change, inputs)
    at = chosen_flight(case, chosen, flight)
    end = min(_HORIZONS * case.horizon, limits.FLIGHTS)
    base = _outcome(case, chosen, level, at, today, end)

    run = run_at(case, [chosen], [at])
    outcomes, warnings = np.full((len(ranges), 2, 3), np.nan), list(from_attributes(run.attrs))
    for row, (key, (given, *sides)) in enumerate(ranges.items()):
        for side, value in enumerate(sides):
            try:
                variant = case if value == given else changed(case, {key: value})
                outcomes[row, side] = _outcome(variant, chosen, level, at, today, end)
            except InputError as error:
                statement = f"{value:.4g} is left out: {error.field}: {error.problem}."
                warnings.append(Diagnostic("tornado-value-invalid", statement, [key]))
        if progress is not None:
            progress(row + 1, len(ranges))
    risks, converged, times = np.moveaxis(outcomes, 2, 0)
    if min(base.sfpof, np.nan_to_num(risks, nan=1).min()) < _FLOOR:
        statement = f"SFPOF below {_FLOOR:g} is taken as {_FLOOR:g}, which shortens its bar."
        warnings.append(Diagnostic("tornado-risk-below-floor", statement))
    if not base.converged or (converged == 0).any():
        warnings.append(
            Diagnostic("tornado-not-converged", "Some SFPOF values miss the tolerance.")
        )

    values = np.array(list(ranges.values()), dtype=float)
    effects = np.log10(np.maximum(risks, _FLOOR) / max(base.sfpof, _FLOOR))
    # A side that is left out falls back on the case as given.
    ends, seen = np.where(np.isnan(effects), values[:, :1], values[:, 1:]), np.nan_to_num(effects)
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = (seen[:, 1] - seen[:, 0]) / np.log10(ends[:, 1] / ends[:, 0])
    slopes[(ends[:, 0] * ends[:, 1] <= 0) | ~np.isfinite(slopes)] = np.nan
    swings = np.maximum(seen.max(axis=1), 0) - np.minimum(seen.min(axis=1), 0)
    both = ("input", "side")
    result = xr.Dataset(
        {
            "base_value": ("input", values[:, 0]),
            "value": (both, values[:, 1:]),
            "sfpof": (both, risks),
            "converged": (both, converged == 1),
            "log10_change": (both, effects),
            "elasticity": ("input", slopes),
            "flights_to_limit": (both, times),
            "base_sfpof": base.sfpof,
            "base_flights_to_limit": float(base.flights_to_limit),
        },
        {"input": np.array(list(ranges), dtype=object), "side": np.array(["low", "high"], object)},
        derived_attributes(case, run, "tornado", warnings),
    )
    result.attrs |= {"sfpof_method": chosen, "limit": level, "flight": at, "searched_to": end}
    return result.isel(input=np.argsort(-swings, kind="stable"))


def _axes(values: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not 1 <= len(values) <= MOST_SWEPT_KEYS:
        raise InputError(f"has {len(values)} keys", f"give 1 to {MOST_SWEPT_KEYS}", "sweep")
    axes = {}
    for key, given in values.items():
        if isinstance(given, str) or not isinstance(given, Iterable):
            given = [given]
        items = list(itertools.islice(given, MOST_SWEPT_CASES + 1))
        items = [item.item() if isinstance(item, np.generic) else item for item in items]
        if not items or not (all(map(_is_number, items)) or all(isinstance(i, str) for i in items)):
            raise InputError("has no usable values", "give finite numbers, or else words", key)
        if len(set(items)) < len(items):
            raise InputError("has a value twice", "give each once", key)
        if key.partition(".")[2] in ("methods", "size_bands") or key.startswith("analysis.methods"):
            raise InputError(
                "is already a dimension of the result", "list its values in the case", key
            )
        axes[key] = items
    if math.prod(map(len, axes.values())) > MOST_SWEPT_CASES:
        raise InputError("has too many cases", f"stay within {MOST_SWEPT_CASES:,}", "sweep")
    return axes


def _described(setting: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value!r}" for key, value in setting.items())


def _nested(runs: Sequence[xr.Dataset], axes: Mapping[str, list[Any]]) -> xr.Dataset:
    for key, items in reversed(list(axes.items())):
        labels = xr.DataArray(
            np.array(items, object if isinstance(items[0], str) else None), dims=key
        )
        groups = (runs[start : start + len(items)] for start in range(0, len(runs), len(items)))
        options: dict[str, Any] = {"data_vars": "all", "coords": "minimal", "compat": "override"}
        fill = {"converged": False}
        runs = [
            xr.concat(group, labels, join="outer", fill_value=fill, **options) for group in groups
        ]
    return runs[0]


def sweep_inputs(
    case: Case,
    values: Mapping[str, Iterable[Any]],
    *,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """`sfpof`'s dataset over every combination of `values`, with each key as a leading dimension.

    Keys are written as `eifs.scale`, `inspection[1].flights[2]` or `growth.table.time_factor`.
    Every case is reported at the flights that any of them reports, as far as its own horizon.
    """
    axes = _axes(values)
    settings = [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]
    variants = []
    for setting in settings:
        try:
            variants.append(changed(case, setting))
        except InputError as error:
            problem = f"{error.problem}, with {_described(setting)}"
            raise InputError(problem, error.fix, error.field) from None
    flights = np.unique(np.concatenate([variant.report_flights() for variant in variants]))
    if flights.size > limits.REPORT_POINTS or flights.size * len(variants) > MOST_SWEPT_POINTS:
        fix = f"report fewer flights: cases times flights may be {MOST_SWEPT_POINTS:,}"
        raise InputError(f"has {len(variants):,} cases of {flights.size:,} flights", fix, "sweep")

    runs = []
    for variant in variants:
        analysis = variant.analysis.at_flights(flights[flights <= variant.horizon])
        run = sfpof(variant.replace(analysis=analysis))
        told = as_attributes((*from_attributes(run.attrs), *missed_peaks(run)))
        run = run.drop_vars("hours").assign_attrs(told)
        # A law grows each case's curve on knots of its own, which no other case shares.
        runs.append(run.drop_dims("growth_knot", errors="ignore"))
        if progress is not None:
            progress(len(runs), len(variants))
    common = set.intersection(*(set(from_attributes(run.attrs)) for run in runs))
    warnings = [
        line if line in common else line.about(_described(setting))
        for setting, run in zip(settings, runs, strict=True)
        for line in from_attributes(run.attrs)
    ]
    result = _nested(runs, axes)
    key = "usage.hours_per_flight"
    hours = result["flight"] * (result[key] if key in axes else case.usage.hours_per_flight)
    result = result.assign_coords(hours=hours.variable)
    result.attrs = derived_attributes(case, runs[0], "sweep", warnings)
    result.attrs["hours_per_flight"] = case.usage.hours_per_flight
    result.attrs["solver"] = ", ".join(dict.fromkeys(run.attrs["solver"] for run in runs))
    return result
