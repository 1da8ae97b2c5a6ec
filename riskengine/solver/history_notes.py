"""Where a case's findings strain its model, or survival to today matters to a method."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from riskengine.solver.curve import ExactCurve

SURPRISING = 1e-3
_NOTABLE_MISFIT = 3.0
# Measurements that all lie on one side of the fit, early and late, show another rate of growth.
_NOTABLE_TREND = 3.0


def _misfits(curve: ExactCurve) -> Iterator[str]:
    for index, epoch in enumerate(curve.plan.epochs):
        evidence = epoch.evidence
        if evidence is None or not any(seen.finding.size for seen in evidence.observations):
            continue
        fitted = (
            curve.panels.fits[index] if epoch.is_joint else evidence.fitted(epoch.parts[0].size)
        )
        measured = evidence.misfits(fitted)
        for seen, size, misfit in measured:
            if abs(misfit) > _NOTABLE_MISFIT:
                yield (
                    f"{seen.field}: the measured size is {abs(misfit):.1f} sizing errors from the "
                    f"best fit, {size:.3g}. This crack may not follow [eifs] and [growth]."
                )
        times = np.array([seen.flight for seen, _, _ in measured], dtype=float)
        if (spread := np.linalg.norm(times - times.mean())) > 0:
            trend = (times - times.mean()) @ [misfit for _, _, misfit in measured] / spread
            if trend > _NOTABLE_TREND:
                yield (
                    "history: the measured crack grows faster than the model lets it, by "
                    f"{trend:.1f} standard errors, so the risk may be too low. Give [scatter] a "
                    "random growth factor, or a wider one, for the findings to update."
                )
        last = evidence.observations[-1]
        is_replaced = any(
            later.is_renewed and later.start <= _today(curve)
            for later in curve.plan.epochs[index + 1 :]
        )
        if last.finding.repair is None and not is_replaced:
            yield "history: the measured crack is taken to be still in the part, unrepaired."
            if not curve.panels.has_random_speed:
                yield (
                    "history: the findings cannot change the growth rate, which has no scatter. "
                    "If this crack grows faster than [growth], the risk is too low. Add a random "
                    "growth factor under [scatter]."
                )


def _today(curve: ExactCurve) -> int:
    case = curve.plan.case
    return case.history.flight(case.usage.hours_per_flight) if case.history else 0


def _survival(curve: ExactCurve) -> Iterator[str]:
    today = _today(curve)
    if today >= curve.last:
        return
    left = float(curve.survived(today))
    if left < 1 - SURPRISING and "prof-v3.2" in curve.methods:
        yield (
            f"history: prof-v3.2 does not use the fact that the part has survived to today, which "
            f"had a chance of {left:.3g}; it is low by that factor. freudenthal does use it."
        )
    for method in {"lincoln", "prof-v2"}.intersection(curve.methods):
        counted, survivors = (
            curve.sfpof(method, today + 1),
            curve.chance_of_failure(today, today + 1),
        )
        if counted > 2 * survivors > 1e-15:
            yield (
                "history: lincoln and prof-v2 still count parts that would have failed before "
                f"today, and are {counted / survivors:.3g} times freudenthal on the next flight."
            )
        break


def history_notes(curve: ExactCurve) -> list[str]:
    """The notes for a curve's case."""
    return [] if curve.plan.case.history is None else [*_misfits(curve), *_survival(curve)]
