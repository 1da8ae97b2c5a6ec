"""What the answers that are derived from many runs of one case share."""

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

_MOST_ROWS = 12


def spread_rows(flights: np.ndarray, today: int = 0) -> list[int]:
    """The first and last report points after today, and enough between to show the trend."""
    first = min(int(flights.searchsorted(today + 1)), flights.size - 1)
    return np.unique(np.linspace(first, flights.size - 1, _MOST_ROWS).round().astype(int)).tolist()


def _as_json(result: xr.Dataset) -> dict[str, Any]:
    """A whole dataset: each variable as nested lists, with their order under `dimensions`."""
    answer = {key: value for key, value in result.attrs.items() if key not in ("inputs", "tables")}
    answer["dimensions"] = {name: list(v.dims) for name, v in result.variables.items() if v.dims}
    return answer | {str(name): variable.values for name, variable in result.variables.items()}


def _sheet(result: xr.Dataset, columns: Sequence[str]) -> Sheet:
    chosen = result[[name for name in columns if name in result]]
    table = chosen.to_dataframe(dim_order=result[columns[0]].dims).reset_index()
    return Sheet(list(table.columns), table.itertuples(index=False))


def derived_answer(
    result: xr.Dataset,
    subject: str,
    lead: Sequence[Block],
    plot: Callable[[], Figure],
    columns: Sequence[str],
    verdict: Verdict | None = None,
    caption: str = "",
) -> Answer:
    """The answer of a dataset that holds its case. Its sheet has the variables `columns`.

    A page shows the plot if it has a `caption`.
    """
    about = result.attrs
    version, digest = str(about["riskengine_version"]), str(about["input_digest"])

    def sections() -> Iterator[Section]:
        from riskengine.report.answers.risk.sections import input_section

        yield Section("Plot", [Picture(plot, caption)] * bool(caption))
        yield input_section(inputs_of(result))
        yield provenance(version, digest, [])

    return Answer(
        kind=str(about["kind"]),
        title=str(about["title"]).strip(),
        subject=subject,
        verdict=verdict,
        lead=lead,
        sections=sections,
        diagnostics=from_attributes(about),
        read_logs=read_logs_from_json(about.get("tables")),
        data=lambda: _as_json(result) | ({"verdict": vars(verdict)} if verdict else {}),
        sheets=lambda: {"Table": _sheet(result, columns)},
        plot=plot,
        result=result,
        version=version,
        digest=digest,
    )
