"""The HTML report of one or more cases or results, of any kind."""

from __future__ import annotations

import html
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from riskengine.core.diagnostics import Diagnostic, merged
from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.core.spelling import option
from riskengine.core.text import digest_of
from riskengine.io.case import load_case
from riskengine.io.files import PathLike, write_text
from riskengine.io.kinds import kind_of_file
from riskengine.io.netcdf import load_result
from riskengine.model.case import Case
from riskengine.model.records.table import read_logs_of
from riskengine.report.answer import Answer, Verdict
from riskengine.report.registry import describe, needing_whole_results, options_of
from riskengine.report.render.html import document
from riskengine.report.request import ReportRequest
from riskengine.solver.dispatch import full_result
from riskengine.version import __version__

MOST_SOURCES = 100
_WORST_FIRST = ("exceeded", "unproven", "within", "estimate")
_UNTITLED = {"risk": "Untitled case", "simulation": "Untitled fleet"}

_Progress = Callable[[int, int], None] | None


@dataclass(frozen=True)
class Report:
    """A report: its page, and what that says as data."""

    kind: str
    """The kind of result, such as "risk" or "batch", or "several" if there is more than one."""
    title: str
    """The title of the page."""
    verdict: Verdict
    """The statement that opens the page. Of several results, it is the worst of theirs."""
    warnings: tuple[Diagnostic, ...]
    """The diagnostics, worst first."""
    riskengine_version: str
    """The version that computed the result."""
    input_digest: str
    """The SHA-256 digest of the result's inputs."""
    figures: dict[str, Any] = field(repr=False)
    """The numbers behind the verdict, keyed as `--json` prints them. For several results,
    `figures["answers"]` lists the fields of each one's own report, but for its page."""
    html: str = field(repr=False)
    """The page, which needs no other file."""

    __repr__ = brief_repr

    def save(self, path: PathLike) -> None:
        """Write the page. An earlier file at `path` stays whole unless the write succeeds."""
        write_text(path, self.html)

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook.
        frame = 'sandbox title="Report" style="width: 100%; height: 40rem; border: 0"'
        return f'<div><iframe {frame} srcdoc="{html.escape(self.html)}"></iframe></div>'


def build_report(
    sources: Sequence[Any], request: ReportRequest, progress: _Progress = None
) -> Report:
    """Report on cases and results, each of which may be given as the path of its file."""
    if not 1 <= len(sources) <= MOST_SOURCES:
        fix = f"give from 1 to {MOST_SOURCES}. For more cases than that, run a batch"
        raise InputError(f"there are {len(sources):,} results to report on", fix, "source")
    answers = _answers(sources, request, progress)
    if request.title and len(answers) == 1:
        answers = [replace(answers[0], title=request.title)]
    with needing_whole_results():
        parts = [_without_page(answer) for answer in answers]
        report = parts[0] if len(parts) == 1 else _joined(parts)
        title = request.title or report.title
        return replace(report, title=title, html=document(answers, title))


def _answers(sources: Sequence[Any], request: ReportRequest, progress: _Progress) -> list[Answer]:
    """Each source's answer. An option that none of them takes is refused."""
    offered = {
        "limits": tuple(sorted(set(request.limits))),
        "aircraft": request.aircraft,
        "severity": request.severity,
        "matrix": request.matrix,
    }
    given = {name: value for name, value in offered.items() if value}
    answers, unused = [], set(given)
    for source in sources:
        path = source if isinstance(source, str | os.PathLike) else None
        try:
            opened = source if path is None else _opened(path, progress)
            taken = set(given) if isinstance(opened, Case) else options_of(opened) & set(given)
            answers.append(_answer(opened, {name: given[name] for name in taken}, progress))
        except InputError as error:
            raise error.within(path) from None
        unused -= taken
    if unused:
        problem = f"does not apply to a result of the kind {answers[0].kind!r}"
        raise InputError(problem, "leave it out", option(min(unused)))
    return answers


def _opened(path: PathLike, progress: _Progress) -> Any:
    """The case or the result that a file holds. A study, or a case for `grow` alone, is run."""
    kind = kind_of_file(path)
    if kind == "study":
        from riskengine.decision.study.run import solve_study
        from riskengine.io.study import load_study

        return solve_study(load_study(path), progress=progress)
    if kind == "growth":
        from riskengine.decision.crack_growth import grow
        from riskengine.io.growth_case import load_growth_case

        return grow(load_growth_case(path))
    return load_result(path) if kind == "result" else load_case(path)


def _answer(source: Any, options: dict[str, Any], progress: _Progress) -> Answer:
    if isinstance(source, Case):
        answer = describe(full_result(source, progress=progress), is_stored=False, **options)
        return answer.adding(read_logs=read_logs_of(source))
    with needing_whole_results():
        return describe(source, **options)


def _without_page(answer: Answer) -> Report:
    """One answer's report, with its `html` still to be filled in."""
    verdict = answer.verdict
    if verdict is None:  # Its first paragraph stands in for a verdict.
        paragraphs = (block for block in answer.lead if block and isinstance(block, str))
        headline = next(paragraphs, answer.subject)
        verdict = Verdict("estimate", None, headline).given(answer.diagnostics)
    return Report(
        kind=answer.kind,
        title=answer.title or _UNTITLED.get(answer.kind, answer.subject),
        verdict=verdict,
        warnings=merged(answer.diagnostics),
        riskengine_version=answer.version or __version__,
        input_digest=answer.digest,
        figures=answer.figures(is_brief=True),
        html="",
    )


def _joined(parts: Sequence[Report]) -> Report:
    """The report of several results. The worst verdict leads, and the others are its details."""
    worst = min(parts, key=lambda part: _WORST_FIRST.index(part.verdict.status))
    others = [part for part in parts if part is not worst]
    verdict = replace(
        worst.verdict,
        headline=f"{worst.title}: {worst.verdict.headline}",
        details=tuple(f"{part.title} ({part.kind}): {part.verdict.headline}" for part in others),
    )
    warnings = merged(each.about(part.title) for part in parts for each in part.warnings)
    return Report(
        kind="several",
        title=f"Report on {len(parts):,} results",
        verdict=verdict.given(warnings),
        warnings=warnings,
        riskengine_version=__version__,
        input_digest=digest_of("\n".join(part.input_digest for part in parts)),
        figures={"answers": [_as_data(part) for part in parts]},
        html="",
    )


def _as_data(report: Report) -> dict[str, Any]:
    fields = {**vars(report), "verdict": vars(report.verdict)}
    del fields["html"]
    return fields
