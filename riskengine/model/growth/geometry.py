"""The cracked part, as a drawing gives it. It stands in for a table of β."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.fracture.geometry import CENTRE, EDGE, HOLE, PLAIN, RAW, Shape
from riskengine.model.records.base import Count, NonNegative, Positive, Record, one_of
from riskengine.model.records.case_units import as_size
from riskengine.model.records.table import Table
from riskengine.model.strength import Beta, NetSection, Strength

_Length = Annotated[Positive, Field(ge=1e-9, le=1e9)]
_Multiple = Annotated[NonNegative, Field(le=1e3)]


def _with_factor(shape: Shape, factor: float | Table | None) -> Shape:
    """The shape, with its K/σ multiplied by a number or by a table against size."""
    if isinstance(factor, Table):
        return shape._replace(sizes=np.array(factor.x), factors=np.array(factor.y))
    return shape._replace(factors=np.array([factor or 1.0]))


def shape_of(strength: Strength) -> Shape:
    """The shape that a strength's own K/σ or β describes."""
    if strength.geometry is not None:
        return _with_factor(Shape(RAW), strength.geometry)
    return _with_factor(Shape(PLAIN), strength.beta)


class _Plate(Record):
    """Sizes are lengths along the surface. The spectrum's stress is that on the gross section."""

    kind: str
    width: _Length | None = None
    """The whole width, in the case's length. Without it, the plate is infinite."""
    thickness: _Length | None = None
    """In the case's length. A through crack's K does not depend on it."""
    correction: Beta | None = None
    """A factor on β: a number, or crack size (length) against the factor."""

    def _shape(self) -> Shape:
        raise NotImplementedError

    def _plate(self, kind: int) -> Shape:
        return Shape(kind, self.width or math.inf, self.thickness or math.inf)

    def shape(self) -> Shape:
        """The crack and its loads, for the `fracture` package."""
        return _with_factor(self._shape(), self.correction)

    def net_section(self, yield_strength: float) -> NetSection | None:
        """Yield of the uncracked section. A part-through crack counts as a through one."""
        if self.width is None:
            return None
        shape = self._shape()
        # The whole gross stress, as a multiple of the spectrum's.
        load = shape.tension + shape.bending + shape.bearing * shape.diameter / self.width
        return NetSection(
            yield_strength=yield_strength / load,
            width=self.width,
            hole=shape.diameter,
            tips=2 if shape.kind == CENTRE or shape.cracks == 2 else 1,
        )


class _PartThrough(_Plate):
    thickness: _Length
    """In the case's length."""
    aspect: Annotated[Positive, Field(ge=0.02, le=20)] = 1.0
    """The initial depth over the initial size. Each then grows at its own rate."""


class CentreCrack(_Plate):
    """A through crack in the middle of a plate. Its size is half its length."""

    kind: Literal["centre"] = "centre"

    def _shape(self) -> Shape:
        return self._plate(CENTRE)


class EdgeCrack(_Plate):
    """A through crack at one edge of a plate that is free to bend in its plane."""

    kind: Literal["edge"] = "edge"
    tension: _Multiple = 1.0
    """The uniform stress, as a multiple of the spectrum's."""
    bending: _Multiple = 0.0
    """The in-plane bending stress at the cracked edge, as a multiple of the spectrum's."""

    @model_validator(mode="after")
    def _is_loaded(self) -> Self:
        if not self.tension + self.bending:
            raise InputError("has no load", "give tension or bending above 0")
        return self

    def _shape(self) -> Shape:
        return self._plate(EDGE)._replace(tension=self.tension, bending=self.bending)


class SurfaceCrack(_PartThrough):
    """A half-elliptical crack in the middle of a face. Its size is half its surface length."""

    kind: Literal["surface"] = "surface"

    def _shape(self) -> Shape:
        return self._plate(CENTRE)._replace(aspect=self.aspect)


class CornerCrack(_PartThrough):
    """A quarter-elliptical crack at a plate's edge."""

    kind: Literal["corner"] = "corner"

    def _shape(self) -> Shape:
        return self._plate(EDGE)._replace(aspect=self.aspect)


class _AtHole(_Plate):
    diameter: _Length
    """The hole's diameter, in the case's length."""
    edge_distance: _Length | None = None
    """From the hole's centre to the nearer edge, in the case's length. By default, width / 2."""
    tension: _Multiple = 1.0
    """The gross stress that bypasses the hole, as a multiple of the spectrum's."""
    bearing: _Multiple = 0.0
    """The pin's load over diameter × thickness, as a multiple of the spectrum's stress."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if not self.tension + self.bearing:
            raise InputError("has no load", "give tension or bearing above 0")
        if self.edge_distance and self.width and self.edge_distance > self.width / 2 * (1 + 1e-9):
            fix = "give the distance to the nearer edge: the crack is taken to run towards it"
            problem = (
                f"{as_size(self.edge_distance)} is over half the width of {as_size(self.width)}"
            )
            raise InputError(problem, fix, "edge_distance")
        if self._hole().ligament <= 0:
            fix = "give a diameter below the width, and below twice the edge_distance"
            raise InputError(
                f"a hole of {as_size(self.diameter)} cuts the plate's edge", fix, "diameter"
            )
        return self

    def _hole(self) -> Shape:
        return self._plate(HOLE)._replace(
            diameter=self.diameter,
            edge=self.edge_distance or (self.width or math.inf) / 2,
            tension=self.tension,
            bearing=self.bearing,
        )


class HoleCrack(_AtHole):
    """One through crack at a hole, or two equal ones. Sizes are from the hole's edge."""

    kind: Literal["hole"] = "hole"
    cracks: Annotated[Count, Field(le=2)] = 1
    """1, or 2 on opposite sides."""

    def _shape(self) -> Shape:
        return self._hole()._replace(cracks=self.cracks)


class CornerCrackAtHole(_AtHole, _PartThrough):
    """One quarter-elliptical crack at a hole. Its size is from the hole's edge, along the face."""

    kind: Literal["corner-at-hole"] = "corner-at-hole"
    thickness: _Length
    """In the case's length."""

    def _shape(self) -> Shape:
        return self._hole()._replace(aspect=self.aspect)


class TabulatedGeometry(Record):
    """A through crack whose β is the user's own."""

    kind: Literal["table"] = "table"
    beta: Beta
    """β in K/σ = β√(πa): a number, or crack size (length) against β."""

    def shape(self) -> Shape:
        """The crack, for the `fracture` package."""
        return _with_factor(Shape(PLAIN), self.beta)

    def net_section(self, yield_strength: float) -> None:
        """A table has no dimensions, and so no section."""


if TYPE_CHECKING:
    Geometry = (
        CentreCrack
        | EdgeCrack
        | HoleCrack
        | SurfaceCrack
        | CornerCrack
        | CornerCrackAtHole
        | TabulatedGeometry
    )
else:
    Geometry = one_of(
        "kind",
        {
            "centre": CentreCrack,
            "edge": EdgeCrack,
            "hole": HoleCrack,
            "surface": SurfaceCrack,
            "corner": CornerCrack,
            "corner-at-hole": CornerCrackAtHole,
            "table": TabulatedGeometry,
        },
    )
