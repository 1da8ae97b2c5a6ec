"""Helpers of the kernels that Python also calls. Each is compiled when it is first used."""

from __future__ import annotations

from riskengine.core.jit import kernel
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels import cells, hot, stops


@kernel
def project_mass(edges: Array, mass: Array, target: Array) -> Array:
    """A population on other cells."""
    return cells.project(edges, mass, 0.0, 1.0, target, True)


@kernel
def values_on(edges: Array, values: Array, origin: float, target: Array) -> Array:
    """A function on other cells, whose ages are `origin` less than its own."""
    return cells.project(edges, values, origin, 1.0, target, False)


@kernel
def cut(edges: Array, mass: Array, marks: Array) -> stops.Population:
    """A population with its cells cut at `marks`."""
    return stops.divided(edges, mass, marks, cells.mapped(marks, 0.0, 0.0), True)


@kernel
def surviving(lanes: hot.Lanes, edges: Array, flights: int, is_failed: bool) -> Array:
    """See `hot.surviving`."""
    return hot.surviving(lanes, edges, flights, is_failed)


@kernel
def heat(edges: Array, mass: Array, table_edges: Array, lost: Array) -> Array:
    """See `hot.heat`."""
    return hot.heat(edges, mass, table_edges, lost)
