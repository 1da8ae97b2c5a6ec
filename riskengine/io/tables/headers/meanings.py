"""Headers that are understood, as a quantity other than the one that a reader is looking for.

A guess is not made against such a header: `Stress amplitude` is no peak, whatever its position.
Any other header that is not understood is still a guess, so nothing need be added here.
"""

from __future__ import annotations

from riskengine.io.tables.headers.fields import Field, is_understood


def _meaning(name: str, headers: str, qualifiers: str = "") -> Field:
    """Some headers, under the `name` by which a message describes such a column."""
    return Field(
        name,
        aliases=tuple(headers.split(", ")),
        qualifiers=tuple(qualifiers.split(", ")),
        quantities=("length", "stress", "time", "intensity"),
    )


# What is worked out from a role, with the roles that it could be taken for.
_DERIVED = {
    _meaning(
        "a range, a mean or a minimum of stress",
        "range, amplitude, alternating, delta, increment, minimum, mean, sa, σa",
        "stress, sigma, s, load, level",
    ): ("stress",),
    _meaning(
        "a logarithm",
        "log, ln, log10",
        "a, n, crack, size, length, stress, hours, cycles, exceedances",
    ): ("crack", "size", "stress", "time", "exceedances"),
    _meaning(
        "a size over a dimension",
        "per w, per t, per r, per d, per b, per width, per thickness, per radius, per diameter",
        "a, c, crack, size, length, depth",
    ): ("crack", "size"),
}
# Other quantities, with the only roles that such a column can fill unasked.
_QUANTITIES = {
    _meaning("a geometry factor", "beta, β, geometry factor, beta factor"): ("beta",),
    _meaning("K/σ", "k/sigma, k/stress, k/σ, k over stress"): ("k_over_stress",),
    _meaning("a stress intensity", "k, dk, Δk, delta k, kmax, sif"): ("k_over_stress",),
    _meaning("a growth rate", "da/dn, da/dt, rate, growth rate"): ("rate", "exceedances"),
    _meaning("a density", "pdf, density, probability density"): (),
    _meaning("a stress", "stress, max stress"): ("stress", "strength", "factor"),
    _meaning("a crack size", "crack, size, length", "half"): ("crack", "size"),
    _meaning("a time", "hours, flights, flight hours, time"): ("time", "hours"),
    _meaning("a count", "count, quantity, qty"): ("count", "exceedances"),
    _meaning("a name", "tail, serial, s/n, msn, buno", "number"): (),
    _meaning("something else", "temperature, date, year built, weight, cost, r ratio"): (),
}


def derived_meaning(header: str, field: Field) -> str | None:
    """What a header says that its column is, if that is only worked out from a role."""
    for meaning, roles in _DERIVED.items():
        if field.name in roles and is_understood(meaning, header):
            return meaning.name
    return None


def other_meaning(header: str, field: Field) -> str | None:
    """What a header says that its column is, if that is known and is not the role of `field`."""
    for meaning, roles in _QUANTITIES.items():
        if field.name not in roles and is_understood(meaning, header):
            return meaning.name
    return None
