"""Likely mistakes in a row of holes, in fail-safe elements, and in the limit load."""

from __future__ import annotations

from collections.abc import Iterator

from riskengine.core.diagnostics import Diagnostic
from riskengine.model.case import Case
from riskengine.model.damage import Locations


def widespread_diagnostics(case: Case) -> Iterator[Diagnostic]:
    """Whatever shows in the inputs of these models alone."""
    row = case.multi_site
    if row is not None and row.holes > 1 and row.alloy is None:
        statement = (
            "The row names no alloy, so its link-up stress is not corrected to agree with tests. "
            "At a ligament of 0.75 in (19 mm), that stress is 26% too high for 2024-T3, and 2.2 "
            "times too high for 7075. So the risk may be too low. Name the alloy."
        )
        yield Diagnostic("link-up-uncorrected", statement, ["multi_site.alloy"])
    if case.locations is not None:
        yield from _check_load_factors(case.locations)
    yield from _check_skipped_inspections(case)
    yield from _check_limit_load(case)


def _check_load_factors(locations: Locations) -> Iterator[Diagnostic]:
    for failed, factor in enumerate(locations.load_factors or (), start=1):
        even_share = locations.count / (locations.count - failed)
        # A factor that is only rounded down, as 1.33 is, passes.
        if factor < 0.99 * even_share:
            statement = (
                f"With {failed} of {locations.count} elements failed, the others' stress is "
                f"multiplied by {factor:g}. To carry the whole load between them they need "
                f"{even_share:.3g} or more. Unless other structure takes the rest, the risk is "
                "too low."
            )
            yield Diagnostic("load-not-all-shed", statement, ["locations.load_factors"])
            return


def _check_skipped_inspections(case: Case) -> Iterator[Diagnostic]:
    if not case.is_fail_safe:
        return
    past = case.history.inspection if case.history else ()
    chances = {
        "inspection": [each.probability for each in case.inspection],
        "history.inspection": [each.probability for each in past],
    }
    uncertain = [
        f"{section}[{number}].probability"
        for section, own in chances.items()
        for number, chance in enumerate(own, start=1)
        if chance is not None and 0 < chance < 1
    ]
    if uncertain:
        statement = (
            "An inspection's `probability` is applied to each element independently. If a skipped "
            "inspection leaves out every element at once, the structure's risk is too low, perhaps "
            "many times. Run the case without that inspection too, and weight the two results."
        )
        yield Diagnostic("elements-skipped-independently", statement, uncertain)


def _check_limit_load(case: Case) -> Iterator[Diagnostic]:
    if case.widespread_damage is None:
        return
    limit_load, unit = case.widespread_damage.limit_load, case.units.stress
    frequent = float(case.flight_load().stress_at(0.01))
    if limit_load < frequent * (1 - 1e-9):
        statement = (
            f"The limit load is {limit_load:g} {unit}, but one flight in 100 reaches "
            f"{frequent:.3g} {unit}. Limit load is the highest that is expected in service. One "
            "that is too low puts the inspection start and modification points too late."
        )
        yield Diagnostic("limit-load-often-exceeded", statement, ["widespread_damage.limit_load"])
