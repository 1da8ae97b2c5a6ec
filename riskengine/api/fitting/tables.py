"""Reading a table and fitting it, in one step."""

from __future__ import annotations

from typing import Any

from riskengine.api.arguments import Text, public
from riskengine.fitting.checks import among
from riskengine.fitting.requests import (
    ChartRequest,
    EifsRequest,
    GrowthRequest,
    LifeRequest,
    PodRequest,
    StressRequest,
)
from riskengine.io import fits
from riskengine.io.tables.options import KEYS

__all__ = ["fit_table"]


@public
def fit_table(kind: Text, table: Any = None, **options: Any) -> Any:
    """Read a file or a DataFrame and fit it, as `riskengine fit KIND` or `riskengine chart` does.

    Parameters
    ----------
    kind : "life", "pod", "growth", "stress", "eifs" or "chart"
        What to fit.
    table : path or DataFrame, optional
        The data, in the units that its headers state. Only "eifs" and "chart" can do without it.
    **options : keywords
        The fitting function's options, the table's (`columns`, `sheet` and so on), and those that
        docs/how-to/fitting.md lists for each kind. One that is None takes its default.

    Returns
    -------
    LifeFit, PodFit, GrowthFit, StressFit, EifsFit or FleetChart
        The fit. It has the command's `warnings`, and its `accounts` say how each table was read.

    Notes
    -----
    Each method is described with its own function in `riskengine.fitting`, such as `fit_life`.
    How a table is read is in docs/reference/tables.md.

    Examples
    --------
    >>> fit = riskengine.fit_table("growth", "field-data/panels.csv", per_flight=20)
    >>> len(fit.specimens), fit.length, fit.time
    (12, 'mm', 'cycles')
    """
    return fit_by_keywords(kind, table, options)


def fit_by_keywords(kind: str, table: Any, keywords: dict[str, Any]) -> Any:
    """Sort keywords into the table's options, further inputs and the request, and then fit."""
    among("kind", kind, ("life", "pod", "growth", "stress", "eifs", "chart"))
    options = {key: value for key, value in keywords.items() if value is not None}
    options.pop("flags", None)  # It once chose how advice spells an option, and is still accepted.

    def take(*names: str) -> dict[str, Any]:
        return {name: options.pop(name) for name in names if name in options}

    reading = take(*KEYS)
    if kind == "life":
        return fits.fit_life_table(table, LifeRequest.of(**options), reading)
    if kind == "pod":
        return fits.fit_pod_table(table, PodRequest.of(**options), reading)
    if kind == "growth":
        return fits.fit_growth_table(table, GrowthRequest.of(**options), reading)
    if kind == "stress":
        return fits.fit_stress_table(table, StressRequest.of(**options), reading)
    if kind == "chart":
        curve = take("growth_curve", "growth_reading")
        return fits.chart_table(table, ChartRequest.of(**options), reading, **curve)
    curve, findings = take("growth", "growth_reading", "case"), options.pop("findings", None)
    request = EifsRequest.from_section_keys(options)
    return fits.fit_eifs_table(findings if table is None else table, request, reading, **curve)
