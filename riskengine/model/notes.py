"""What a risk case's user should know about the curves that were grown for it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from riskengine.model.design import Design
from riskengine.model.epochs import Epoch, Sections
from riskengine.model.growth import cautions
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.loads import SpectrumStress
from riskengine.model.part import Part

# The score at which a random stress factor is tried: the risk comes from its upper tail.
_HIGH_SCORE = 2.0


def _of_part(case: Sections, design: Design, part: Part, is_fitted: bool) -> Iterator[str]:
    yield from design.notes
    if not (isinstance(design.growth, GrowthLaw) and design.part and design.crack):
        return
    if is_fitted:
        below = part.size.cdf(design.curve.sizes[0] * (1 - 1e-12)) - part.size.cdf(0.0)
        yield from cautions.of_start(design.part, design.crack, float(below))
    if case.scatter and case.scatter.stress:
        factor = float(case.scatter.stress.from_score(_HIGH_SCORE))
        yield from cautions.of_stress_factor(
            design.growth, design.part, design.crack, factor, part.stress_exponent
        )


def notes_on(case: Sections, epochs: Sequence[Epoch]) -> list[str]:
    """Each note once. One that is about a repaired or a modified part alone names it."""
    notes: dict[str, str] = {}
    for epoch in epochs:
        for index, (design, part) in enumerate(zip(epoch.designs, epoch.parts, strict=True)):
            owner = epoch.field or (f"repair_type[{index}]" if index else "")
            for note in _of_part(case, design, part, epoch.is_renewed or index > 0):
                notes.setdefault(note, f"{owner}: {note}" if owner else note)
    if isinstance(case.max_stress, SpectrumStress) and case.max_stress.cutoff is None:
        notes[""] = (
            "The largest stress is extrapolated from the spectrum's highest peaks. If the spectrum "
            "was clipped, as test spectra are, the risk is too low."
        )
    return list(notes.values())
