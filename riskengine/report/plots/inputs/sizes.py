"""Panels of the flaws that a part starts with: when new, and after a repair."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from scipy import special

from riskengine.model.case import Case
from riskengine.model.distributions import Distribution
from riskengine.model.sizes.eifs import initial_sizes
from riskengine.model.sizes.ttcs import Ttcs
from riskengine.report.plots.inputs.lines import (
    RAREST,
    cumulative,
    distinct,
    exceedance,
    kind_name,
    modification_name,
    size_label,
)
from riskengine.report.plots.panels import Line, Panel


def size_panels(case: Case) -> Iterator[Panel]:
    """The initial sizes, the sizes after repair, and any time to crack size."""
    caption = "the crack in a new part. The risk comes from its far tail."
    yield _size_panel(case, "Initial size (EIFS)", caption, _initial_sizes(case))
    caption = "the crack that a repair or a modification leaves."
    yield _size_panel(case, "Size after repair", caption, distinct(_repair_sizes(case)))
    if isinstance(case.eifs, Ttcs):
        yield _time_to_crack(case, case.eifs)


def _size_panel(case: Case, title: str, caption: str, sizes: Mapping[str, Distribution]) -> Panel:
    return Panel(
        title,
        caption,
        xlabel=size_label(case),
        ylabel="Chance of a larger crack",
        lines=[exceedance(name, size) for name, size in sizes.items()],
        log="xy",
        marks=[("x", case.original_part().critical_crack, "critical size")],
        ylim=(RAREST, 2),
    )


def _initial_sizes(case: Case) -> dict[str, Distribution]:
    epoch, part = case.epochs()[0], case.original_part()
    sizes = {"as built": initial_sizes(case.eifs, part.curve, case.usage.hours_per_flight)}
    if epoch.life_evidence and not epoch.is_joint:
        sizes["given the findings"] = part.size
    if case.continuing_damage and case.continuing_damage.size:
        sizes["second crack"] = case.continuing_damage.size
    return sizes


def _repair_sizes(case: Case) -> Iterator[tuple[str, Distribution | None]]:
    """Each thing that can leave a new flaw, with that flaw if it has one."""
    for index, kind in enumerate(case.inspection):
        if not isinstance(kind.repair, tuple):
            yield kind_name(case, index), kind.repair
    for repair in case.repair_type:
        yield repair.name, repair.size
    for index, change in enumerate(case.modification):
        yield modification_name(case, index), change.size
    if case.history:
        past = [finding.repair for finding in case.history.inspection if finding.repair]
        for number, size in enumerate(past, start=1):
            yield f"past repair {number}", size
    if case.continuing_damage:
        yield "second crack", case.continuing_damage.repair_size


def _time_to_crack(case: Case, ttcs: Ttcs) -> Panel:
    curve, hours = case.original_part().curve, case.usage.hours_per_flight
    life = ttcs.life_distribution(curve, hours)
    lines = [cumulative("", life, low=-5.0)]
    if ttcs.anchor is not None:
        share = ttcs.anchor.cracked / ttcs.anchor.inspected
        name = f"{ttcs.anchor.cracked:,} cracked of {ttcs.anchor.inspected:,}"
        lines.append(Line(name, life.from_score([special.ndtri(share)]), [share], is_points=True))
    elif ttcs.findings:
        findings = ttcs.regressed_findings(curve, hours)
        times = findings.times[findings.sizes > 0]
        lines.append(
            Line("cracks found, placed on the fit", times, life.cdf(times), is_points=True)
        )
    return Panel(
        "Time to crack size",
        f"the time to reach {ttcs.crack:g} {case.units.length}, which gives the initial sizes.",
        xlabel=ttcs.time.capitalize(),
        ylabel="Share cracked",
        lines=lines,
        log="y",
    )
