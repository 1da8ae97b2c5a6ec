"""What the answers of an update, confidence bands and the sensitivity tools share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from riskengine.core.diagnostics import from_attributes
from riskengine.core.read_log import read_logs_from_json
from riskengine.report.answer import Answer, Block, Picture, Section, Sheet, Verdict
from riskengine.report.answers.inputs import provenance
from riskengine.report.curves import inputs_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The variables that give the highest risk between report points.
PEAK_COLUMNS = ("peak_sfpof", "peak_flight")
# The report points that a table of a risk curve shows.
_MOST_ROWS = 12
# Attributes that hold JSON text. An answer gives these in a form of its own, or not at all.
_ENCODED = ("inputs", "tables", "diagnostics")


def spread_rows(flights: np.ndarray, today: int = 0) -> list[int]:
    """The indexes of the first and last report points after today, and of a few between."""
    first = min(int(flights.searchsorted(today + 1)), flights.size - 1)
    return np.unique(np.linspace(first, flights.size - 1, _MOST_ROWS).round().astype(int)).tolist()


def _as_json(result: xr.Dataset) -> dict[str, Any]:
    """A whole dataset: each variable as nested lists, with their axes under `dimensions`."""
    data = {key: value for key, value in result.attrs.items() if key not in _ENCODED}
    data["dimensions"] = {}
    for name, variable in result.variables.items():
        data[str(name)] = variable.values
        if variable.dims:
            data["dimensions"][name] = list(variable.dims)
    return data


def _sheet(result: xr.Dataset, columns: Sequence[str]) -> Sheet:
    """The variables `columns`, with a row for each point of the first one."""
    chosen = result[[name for name in columns if name in result]]
    table = chosen.to_dataframe(dim_order=result[columns[0]].dims).reset_index()
    return Sheet(list(table.columns), table.itertuples(index=False))


def derived_answer(
    result: xr.Dataset,
    *,
    subject: str,
    lead: Sequence[Block],
    plot: Callable[[], Figure],
    caption: str,
    columns: Sequence[str],
    verdict: Verdict | None = None,
) -> Answer:
    """The answer of a dataset that holds its case. Its sheet has the variables `columns`.

    A page shows the plot if it has a `caption`.
    """
    attributes, case = result.attrs, inputs_of(result)
    version, digest = str(attributes["riskengine_version"]), str(attributes["input_digest"])

    def sections() -> Iterator[Section]:
        from riskengine.report.answers.risk.sections import input_section

        yield Section("Plot", [Picture(plot, caption)] if caption else [])
        yield input_section(case)
        yield provenance(version, digest, [])

    return Answer(
        kind=str(attributes["kind"]),
        title=str(attributes["title"]).strip(),
        subject=subject,
        verdict=verdict,
        lead=lead,
        sections=sections,
        diagnostics=from_attributes(attributes),
        accept=case.accept,
        read_logs=read_logs_from_json(attributes.get("tables")),
        data=lambda: _as_json(result),
        sheets=lambda: {"Table": _sheet(result, columns)},
        plot=plot,
        result=result,
        version=version,
        digest=digest,
    )
