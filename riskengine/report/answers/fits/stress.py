"""A fit of the largest stress, described."""

from __future__ import annotations

from riskengine import report
from riskengine.fitting.stress import StressFit
from riskengine.io.blocks import toml_block
from riskengine.report.answer import Answer, Sheet, TextTable
from riskengine.report.answers.fits.common import fit_answer, in_unit
from riskengine.report.words import number

_KEYS = ("location", "scale")
_LEVELS_SHOWN, _MAXIMA_SHOWN = 25, 5


def describe(fit: StressFit) -> Answer:
    """The Gumbel parameters, and the highest stresses beside the fit."""
    section, count, errors = fit.section, int(fit.used.sum()), fit.standard_errors
    source = f"{count:,} maxima" if errors else f"the last {count} points"
    parameters = {key: getattr(section, key) for key in _KEYS}
    doubts = [f" (standard error {error:.2g})" for error in errors or ()] or ["", ""]
    columns = (fit.stresses, fit.probabilities, fit.exceedance(fit.stresses), fit.used)
    points = list(zip(*(column.tolist() for column in columns), strict=True))
    headers = (in_unit("Stress", fit.unit), "Chance of exceeding", "Fit", "Fitted")
    shown = points[-(_MAXIMA_SHOWN if errors else _LEVELS_SHOWN) :]
    rows = [(number(s), f"{p:.3e}", f"{q:.3e}", "yes" * used) for s, p, q, used in shown]
    return fit_answer(
        "stress_fit",
        fit,
        title=f"Gumbel fit to {source}: the largest stress per {section.per}"
        + (f", in {fit.unit}" if fit.unit else ""),
        lead=[
            ", ".join(f"{k} {parameters[k]:.5g}{d}" for k, d in zip(_KEYS, doubts, strict=True)),
            TextTable("", headers, rows, left=0),
        ],
        toml=toml_block("", section.to_dict(), "max_stress") + "\n",
        data=lambda: {
            "distribution": "gumbel",
            "per": section.per,
            "unit": fit.unit,
            "parameters": parameters,
            "standard_errors": errors and dict(zip(_KEYS, errors, strict=True)),
            "max_stress": section.to_dict(),
            "points": {"stress": fit.stresses, "probability": fit.probabilities, "used": fit.used},
        },
        sheets=lambda: {"Points": Sheet(headers, points)},
        plot=lambda: report.plot_stress_fit(fit),
        method="The fit is by "
        + ("maximum likelihood." if errors else "least squares, to ln exceedances against stress."),
    )
