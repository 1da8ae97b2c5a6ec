"""Master curves integrated from a growth law, the geometry and a block of stress cycles."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskengine import limits
from riskengine.errors import InputError
from riskengine.model.base import Array, Number, Positive, Probability, Record
from riskengine.model.growth.curve import Curve
from riskengine.model.strength import Strength

# Knots this far apart in ln a hold ln a to about 1e-7 between them.
_KNOT_SPACING = 0.001
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class ParisGrowth(Record):
    """da/dN = coefficient · ΔK ** exponent, without load interaction.

    `spectrum` rows are (maximum stress, minimum stress, cycles) for one block, which lasts
    `block_flights` or `block_hours`. ΔK = α(a) Δσ, in the case's stress·√length, counts only
    the tensile part of a cycle; da/dN is in the case's length. The curve runs from
    `initial_crack` to the critical size.
    """

    law: Literal["paris"] = "paris"
    coefficient: Positive
    exponent: Positive = Field(le=20)
    spectrum: tuple[tuple[Number, Number, Positive], ...] = Field(
        min_length=1, max_length=limits.TABLE_ROWS
    )
    block_flights: Positive | None = None
    block_hours: Positive | None = None
    initial_crack: Positive

    @model_validator(mode="after")
    def _is_a_block(self) -> Self:
        if (self.block_flights is None) == (self.block_hours is None):
            raise InputError("the block needs one length", "give block_flights or block_hours")
        for row, (peak, valley, _) in enumerate(self.spectrum, start=1):
            if peak < valley:
                fix = "write each row as [maximum, minimum, cycles]"
                raise InputError(f"the maximum is below the minimum in row {row}", fix, "spectrum")
        if all(peak <= max(valley, 0) for peak, valley, _ in self.spectrum):
            raise InputError("has no tensile cycle", "add one", "spectrum")
        return self

    def _effective_range(self, peak: Array, tensile_range: Array) -> Array:
        return tensile_range

    def curve(self, hours_per_flight: float, strength: Strength) -> Curve:
        """The master curve, in flights."""
        end = strength.critical_crack
        if not strength.has_fracture or end is None or end <= self.initial_crack:
            fix = "give [strength] a geometry or beta, and a critical_crack above initial_crack"
            raise InputError(f"{self.law} growth cannot be integrated", fix, "growth")
        peak, valley, cycles = np.array(self.spectrum).T
        peak = np.maximum(peak, 0)
        ranges = self._effective_range(peak, peak - np.maximum(valley, 0))
        flights = self.block_flights or (self.block_hours or 0) / hours_per_flight

        first, last = np.log([self.initial_crack, end])
        knots = np.exp(
            np.linspace(first, last, min(int((last - first) / _KNOT_SPACING), 40_000) + 2)
        )
        corners = strength.corners()
        corners = corners[(corners > self.initial_crack) & (corners < end)]
        sizes = np.unique(np.concatenate(([self.initial_crack, end], knots[1:-1], corners)))
        half = np.diff(sizes)[:, None] / 2
        alpha = strength.alpha(sizes[:-1, None] + half * (1 + _NODES))
        with np.errstate(all="ignore"):
            drive = self.coefficient * np.sum(cycles * ranges**self.exponent) / flights
            spans = (half * _WEIGHTS / (drive * alpha**self.exponent)).sum(axis=1)
        if not np.all(np.isfinite(spans)) or spans.sum() < 1:
            fix = (
                "check the units of coefficient, and that K/stress is above 0 from initial_crack on"
            )
            raise InputError(f"the life comes out as {spans.sum():.3g} flights", fix, "growth")
        curve = Curve.through(np.concatenate(([0.0], np.cumsum(spans))), sizes, log=True)
        outline = np.concatenate(
            (np.geomspace(sizes[0], end, int(2 * (last - first)) + 2), corners)
        )
        return replace(
            curve, corners=np.unique(np.minimum(sizes.searchsorted(outline), sizes.size - 1))
        )


class WalkerGrowth(ParisGrowth):
    """Paris growth on ΔK / (1 − R) ** (1 − gamma), with R taken as 0 when it is negative."""

    law: Literal["walker"] = "walker"  # type: ignore[assignment]
    gamma: Probability

    def _effective_range(self, peak: Array, tensile_range: Array) -> Array:
        return np.where(
            tensile_range > 0, tensile_range**self.gamma * peak ** (1 - self.gamma), 0.0
        )
