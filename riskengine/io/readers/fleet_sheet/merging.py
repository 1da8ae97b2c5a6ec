"""One location's findings from the sheet and its log, in order, with each inspection once."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from riskengine.core.text import with_unit
from riskengine.decision.aircraft.location import InspectionRecord
from riskengine.io.readers.fleet_sheet.findings import Airframe, FindingCell

# Hours that are estimated from a date or from flights may be wrong by this share.
_NEAR_IN_TIME = 0.1


def _leave_out(cell: FindingCell, reason: str, *, code: str = "", tail: str = "") -> None:
    where = cell.table.where(np.arange(len(cell.table)) == cell.row, cell.column)
    cell.table.note("left out", where, reason, code=code, tails=[tail])


def _refuse_contradiction(kept: InspectionRecord, cell: FindingCell, airframe: Airframe) -> None:
    new, table, tail = cell.finding, cell.table, airframe.tail
    if new.size and kept.size and new.size != kept.size:
        other = with_unit(kept.size, airframe.length)
        problem = f"differs from another finding on {tail} at the same hours, {other}"
        fix = "keep one: the largest, if they are different cracks"
        raise table.error(cell.row, cell.column, problem, fix)
    # One method may miss a crack that another finds.
    if new.is_crack != kept.is_crack and new.method == kept.method:
        problem = f"contradicts another finding on {tail} at the same hours"
        raise table.error(cell.row, cell.column, problem, "keep one")


def _on_one_flight(
    kept: InspectionRecord, cell: FindingCell, airframe: Airframe
) -> InspectionRecord:
    """One record for two findings on the same flight. It is the one that says more of a crack."""
    _refuse_contradiction(kept, cell, airframe)
    new = cell.finding
    if new.size and kept.size and new.repaired != kept.repaired:
        reason = "two records of one crack disagree on its repair, and it is taken as repaired"
        _leave_out(cell, reason, code="records-disagree", tail=airframe.tail)
    else:
        _leave_out(cell, "it is on the flight of another finding, and counts with it")
    says_more = new.size or (new.is_crack and not kept.is_crack)
    return (new if says_more else kept).replace(repaired=new.repaired or kept.repaired)


def _warn_of_unpaired(cells: Sequence[FindingCell], airframe: Airframe) -> None:
    """Warn if the sheet and its log may have one inspection, at two different times.

    That happens where one of them has a date or flights, which are turned into hours.
    """
    if len({id(cell.table) for cell in cells}) < 2:
        return
    for one, other in itertools.combinations(cells, 2):
        if one.table is other.table or one.finding.is_crack != other.finding.is_crack:
            continue
        gap = abs(one.finding.hours - other.finding.hours)
        if gap <= _NEAR_IN_TIME * one.finding.hours and not (
            _is_in_both(one, cells, airframe) or _is_in_both(other, cells, airframe)
        ):
            reason = (
                "the sheet and its log have like findings at slightly different times, and both "
                "count. If they are one inspection, give both the same hours"
            )
            tails = [airframe.tail]
            one.table.note("assumed", "", reason, code="inspections-close-together", tails=tails)
            return


def _is_in_both(cell: FindingCell, cells: Sequence[FindingCell], airframe: Airframe) -> bool:
    """Whether the other table has a finding within a flight of this one."""
    times = (each.finding.hours for each in cells if each.table is not cell.table)
    return any(abs(hours - cell.finding.hours) <= airframe.per_flight for hours in times)


def in_order(cells: Sequence[FindingCell], airframe: Airframe) -> tuple[InspectionRecord, ...]:
    """One location's findings in order, with one for each flight, however often it is recorded."""

    def flight_of(cell: FindingCell) -> int:
        return math.floor(cell.finding.hours / airframe.per_flight + 0.5)

    _warn_of_unpaired(cells, airframe)
    kept: list[InspectionRecord] = []
    last_flight = -1
    for cell in sorted(cells, key=flight_of):
        has_known_crack = kept and kept[-1].is_crack and not kept[-1].repaired
        if flight_of(cell) == last_flight:
            kept[-1] = _on_one_flight(kept[-1], cell, airframe)
        elif has_known_crack and not cell.finding.is_crack:
            reason = (
                "finding nothing earns no credit after a crack that is not recorded as repaired"
            )
            _leave_out(cell, reason, code="clear-finding-after-crack", tail=airframe.tail)
        else:
            kept.append(cell.finding)
            last_flight = flight_of(cell)
    return tuple(kept)
