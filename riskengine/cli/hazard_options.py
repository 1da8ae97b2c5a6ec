"""Options that `classify` and `batch` share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

AircraftOption = Annotated[
    str | None, typer.Option(metavar="CLASS", help="passenger, military, ejection-seat or uav.")
]
SeverityOption = Annotated[
    str | None,
    typer.Option(metavar="A..E", help="The hazard's severity: A catastrophic to E negligible."),
]
MatrixOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Your authority's risk matrix, for the provisional one."),
]
MethodOption = Annotated[
    str | None,
    typer.Option(metavar="M", help="The SFPOF method.  [default: lincoln, or the case's first]"),
]
PeriodOption = Annotated[
    float | None,
    typer.Option(metavar="HOURS", help="The coming period to assess.  [default: to the horizon]"),
]


def hours_text(hours: float) -> str:
    """Hours, to a tenth where they are few, or a dash for NaN."""
    if hours != hours:
        return "-"
    return f"{hours:,.0f}" if hours >= 100 else f"{hours:.3g}"


def chance_text(chance: float) -> str:
    """A probability, or a dash for NaN. Rounding never lifts it onto a power of ten."""
    if chance != chance:
        return "-"
    text = f"{chance:.2e}"
    return (
        f"{chance * 0.999:.2e}"
        if text[:4] == "1.00" and chance < float(text) * (1 - 1e-12)
        else text
    )
