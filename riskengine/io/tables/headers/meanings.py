"""Headers that are understood, as a quantity other than the one that a reader is looking for.

A guess is not made against such a header: `Stress amplitude` is no peak, whatever its position.
Any other header that is not understood is still a guess, so nothing need be added here.
"""

from __future__ import annotations

from typing import NamedTuple

from riskengine.io.tables.headers.fields import Field, is_understood


class _Meaning(NamedTuple):
    field: Field
    """Its name is how a message describes such a column."""
    roles: tuple[str, ...]
    """The roles that such a column can fill unasked."""


def _meaning(name: str, headers: str, *roles: str, qualifiers: tuple[str, ...] = ()) -> _Meaning:
    quantities = ("length", "stress", "time", "intensity")
    aliases = tuple(headers.split(", "))
    field = Field(name, aliases=aliases, qualifiers=qualifiers, quantities=quantities)
    return _Meaning(field, roles)


_OF_A_CYCLE = _meaning(
    "a range, a mean or a minimum of stress",
    "range, amplitude, alternating, delta, increment, minimum, mean, sa, σa",
    *("range", "amplitude", "mean", "minimum"),
    qualifiers=("stress", "sigma", "s", "load", "level"),
)
_LOGARITHM = _meaning(
    "a logarithm",
    "log, ln, log10",
    qualifiers=("a", "n", "crack", "size", "length", "stress", "hours", "cycles", "exceedances"),
)
_SIZE_RATIO = _meaning(
    "a size over a dimension",
    "per w, per t, per r, per d, per b, per width, per thickness, per radius, per diameter",
    qualifiers=("a", "c", "crack", "size", "length", "depth"),
)
_MEANINGS = (
    _meaning("a geometry factor", "beta, β, geometry factor, beta factor", "beta"),
    _meaning("K/σ", "k/sigma, k/stress, k/σ, k over stress", "k_over_stress"),
    _meaning("a stress intensity", "k, dk, Δk, delta k, kmax, sif", "k_over_stress"),
    _meaning("a growth rate", "da/dn, da/dt, rate, growth rate", "rate", "exceedances"),
    _meaning("a density", "pdf, density, probability density"),
    _meaning("a stress", "stress, max stress", "stress", "strength", "factor"),
    _meaning(
        "a crack size",
        "crack, size, crack size, crack length, length, half length, half crack length",
        *("crack", "size"),
    ),
    _meaning("a time", "hours, flights, flight hours, time", "time", "hours"),
    _meaning("a count", "count, quantity, qty", "count", "exceedances"),
    _meaning("a name", "tail, tail number, tail no, serial, serial number, s/n, msn, buno"),
    _meaning("something else", "temperature, temp, date, year built, weight, cost, r ratio"),
    _OF_A_CYCLE,
    _LOGARITHM,
    _SIZE_RATIO,
)


def other_meaning(header: str, field: Field) -> str | None:
    """What a header says that its column is, if that is known and is not the role of `field`."""
    if is_understood(field, header):
        return None
    for meaning, roles in _MEANINGS:
        if field.name not in roles and is_understood(meaning, header):
            return meaning.name
    return None
