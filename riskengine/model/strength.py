"""Residual strength: the lowest of fracture, a strength curve and net-section yield.

    σ_RS(a) = min(Kc / α(a), residual(a), net_section(a)),  where α = K/σ = β√(πa).

A flight fails the part if its largest stress is above σ_RS, or if the crack is of critical size.
"""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Discriminator, Tag, ValidationInfo, model_validator

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.model.distributions import Scatter
from riskengine.model.growth.paths import GeometryTable, ResidualTable, join_strength
from riskengine.model.records.base import Array, NonNegative, Positive, Record
from riskengine.model.records.case_units import as_size
from riskengine.model.records.table import CRACK_SIZE, Column, Table, table_of

if TYPE_CHECKING:
    Beta = float | Table
    BetaTable = Table
else:
    BetaTable = table_of(CRACK_SIZE, Column("beta", "number"))

    def _beta_kind(value: Any) -> str:
        return "<number>" if isinstance(value, numbers.Real) else "<table>"

    Beta = Annotated[
        Annotated[Positive, Tag("<number>")] | Annotated[BetaTable, Tag("<table>")],
        Discriminator(_beta_kind),
    ]


class NetSection(Record):
    """Yield of what is left: strength = yield_strength · (1 − (hole + tips · a) / width)."""

    yield_strength: Positive
    """The material's yield strength, in the case's stress."""
    width: Positive
    """The whole width, in the case's length."""
    hole: NonNegative = 0.0
    """The hole's diameter, in the case's length."""
    tips: Literal[1, 2] = 1
    """1 for a crack on one side, or 2 for a crack of this size on each side."""

    @model_validator(mode="after")
    def _has_a_section(self) -> Self:
        if self.hole >= self.width:
            problem = f"{as_size(self.hole)} leaves nothing of the width, {as_size(self.width)}"
            raise InputError(problem, "give a smaller hole, or the part's whole width", "hole")
        return self

    def line(self) -> tuple[float, float]:
        """The strength with no crack, and its fall per unit of crack size."""
        per_length = self.yield_strength / self.width
        return per_length * (self.width - self.hole), per_length * self.tips


class Strength(Record):
    """The failure criteria. All that are given apply, and the lowest strength governs.

    Fracture takes `toughness` (Kc) with `geometry` (K/σ against size) or `beta`. A list `path`
    of consecutive crack paths may stand in for `residual` and `geometry`, and is joined into them.
    """

    toughness: Scatter | None = None
    """Kc, in the case's toughness unit: a number or a distribution."""
    geometry: GeometryTable | None = None
    """Crack size (length) against K/σ (√length)."""
    beta: Beta | None = None
    """β in K/σ = β√(πa): a number, or crack size (length) against β."""
    residual: ResidualTable | None = None
    """Crack size (length) against residual strength (stress)."""
    net_section: NetSection | None = None
    """Yield of the section that is left, with its dimensions."""
    yield_strength: Positive | None = None
    """For yield of the section that `[geometry]` leaves, in the case's stress."""
    critical_crack: Positive | None = None
    """The size that fails at any load, in the case's length."""

    @model_validator(mode="before")
    @classmethod
    def _join_paths(cls, data: Any, info: ValidationInfo) -> Any:
        has_paths = isinstance(data, Mapping) and "path" in data
        return join_strength(data, info.context) if has_paths else data

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.geometry is not None and self.beta is not None:
            raise InputError("has both geometry and beta", "keep one of them")
        if self.toughness is not None and self.toughness.atoms() == [(0.0, 1.0)]:
            raise InputError("is 0", "give a toughness above 0", "toughness")
        if self.yield_strength and self.net_section:
            raise InputError("has both yield_strength and net_section", "keep one of them")
        return self

    def require_criterion(self) -> None:
        """Refuse a strength from which no risk can be found. `grow` does not need this."""
        if self.has_fracture and self.toughness is None:
            fix = "add it, or remove geometry and beta"
            raise InputError("is missing", fix, "strength.toughness")
        if self.toughness is not None and not self.has_fracture:
            fix = f"give it geometry (a table of K/stress) or beta, or add {section('[geometry]')}"
            raise InputError(
                "has a toughness, but no stress intensity to compare it with", fix, "strength"
            )
        if self.yield_strength:
            fix = f"give the width in {section('[geometry]')}, or give net_section in its place"
            raise InputError(
                "needs the part's width, to find the net section", fix, "strength.yield_strength"
            )
        if not (self.has_fracture or self.residual or self.net_section):
            fix = "give toughness with geometry or beta, or residual, or net_section"
            raise InputError("has no failure criterion", fix, "strength")

    @property
    def has_fracture(self) -> bool:
        """Whether a toughness criterion applies."""
        return self.geometry is not None or self.beta is not None

    def tables(self) -> dict[str, Table]:
        """The tables against crack size, by their keys."""
        given = {"geometry": self.geometry, "beta": self.beta, "residual": self.residual}
        return {key: value for key, value in given.items() if isinstance(value, Table)}

    def corners(self) -> Array:
        """The sizes at which a table changes slope or steps."""
        return np.concatenate([np.empty(0), *(table.x for table in self.tables().values())])

    def steps(self) -> Array:
        """The sizes at which a table steps."""
        repeated = (table.x[1:][np.diff(table.x) == 0] for table in self.tables().values())
        return np.concatenate([np.empty(0), *repeated])

    def alpha(self, size: ArrayLike) -> Array:
        """α = K/σ = β√(πa), in √length; 0 without a toughness criterion."""
        sizes = np.asarray(size, dtype=float)
        if self.geometry is not None:
            return self.geometry(sizes)
        beta = self.beta(sizes) if isinstance(self.beta, Table) else self.beta or 0.0
        return beta * np.sqrt(np.pi * sizes)

    def ceiling(self, size: ArrayLike) -> Array:
        """The lowest strength among the criteria that do not involve toughness."""
        sizes = np.asarray(size, dtype=float)
        lowest = np.full(sizes.shape, np.inf) if self.residual is None else self.residual(sizes)
        if self.net_section is not None:
            whole, fall = self.net_section.line()
            lowest = np.minimum(lowest, np.maximum(whole - fall * sizes, 0.0))
        return lowest

    def residual_strength(self, size: ArrayLike, toughness: ArrayLike = 1.0) -> Array:
        """σ_RS at a crack size, for a toughness in stress·√length."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.minimum(np.maximum(toughness, 1e-300) / self.alpha(size), self.ceiling(size))
