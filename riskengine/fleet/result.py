"""A simulation's tallies as a dataset."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from riskengine.core.diagnostics import Diagnostic, as_attributes
from riskengine.fleet import layout
from riskengine.fleet.inputs import Fleet
from riskengine.model.records.base import Array
from riskengine.model.records.table import reading_diagnostics

# Each variable's dimensions after (programme, replication, element), and its meaning.
_VARIABLES = {
    "cracks": (("cause",), "cracks that started"),
    "corrosion": ((), "corroded areas that started"),
    "found": (("defect", "level"), "defects found"),
    "size_sum": (("defect", "level"), "sum of the sizes found, in or in^2"),
    "removed_unseen": (("defect",), "defects removed, unseen, by a repair or a modification"),
    "never_found": (("defect",), "defects present at retirement or failure"),
    "failures": ((), "failures drawn"),
    "hazard": ((), "integrated hazard: the expected number of failures"),
    "failure_rate": ((), "expected failures per aircraft flight hour"),
    "flight_hours": ((), "hours flown, added over the type's elements"),
    "checks": (("check",), "periodic checks of one element on one aircraft"),
    "repairs": ((), "repairs"),
    "special_inspections": ((), "special inspections of the fleet"),
    "triggers": (("criterion",), "special inspections, by the criterion that called them"),
    "shortenings": ((), "times that the C and D intervals were shortened"),
    "extensions": ((), "times that the C and D intervals were extended"),
    "closer_inspections": ((), "parts inspected more closely after a failed fatigue test"),
    "modifications": (("reason",), "modifications developed"),
    "installations": ((), "modified parts fitted, in production or in service"),
    "cost": (("item",), "cost, dollars"),
}
# With fewer effective replications than this, the failure rate's interval is not to be trusted.
_FEWEST_EFFECTIVE = 5
# More loads than this above the ultimate strength, in one service life, are reported.
_MOST_OVERLOADS = 0.01
# Once this share of the fleet fails, too many aircraft are counted as lost twice.
_MOST_FAILED_SHARE = 0.05


def assemble(
    fleet: Fleet, tallies: Mapping[str, Array], size_counts: Array, logs: Sequence[Array]
) -> xr.Dataset:
    """Label the tallies, and add the inputs and the diagnostics.

    Each of `tallies` has the axes (programme, replication, element type), and then its own.
    `size_counts` is summed over the replications. `logs` has the events of each programme.
    """
    counts = np.array([element.count for element in fleet.elements])
    values = {**tallies, "failure_rate": tallies["hazard"] * counts / tallies["flight_hours"]}
    variables: dict[str, Any] = {
        name: (("programme", "replication", "element", *inner), values[name], {"long_name": about})
        for name, (inner, about) in _VARIABLES.items()
    }
    variables["size_counts"] = (
        ("programme", "element", "defect", "level", "size_from"),
        size_counts / fleet.simulation.replications,
        {"long_name": "mean number found, from this size (in or in^2) up to the next"},
    )
    edges = 10 ** (layout.FIRST_DECADE + np.arange(layout.SIZE_BINS) / layout.BINS_PER_DECADE)
    coordinates = {
        "programme": [programme.name for programme in fleet.programmes],
        "replication": np.arange(1, fleet.simulation.replications + 1),
        "element": [element.name for element in fleet.elements],
        "element_count": ("element", counts),
        "cause": list(layout.CAUSES),
        "defect": list(layout.DEFECTS),
        "level": list(layout.LEVELS),
        "check": list(layout.LEVELS[:4]),
        "criterion": list(layout.CRITERIA),
        "reason": list(layout.REASONS),
        "item": list(layout.COSTS),
        "size_from": np.concatenate(([0.0], edges[1:])),
    }
    attributes = {
        "kind": "simulation",
        "title": fleet.title or fleet.aircraft_type,
        "inputs": json.dumps(fleet.to_dict()),
        **as_attributes([*_input_diagnostics(fleet), *_result_diagnostics(fleet, values)]),
        "seed": fleet.simulation.seed,
        "aircraft": fleet.aircraft,
        "service_life": fleet.service_life,
    }
    if (chosen := fleet.logged_element()) is not None:
        variables.update(_events(fleet, logs))
        attributes["logged_element"] = f"{chosen[0].name}:{chosen[1]}"
    return xr.Dataset(variables, coordinates, attributes)


def _events(fleet: Fleet, logs: Sequence[Array]) -> dict[str, Any]:
    """The event logs as variables. In a log, −1 stands for no aircraft, or for no level."""
    time, aircraft, code, level, value = np.concatenate(logs).T
    index = aircraft.astype(int)
    delivered = fleet.production.deliveries(fleet.aircraft)[index]
    names = [programme.name for programme in fleet.programmes]
    columns = {
        "programme": np.repeat(np.array(names, object), [len(log) for log in logs]),
        "time": time,
        "aircraft": index + 1,
        "age": np.where(index < 0, np.nan, time - delivered),
        "kind": np.array(layout.EVENTS, object)[code.astype(int)],
        "level": np.array([*layout.LEVELS, ""], object)[level.astype(int)],
        "value": value,
    }
    return {f"event_{name}": ("event", column) for name, column in columns.items()}


def _input_diagnostics(fleet: Fleet) -> Iterator[Diagnostic]:
    yield from reading_diagnostics(fleet)
    if fleet.illustrative:
        yield Diagnostic(
            "fleet-inputs-illustrative",
            f"These inputs are illustrative, not data: {'; '.join(fleet.illustrative)}.",
        )
    loads = fleet.loads
    overloads = loads.exceedances * math.exp(loads.slope * loads.ultimate) * fleet.service_life
    if overloads > _MOST_OVERLOADS:
        yield Diagnostic(
            "loads-exceed-ultimate",
            f"Loads exceed the ultimate strength of {loads.ultimate:g} g {overloads:.2g} times in "
            "a service life. Those failures are not counted, because only cracked elements can "
            "fail in this simulation. Check the exceedances and the strength.",
            ["loads"],
        )
    if fleet.simulation.replications == 1:
        yield Diagnostic(
            "one-replication", "One replication gives no confidence intervals. Run more."
        )


def _result_diagnostics(fleet: Fleet, values: Mapping[str, Array]) -> Iterator[Diagnostic]:
    """`values` holds each variable by programme, replication and element type."""
    for index, programme in enumerate(fleet.programmes):
        rates = values["failure_rate"][index].sum(axis=1)
        any_failed = bool(values["failures"][index].any())
        yield from _failure_rate_diagnostics(fleet, programme.name, rates, any_failed)
    expected_failures = values["hazard"].sum(axis=2).mean(axis=1)
    if (expected_failures > _MOST_FAILED_SHARE * fleet.aircraft).any():
        yield Diagnostic(
            "too-many-failures",
            f"Up to {expected_failures.max():,.3g} failures are expected among {fleet.aircraft:,} "
            "aircraft. Each element is simulated alone, so an aircraft can be counted as lost "
            "more than once, and the totals are too high.",
        )


def _failure_rate_diagnostics(
    fleet: Fleet, programme: str, rates: Array, any_failed: bool
) -> Iterator[Diagnostic]:
    """Whether one programme's failure `rates`, one for each replication, make a sound estimate."""
    if not rates.any():
        yield Diagnostic(
            "no-crack-simulated",
            "No crack started, so the failure rate of 0 is not an estimate. Run more replications.",
            [programme],
        )
        return
    if not any_failed:
        # Poisson's 95% upper bound on a rate, after no event in this many flight hours.
        bound = -math.log(0.05) / (rates.size * fleet.aircraft * fleet.service_life)
        yield Diagnostic(
            "no-failure-simulated",
            "No failure occurred in any replication, so the failure rate rests on the cracks that "
            f"did occur. Rarer cracks could add up to {bound:.1e} per flight hour (95% bound). "
            "More replications lower that bound.",
            [programme],
        )
        return
    # The effective number is the count of replications if all are alike, and 1 if one holds all.
    shares = rates / rates.sum()
    effective = 1 / np.sum(shares**2)
    if effective < min(_FEWEST_EFFECTIVE, 0.75 * rates.size):
        yield Diagnostic(
            "failure-rate-rough",
            f"One replication holds {shares.max():.0%} of the expected failures, so the failure "
            "rate and its interval are rough. Run more replications.",
            [programme],
        )
