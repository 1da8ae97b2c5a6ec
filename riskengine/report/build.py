"""The HTML report of one or more cases or results, of any kind."""

from __future__ import annotations

import html
import itertools
import numbers
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.decision.classification.rarm import RiskMatrix
from riskengine.decision.classification.schemes import rarm_scheme, severity_letter
from riskengine.decision.runs import LOWEST_LIMIT
from riskengine.io.case import load_case
from riskengine.io.files import PathLike, write_text
from riskengine.io.kinds import kind_of_file
from riskengine.io.netcdf import load_result
from riskengine.model.case import Case
from riskengine.model.table import read_logs_of
from riskengine.report.answer import Answer, Verdict
from riskengine.report.answers.inputs import digest_of
from riskengine.report.registry import describe, needing_whole_results, options_of
from riskengine.report.render.html import document
from riskengine.solver.dispatch import sfpof
from riskengine.version import __version__

MOST_LIMITS = 20
MOST_SOURCES = 100
_WORST_FIRST = ("exceeded", "unproven", "within", "estimate")
_UNTITLED = {"risk": "Untitled case", "simulation": "Untitled fleet"}


@dataclass(frozen=True)
class Report:
    """A report: the page as `html`, and what it says as data.

    `kind`, `riskengine_version` and `input_digest` are those of the result. `figures` holds the
    numbers behind the `verdict`, keyed as `--json` prints them. A report of several results is of
    the kind "several": it has the worst of their verdicts, and each one's facts in
    `figures["answers"]`.
    """

    kind: str
    title: str
    verdict: Verdict
    warnings: tuple[str, ...]
    riskengine_version: str
    input_digest: str
    figures: dict[str, Any] = field(repr=False)
    html: str = field(repr=False)

    __repr__ = brief_repr

    def save(self, path: PathLike) -> None:
        """Write the page. An earlier file at `path` stays whole unless the write succeeds."""
        write_text(path, self.html)

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook.
        frame = 'sandbox title="Report" style="width: 100%; height: 40rem; border: 0"'
        return f'<div><iframe {frame} srcdoc="{html.escape(self.html)}"></iframe></div>'


def _checked_limits(limits: Iterable[float] | None) -> tuple[float, ...]:
    given = [limits] if isinstance(limits, numbers.Real | str) else () if limits is None else limits
    listed: list[Any] = list(itertools.islice(given, MOST_LIMITS + 1))
    if len(listed) > MOST_LIMITS:
        raise InputError("is given too often", f"give at most {MOST_LIMITS}", "limit")
    for limit in listed:
        if not (isinstance(limit, numbers.Real) and LOWEST_LIMIT <= float(limit) < 1):
            fix = f"give a probability per flight from {LOWEST_LIMIT:g} to below 1"
            raise InputError(f"{limit!r} is not allowed", fix, "limit")
    return tuple(sorted(set(map(float, listed))))


def _opened(source: Any, progress: Any) -> Any:
    """What a path holds. A study, or a case for `grow` alone, is worked out."""
    if not isinstance(source, str | os.PathLike):
        return source
    kind = kind_of_file(source)
    if kind == "study":
        from riskengine.decision.study.run import run_study
        from riskengine.io.study import load_study

        return run_study(load_study(source), progress=progress)
    if kind == "growth":
        from riskengine.decision.crack_growth import grow
        from riskengine.io.growth_case import load_growth_case

        return grow(load_growth_case(source))
    return load_result(source) if kind == "result" else load_case(source)


def _answer(source: Any, options: dict[str, Any], progress: Any) -> Answer:
    if isinstance(source, Case):
        answer = describe(sfpof(source, progress=progress), is_stored=False, **options)
        return answer.adding(read_logs=read_logs_of(source))
    taken = options_of(source)
    with needing_whole_results():
        return describe(source, **{key: value for key, value in options.items() if key in taken})


def _answers(sources: Sequence[Any], options: dict[str, Any], progress: Any) -> list[Answer]:
    """Each option goes to the results that it applies to, and must apply to one."""
    answers, unused = [], set(options)
    for source in sources:
        try:
            opened = _opened(source, progress)
            unused -= set(options) if isinstance(opened, Case) else options_of(opened)
            answers.append(_answer(opened, options, progress))
        except InputError as error:
            is_flag = error.field in ("aircraft", "severity", "matrix")
            has_name = isinstance(source, str | os.PathLike) and not is_flag
            raise error.within(source if has_name else None) from None
    for key in sorted(unused):
        problem = f"does not apply to a result of the kind {answers[0].kind!r}"
        raise InputError(problem, "leave it out", key.removesuffix("s"))
    return answers


def _facts(answer: Answer) -> dict[str, Any]:
    """The fields of one answer's `Report`, but for its page."""
    opening = next((block for block in answer.lead if block and isinstance(block, str)), "")
    return {
        "kind": answer.kind,
        "title": answer.title or _UNTITLED.get(answer.kind, answer.subject),
        "verdict": answer.verdict or Verdict("estimate", None, opening or answer.subject),
        "warnings": tuple(answer.diagnostics),
        "riskengine_version": answer.version or __version__,
        "input_digest": answer.digest,
        "figures": dict((answer.brief or answer.data)()),
    }


def _several(parts: list[dict[str, Any]]) -> dict[str, Any]:
    worst = min(parts, key=lambda part: _WORST_FIRST.index(part["verdict"].status))
    others = (part for part in parts if part is not worst)
    lines = tuple(f"{p['title']} ({p['kind']}): {p['verdict'].headline}" for p in others)
    own = worst["verdict"]
    verdict = Verdict(
        own.status, own.limit, f"{worst['title']}: {own.headline}", lines, own.caveats
    )
    return {
        "kind": "several",
        "title": f"Report on {len(parts):,} results",
        "verdict": verdict,
        "warnings": tuple(f"{p['title']}: {line}" for p in parts for line in p["warnings"]),
        "riskengine_version": __version__,
        "input_digest": digest_of("\n".join(part["input_digest"] for part in parts)),
        "figures": {"answers": [{**part, "verdict": vars(part["verdict"])} for part in parts]},
    }


def html_report(
    source: Any,
    *,
    limits: Iterable[float] | None = None,
    aircraft: str | None = None,
    severity: str | None = None,
    matrix: RiskMatrix | None = None,
    progress: Callable[[int, int], None] | None = None,
    title: str | None = None,
) -> Report:
    """Report on a case, a result of any kind, the path of either or of a study, or a list of those.

    A case is solved, with `progress(done, total)` called meanwhile. A result keeps its own
    numbers, version and digest. `limits` are per flight, and the verdict is about the lowest: by
    default they are the case's, or 1e-7 and 1e-5 for a batch. `aircraft` and `severity` add a
    location's RARM index, under `matrix` or the provisional one. `title` replaces the page's own.
    """
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not 1 <= len(sources) <= MOST_SOURCES:
        fix = f"give from 1 to {MOST_SOURCES}; `batch` takes many cases"
        raise InputError(f"has {len(sources):,} results", fix, "source")
    if aircraft is not None:
        rarm_scheme(aircraft)
    given = {
        "limits": _checked_limits(limits) or None,
        "aircraft": aircraft,
        "severity": None if severity is None else severity_letter(severity),
        "matrix": matrix,
    }
    answers = _answers(sources, {k: v for k, v in given.items() if v is not None}, progress)
    if title and len(answers) == 1:
        answers = [replace(answers[0], title=title)]
    with needing_whole_results():
        parts = [_facts(answer) for answer in answers]
        facts = parts[0] if len(parts) == 1 else _several(parts)
        facts["title"] = title or facts["title"]
        return Report(**facts, html=document(answers, facts["title"]))
