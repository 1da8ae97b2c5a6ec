"""Where a location's tracked usage could make its due time too late, and what it assumes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from riskengine.core.diagnostics import Diagnostic, Severity
from riskengine.core.spelling import section
from riskengine.decision.aircraft.location import Location
from riskengine.decision.aircraft.usage import UsageLog
from riskengine.model.case import Case
from riskengine.model.records.base import Array

# A log is stale once the aircraft has flown this share of a year since its last record.
STALE_YEARS = 2 / 12
# A usage since new that is outside these is more likely a mistake of units than a fact.
_MILDEST_LIKELY, _HARSHEST_LIKELY = 0.2, 5.0
# A stretch with a usage under this has recorded next to nothing, if it lasts these many hours.
_NO_USAGE, _LONG_STRETCH = 0.1, 50.0
# One usage is notably milder than another if it is under this share of it.
_MILDER = 0.8
# A factor on usage takes credit for mild flying if its median is under this.
_TAKES_CREDIT = 0.98


def usage_diagnostics(
    location: Location, case: Case, hours: float, hours_per_year: float
) -> Iterator[Diagnostic]:
    """Those of a location with the base `case`, whose aircraft has flown `hours`."""
    log = location.usage_log
    if log is None and location.future_usage is None:
        return
    yield from _of_future(location)
    if not location.has_own_loads:
        statement = (
            "Its usage changes only how fast cracks grow. The loads are unchanged: the largest "
            "stress in a flight is still the case's. If harsher flying also brings higher "
            "stresses, the risk is too low."
        )
        yield Diagnostic("usage-leaves-loads", statement)
    if log is not None:
        yield from _of_staleness(location, log, hours, hours_per_year or log.recent_hours)
        yield from _of_size(location, log)
        yield from _of_flat_stretches(log)
        yield from _of_scatter(log, case)


def _of_future(location: Location) -> Iterator[Diagnostic]:
    log, stated = location.usage_log, location.future_usage
    past = location.usage or 1.0
    if log is not None:
        past = max(log.average_usage, log.recent_usage)
        if stated is None:
            period = "over its last twelve months" if len(log.hours) > 1 else "since new"
            statement = (
                f"Its future usage is taken to be its average {period}. If its flying will change, "
                "give a Future usage in the fleet sheet."
            )
            yield Diagnostic("future-usage-assumed", statement)
    future = stated or (log.recent_usage if log else past)
    if future < _MILDER * past:
        statement = (
            f"Its future usage is over {1 - _MILDER:.0%} milder than its past. If it flies as hard "
            "as it has before, it comes due before its date. Check its Future usage."
        )
        yield Diagnostic("future-usage-milder", statement)


def _of_staleness(
    location: Location, log: UsageLog, hours: float, hours_per_year: float
) -> Iterator[Diagnostic]:
    years = (hours - log.hours[-1]) / hours_per_year
    if years <= STALE_YEARS:
        return
    is_mild = log.usage_since_last_record(location.future_usage) < max(log.average_usage, 1) * 0.95
    length = "a year's" if years > 1 else "two months'"
    statement = (
        f"Its usage log is stale: it stops more than {length} flying short of today's hours. "
        "Those hours are taken to be like the last twelve months that were logged, or like its "
        "future usage if that is harsher. Bring the log up to date."
    )
    severity: Severity = "blocking" if years > 1 and is_mild else "warning"
    yield Diagnostic("usage-log-stale", statement, severity=severity)


def _of_size(location: Location, log: UsageLog) -> Iterator[Diagnostic]:
    usage = log.average_usage
    if not _MILDEST_LIKELY <= usage <= _HARSHEST_LIKELY:
        statement = (
            f"Its equivalent hours are {usage:.2g} times its airframe hours. Check that they count "
            "from new, and the hours that a fatigue index of 100 stands for."
        )
        yield Diagnostic(
            "usage-implausible", statement, severity="blocking" if usage < 1 else "warning"
        )
    if location.usage is not None and abs(location.usage / usage - 1) > 0.02:
        statement = (
            "Its usage is tracked, so the sheet's Usage, which differs, is not used. If that is a "
            "factor for this location, put it in the equivalent hours or in the case. Otherwise "
            "leave its cell blank."
        )
        is_lost = usage < _MILDER * location.usage
        yield Diagnostic(
            "usage-column-not-used", statement, severity="blocking" if is_lost else "warning"
        )


def _rounding_step(totals: Array) -> float:
    """The largest step of which every total is a whole multiple, by Euclid's algorithm."""
    step, negligible = 0.0, 1e-7 * totals[-1]
    for total in totals.tolist():
        while total > negligible:
            step, total = total, abs(math.remainder(step, total))
    return step


def _of_flat_stretches(log: UsageLog) -> Iterator[Diagnostic]:
    """A recorder that has failed leaves the equivalent hours still, while the aircraft flies."""
    hours, equivalent = log.from_new()
    flown, gained = np.diff(hours), np.diff(equivalent)
    is_flat = gained < _NO_USAGE * flown
    if not is_flat.any() or log.average_usage < _MILDEST_LIKELY:
        return
    # A fatigue index that is rounded stands still between its steps. The last total is left out,
    # since it may be the fleet sheet's, which is rounded in its own way.
    step = min(_rounding_step(equivalent[:-1]), 0.01 * equivalent[-1])
    for is_still, group in itertools.groupby(range(flown.size), is_flat.__getitem__):
        indexes = list(group)
        start, end = hours[indexes[0]], hours[indexes[-1] + 1]
        if is_still and end - start > max(_LONG_STRETCH, 3 * step):
            statement = (
                f"Its usage log gains next to nothing from {start:,.0f} to {end:,.0f} airframe "
                "hours. If that flying went unrecorded, estimate it, and add it to every later row."
            )
            yield Diagnostic("usage-not-recorded", statement)
            return


def _of_scatter(log: UsageLog, case: Case) -> Iterator[Diagnostic]:
    of_case = case.scatter.usage if case.scatter else None
    key = f"usage_scatter in a study's {section('[fleet]')}"
    if log.scatter is None and of_case is not None:
        statement = (
            "The case's own factor on usage still applies in full, on top of the tracked usage. To "
            f"keep only what tracking does not measure, give that as {key}."
        )
        yield Diagnostic("usage-scatter-kept", statement)
    elif of_case is not None:
        statement = (
            f"The case's own factor on usage is replaced by {key}. Its scatter of growth and of "
            "stress stays."
        )
        yield Diagnostic("usage-scatter-replaced", statement)
    factor = log.scatter or of_case
    median = 1.0 if factor is None else float(factor.from_score([0.0])[0])
    if median < _TAKES_CREDIT:
        statement = (
            f"Its tracked usage is multiplied by a factor whose median is {median:.3g}. If that "
            f"stands for mild flying, the credit is taken twice. Give {key} a median of 1."
        )
        yield Diagnostic("usage-credited-twice", statement)
