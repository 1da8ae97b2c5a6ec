"""The definitions taken literally: every crack, every toughness, every flight.

It shares no numerical code with the solver, and is slow on purpose. It takes single-crack cases
whose repairs replace the part, and whose sizes have no point masses.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine import Case


def naive_product(case: Case, cell: float, toughness_step: float = 0.25) -> dict[str, np.ndarray]:
    """SFPOF by method, `cumulative` and `detected` (everything, subcritical, survivors).

    Cracks start at the middle of cells that are `cell` flights of growth wide.
    """
    part, load, horizon = case.original_part(), case.flight_load(), case.horizon
    curve, critical = part.curve, part.critical_crack
    sizes = [part.size, *(kind.repair for kind in case.inspection)]
    youngest = min(float(curve.age(size.from_score(-6.5))) for size in sizes)
    end = float(curve.age(critical if math.isfinite(critical) else part.size.from_score(9.0)))
    # A part fitted later starts further back on the same line of cells.
    count = math.ceil((end - youngest + horizon * bool(case.inspection)) / cell)
    edges = end + cell * np.arange(-count, 2)

    def new_parts(size, flight):
        bounds = curve.size(edges + flight)
        bounds[edges + flight > end + 1e-9], bounds[0] = 1e300, 0.0
        return size.masses(bounds)

    toughness, chances = np.ones(1), np.ones(1)
    if case.strength.toughness is not None:
        scores = (
            np.zeros(1) if case.strength.toughness.atoms() else np.arange(-9, 8, toughness_step)
        )
        toughness = case.strength.toughness.from_score(scores) * case.units.toughness_factor
        chances = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()

    everything = new_parts(part.size, 0)
    subcritical, survivors = everything.copy(), np.outer(everything, chances)
    failed, rows, detected = 0.0, [], {}
    events, reports = case.inspection_events(), set(case.report_flights().tolist())
    for flight in range(1, horizon + 1):
        ages = edges[:-1] + cell / 2 + flight
        size = np.minimum(curve.size(ages), critical)
        is_critical = (ages >= end) & math.isfinite(critical)
        fails = load.exceedance(case.strength.residual_strength(size[:, None], toughness))
        fails[is_critical] = 1.0
        failing = np.sum(survivors * fails)
        failed += failing
        if flight in reports:
            mean = fails @ chances
            below = subcritical @ mean / max(subcritical.sum(), 1e-300)
            rows.append(
                (everything @ mean, below, failing, failing / max(survivors.sum(), 1e-300), failed)
            )
        survivors *= 1 - fails
        subcritical[is_critical] = 0.0

        kinds = [case.inspection[index] for when, index in events if when == flight]
        carried = np.array([everything.sum(), subcritical.sum(), survivors.sum()])
        fitted = np.zeros((3, everything.size))
        for kind in kinds:
            found, missed = kind.outcomes(size)
            amounts = np.array(
                [everything @ found, subcritical @ found, survivors.sum(axis=1) @ found]
            )
            fitted += np.outer(amounts, new_parts(kind.repair, flight))
            detected[flight] = detected.get(flight, 0) + amounts / np.maximum(carried, 1e-300)
            everything, subcritical = everything * missed, subcritical * missed
            survivors *= missed[:, None]
        if kinds:
            everything, subcritical = everything + fitted[0], subcritical + fitted[1]
            survivors += np.outer(fitted[2], chances)

    names = ("lincoln", "prof-v3.0", "prof-v3.2", "freudenthal", "cumulative")
    answers = dict(zip(names, np.array(rows).T, strict=True))
    return {
        **answers,
        "prof-v2": answers["lincoln"],
        "detected": np.array(list(detected.values())).T,
    }
