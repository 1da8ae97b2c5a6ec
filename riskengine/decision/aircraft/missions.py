"""A mission's severity, from a case's own spectra, and the largest stress of a mix of missions."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.core.errors import InputError
from riskengine.decision.aircraft.usage import MissionLoads, UsageLog
from riskengine.model.case import Case
from riskengine.model.epochs import flight_load
from riskengine.model.growth.design import Drawing
from riskengine.model.growth.kinds import Growth
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.growth.spectrum import Mission, Spectrum
from riskengine.model.loads import (
    FlightLoad,
    GumbelStress,
    MaxStress,
    SpectrumStress,
    TabulatedStress,
)
from riskengine.model.records.base import Array

# A mix's table has a row where each mission's own chance of a higher stress is one of these.
_ROW_CHANCES = np.concatenate(
    (-np.expm1(-np.geomspace(8, 0.02, 16)), np.geomspace(1e-2, 1e-14, 19), [1e-20, 1e-30])
)
# A step at a mission's cutoff is spread over this share of that stress.
_STEP = 1e-6


def missions_of(growth: Growth) -> tuple[Mission, ...]:
    """The missions of a growth law's spectrum, if it has any."""
    if isinstance(growth, GrowthLaw) and isinstance(growth.spectrum, Spectrum):
        return growth.spectrum.mission or ()
    return ()


def _flying_only(growth: Growth, name: str) -> GrowthLaw | None:
    """A growth law whose every flight is its mission of this name. None if it has no such one."""
    for mission in missions_of(growth):
        if mission.name.casefold() == name.casefold():
            assert isinstance(growth, GrowthLaw) and isinstance(growth.spectrum, Spectrum)
            alone = growth.spectrum.replace(mission=[mission.replace(share=1.0)])
            return growth.replace(spectrum=alone, block_flights=mission.flights)
    return None


def severity_from_spectra(case: Case, name: str) -> float | None:
    """The flights of a case's own mix that grow a crack as far as one flight of a mission does.

    It is the ratio of the two lives, between the same two sizes. None if the case has no such
    mission.
    """
    alone = _flying_only(case.growth, name)
    if alone is None:
        return None
    drawing = Drawing(alone, case.strength, case.geometry)
    own, mixed = drawing.design(case.units, case.usage.hours_per_flight).curve, case.design().curve
    sizes = [alone.initial_crack, min(own.last_size, mixed.last_size)]
    return float(np.ptp(mixed.age(sizes)) / np.ptp(own.age(sizes)))


def has_own_load(mission: MissionLoads, case: Case) -> bool:
    """Whether a mission's largest stress differs from the case's."""
    if mission.max_stress or mission.max_stress_factor not in (None, 1):
        return True
    is_in_case = any(
        each.name.casefold() == mission.name.casefold() for each in missions_of(case.growth)
    )
    return is_in_case and isinstance(case.max_stress, SpectrumStress)


class _Share(NamedTuple):
    """One mission in a mix."""

    flights: float
    """Its flights, in the time of one of the case's."""
    load: FlightLoad


class MissionMix:
    """The largest stress in the flights of a location whose `log` has hours by mission."""

    def __init__(self, log: UsageLog, hours_per_flight: float) -> None:
        self._log, self._hours_per_flight = log, hours_per_flight

    def _shares(self, start: float, end: float) -> Array:
        """Each mission's share of the flying between two airframe hours.

        Flying after the last record is like that of the last twelve months.
        """
        log = self._log
        by_mission = [(0.0, *(each.hours or ())) for each in log.missions]
        hours = (0.0, *log.hours)

        def flown(first: float, last: float) -> Array:
            return np.array([np.ptp(np.interp([first, last], hours, own)) for own in by_mission])

        recent = flown(log.recent_start, hours[-1]) / (hours[-1] - log.recent_start)
        return np.asarray(
            (flown(start, end) + recent * max(end - max(start, hours[-1]), 0.0)) / (end - start)
        )

    def _load(self, mission: MissionLoads, max_stress: MaxStress, growth: Growth) -> FlightLoad:
        hours = mission.hours_per_flight or self._hours_per_flight
        if mission.max_stress_factor is None:
            alone = _flying_only(growth, mission.name)
            # A mission's peaks may be too alike to fit. The whole spectrum's fit then covers them.
            with contextlib.suppress(InputError):
                return flight_load(mission.max_stress or max_stress, alone or growth, hours)
        return flight_load(max_stress, growth, hours).scaled(mission.max_stress_factor or 1.0)

    def max_stress(self, start: float, end: float, usual: MaxStress, growth: Growth) -> MaxStress:
        """That of the flying between two airframe hours. `usual` and `growth` are the case's."""
        hours, shares = self._hours_per_flight, self._shares(start, end)
        mix = [
            _Share(
                share * hours / (each.hours_per_flight or hours), self._load(each, usual, growth)
            )
            for each, share in zip(self._log.missions, shares, strict=True)
            if share > 1e-12
        ]
        of_no_mission = 1 - shares.sum()
        if of_no_mission > 1e-6:
            mix.append(_Share(of_no_mission, flight_load(usual, growth, hours)))
        return _as_one_gumbel(mix) or _as_table(mix)


def _as_one_gumbel(mix: Sequence[_Share]) -> GumbelStress | None:
    """Gumbels of one scale and one cutoff add up to a Gumbel, which is quicker to solve."""
    scales = np.array([each.load.stresses[1] - each.load.stresses[0] for each in mix])
    cutoff, *other_cutoffs = {each.load.cutoff for each in mix}
    if (
        other_cutoffs
        or any(each.load.is_table for each in mix)
        or np.ptp(scales) > 1e-9 * scales[0]
    ):
        return None
    locations = np.array([each.load.stresses[0] for each in mix])
    periods = [each.flights * each.load.periods for each in mix]
    location = float(scales[0] * special.logsumexp(locations / scales[0], b=periods))
    if cutoff <= location:
        return None
    limit = cutoff if math.isfinite(cutoff) else None
    return GumbelStress(location=location, scale=float(scales[0]), per="flight", cutoff=limit)


def _as_table(mix: Sequence[_Share]) -> TabulatedStress:
    """The chance of exceeding a stress is the missions' chances, weighted by their flights."""
    rows = [each.load.stress_at(_ROW_CHANCES) for each in mix]
    rows += [each.load.stresses for each in mix if each.load.is_table]
    highest = max(min(own.max(), each.load.cutoff) for own, each in zip(rows, mix, strict=False))
    rows += [each.load.cutoff * np.array([1 - _STEP, 1]) for each in mix]
    stresses = np.unique(np.concatenate(rows))
    stresses = stresses[(stresses > 0) & (stresses <= highest)]
    chances = np.minimum(sum(each.flights * each.load.exceedance(stresses) for each in mix), 1.0)
    is_kept = chances > 0
    # A first row at no stress, which is always exceeded, saves extending the table downwards.
    table = np.column_stack(([0.0, *stresses[is_kept]], [1.0, *chances[is_kept]]))
    table[:, 1] = np.minimum.accumulate(table[:, 1])
    return TabulatedStress.from_dict({"per": "flight", "cutoff": float(highest), "table": table})
