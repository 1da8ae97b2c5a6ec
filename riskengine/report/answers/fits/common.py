"""What the descriptions of the fits share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from riskengine.core.diagnostics import Diagnostic, as_diagnostic
from riskengine.core.read_log import ReadLog
from riskengine.report.answer import Answer, Block, Picture, Section, Sheet, Verbatim
from riskengine.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def sheet_of(rows: Sequence[Mapping[str, Any]]) -> Sheet:
    """The rows that --json lists, for a spreadsheet."""
    return Sheet(list(rows[0]) if rows else [], [list(row.values()) for row in rows])


def source_of(read_logs: Sequence[ReadLog]) -> str:
    """The name of the table that was fitted, which is the last to be read."""
    return read_logs[-1].source if read_logs else ""


def fit_answer(
    kind: str,
    fit: Any,
    *,
    title: str,
    lead: Sequence[Block],
    toml: str,
    data: Callable[[], Mapping[str, Any]],
    sheets: Callable[[], Mapping[str, Sheet]],
    plot: Callable[[], Figure],
    method: str,
    diagnostics: Iterable[Diagnostic] = (),
) -> Answer:
    """A fit's answer. It ends with `toml`, the block for a case, and has each table's read log.

    `method` is the caption of the plot on a page. `diagnostics` are added to the fit's own.
    """
    return Answer(
        kind=kind,
        title=title,
        subject=source_of(fit.accounts),
        lead=[*lead, Verbatim(toml)],
        sections=lambda: [Section("The fit", [Picture(plot, method)])],
        diagnostics=(*map(as_diagnostic, fit.warnings), *diagnostics),
        read_logs=fit.accounts,
        data=lambda: {**data(), "toml": toml},
        sheets=sheets,
        plot=plot,
        toml=toml.rstrip(),
        version=__version__,
    )
