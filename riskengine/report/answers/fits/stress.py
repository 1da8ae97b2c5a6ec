"""A fit of the largest stress, described."""

from __future__ import annotations

from typing import TYPE_CHECKING

from riskengine.fitting.stress import StressFit
from riskengine.io.formats.blocks import toml_block
from riskengine.report.answer import Answer, Sheet, TextTable
from riskengine.report.answers.fits.common import fit_answer
from riskengine.report.words import in_unit, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVELS_SHOWN, _MAXIMA_SHOWN = 25, 5


def _title(fit: StressFit) -> str:
    count = int(fit.used.sum())
    source = f"{count:,} maxima" if fit.standard_errors else f"the last {count} points"
    title = f"Gumbel fit to {source}: the largest stress per {fit.section.per}"
    return f"{title}, in {fit.unit}" if fit.unit else title


def _parameters_line(parameters: dict[str, float], errors: dict[str, float] | None) -> str:
    parts = []
    for name, value in parameters.items():
        error = f" (standard error {errors[name]:.2g})" if errors else ""
        parts.append(f"{name} {value:.5g}{error}")
    return ", ".join(parts)


def _plot(fit: StressFit) -> Figure:
    from riskengine.report.plots.fits.inputs import plot_stress_fit

    return plot_stress_fit(fit)


def describe(fit: StressFit) -> Answer:
    """The Gumbel parameters, and the highest stresses beside the fit."""
    section = fit.section
    parameters = {"location": section.location, "scale": section.scale}
    if fit.standard_errors:  # Only recorded maxima have them.
        errors = dict(zip(parameters, fit.standard_errors, strict=True))
        shown, method = _MAXIMA_SHOWN, "maximum likelihood"
    else:
        errors = None
        shown, method = _LEVELS_SHOWN, "least squares, to ln exceedances against stress"
    headers = (in_unit("Stress", fit.unit), "Chance of exceeding", "Fit", "Fitted")
    columns = (fit.stresses, fit.probabilities, fit.exceedance(fit.stresses), fit.used)
    points = list(zip(*(column.tolist() for column in columns), strict=True))
    rows = [
        (number(stress), f"{chance:.3e}", f"{fitted:.3e}", "yes" if used else "")
        for stress, chance, fitted, used in points[-shown:]
    ]
    return fit_answer(
        "stress_fit",
        fit,
        title=_title(fit),
        lead=[_parameters_line(parameters, errors), TextTable("", headers, rows, left=0)],
        toml=toml_block("", section.to_dict(), "max_stress") + "\n",
        data=lambda: {
            "distribution": "gumbel",
            "per": section.per,
            "unit": fit.unit,
            "parameters": parameters,
            "standard_errors": errors,
            "max_stress": section.to_dict(),
            "points": {"stress": fit.stresses, "probability": fit.probabilities, "used": fit.used},
        },
        sheets=lambda: {"Points": Sheet(headers, points)},
        plot=lambda: _plot(fit),
        method=f"The fit is by {method}.",
    )
