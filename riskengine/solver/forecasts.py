"""Whether a case may forecast a measured crack, and whether its readings suit its wander.

A crack's rate varies along its path. A case that leaves `scatter.wander` out takes precise readings
to fix the rate for good, and real cracks then break on flights to which it gives 1e-30.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

from scipy import special

from riskengine.core.diagnostics import Diagnostic, Severity
from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.model.case import Case
from riskengine.model.scatter import VIRKLER_WANDER, TimeScatter, is_random
from riskengine.model.service.history import Observation
from riskengine.solver.curve import RiskCurve, risk_curve
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature.wander.beliefs import FindingChances, outcomes

# The limit of a case that has none.
_DEFAULT_LIMIT = 1e-7
# The due time with wander is found at this tolerance, or at the case's own if that is looser. The
# risk rises so steeply that this moves it by a few parts in a thousand.
_ROUGH_TOLERANCE = 0.03
# Readings contradict a wandering crack if they had a lower chance than this.
_VERY_UNLIKELY = 1e-4
# Real cracks stall more often than the model allows, so a small reading blocks only below this.
_PAST_BELIEF = 1e-10


def forecast_diagnostics(case: Case, curve: RiskCurve | None = None) -> list[Diagnostic]:
    """What is wrong with the way in which a case treats its measured cracks.

    `curve` is the case's own, if that is at hand. It saves solving the case again.
    """
    if not _has_measurement(case):
        return []
    wander = case.scatter.wander if case.scatter else None
    measured = [each.case for each in case.location_groups() if _has_measurement(each.case)]
    if wander is None:
        return list(_wander_not_given(case, measured, curve))
    if wander == 0 or case.has_coupled_cracks:
        return []
    return [each for own in measured for each in _of_readings(own)]


def _has_measurement(case: Case) -> bool:
    return case.history is not None and any(each.size for each in case.history.inspection)


@functools.lru_cache(maxsize=16)
def _of_readings(case: Case) -> tuple[Diagnostic, ...]:
    """Whether the later readings of each crack at one location suit the earlier ones."""
    repeated = [own[1:] for own in readings_by_part(case) if len(own) > 1]
    if not repeated:
        return ()
    by_field = {each.observation.field: each for each in outcomes(Plan.of(case))}
    chances = ([by_field[each.field] for each in later] for later in repeated)
    return tuple(found for later in chances for found in _unlikely_readings(later))


def readings_by_part(case: Case) -> list[list[Observation]]:
    """The measurements of each part that has been fitted. The last is the part in service."""
    assert case.history is not None
    observations = case.history.observations(case.usage.hours_per_flight)
    fitted = [each.start for each in case.epochs() if each.is_renewed and each.start <= case.today]
    return [
        [each for each in observations if each.finding.size and start < each.flight <= end]
        for start, end in zip(fitted, [*fitted[1:], case.today], strict=True)
    ]


def _what_needs_wander(case: Case) -> str | None:
    *removed, in_service = readings_by_part(case)
    if in_service:
        return "forecasts a measured crack that is still in the part"
    scatter = case.scatter or TimeScatter()
    if is_random(scatter.usage) or is_random(scatter.stress):
        # A rate is learnt from two known sizes. A fixed size at fitting is one of them.
        fitted = (epoch.parts[0].size for epoch in case.epochs() if epoch.is_renewed)
        for readings, size in zip(removed, fitted, strict=False):
            if len({each.flight for each in readings}) + (not is_random(size)) > 1:
                return "learns the aircraft's growth rate from the readings of a crack"
    return None


def _wander_not_given(
    case: Case, locations: Sequence[Case], curve: RiskCurve | None
) -> Iterator[Diagnostic]:
    what = next(filter(None, map(_what_needs_wander, locations)), None)
    if what is not None:
        # Several cracks are sampled, and a due time would then take minutes to find.
        due_times = "" if case.beyond_one_curve() else f"{_due_times(case, curve)} "
        statement = (
            f"The case {what}. Real cracks speed up and slow down at random (wander), and the case "
            f"leaves that out. {due_times}"
            f"Give {section('[scatter]')} a wander: fitted to tests, or {VIRKLER_WANDER} from "
            "Virkler's panels, or 0 to state that there is none."
        )
        yield Diagnostic("wander-not-given", statement, ["scatter.wander"])


def _due_times(case: Case, curve: RiskCurve | None) -> str:
    """A sentence that sets the case's due time beside that with Virkler's wander."""
    limit = min(case.analysis.limits, default=_DEFAULT_LIMIT)
    methods = case.analysis.methods
    method = "lincoln" if "lincoln" in methods else methods[0]
    scatter = (case.scatter or TimeScatter()).replace(wander=VIRKLER_WANDER)
    rough = case.analysis.replace(tolerance=max(case.analysis.tolerance, _ROUGH_TOLERANCE))
    try:
        if (
            curve
            and curve.is_exact
            and method in curve.methods
            and curve.last >= _last_flight(case)
        ):
            steady = _due_time(case, curve, method, limit)
        else:
            steady = _solved_due_time(case, method, limit)
        wandering = _solved_due_time(case.replace(scatter=scatter, analysis=rough), method, limit)
    except InputError:
        return "With Virkler's wander, its due time could not be found."
    judged = f"By {method} and a limit of {limit:.3g}"
    if steady == wandering:
        return f"{judged}, it is due {steady}, with Virkler's wander or without it."
    return f"{judged}, it is due {steady}. With Virkler's wander, it is due {wandering}."


@functools.lru_cache(maxsize=32)
def _solved_due_time(case: Case, method: str, limit: float) -> str:
    curve = risk_curve(case, methods=[method], last=_last_flight(case))
    return _due_time(case, curve, method, limit)


def _last_flight(case: Case) -> int:
    return max(case.horizon, case.today + 1)


def _due_time(case: Case, curve: RiskCurve, method: str, limit: float) -> str:
    """The end of the last flight before the limit is passed, in words."""
    last, hours = _last_flight(case), case.usage.hours_per_flight
    first_above = curve.first_above(method, limit, case.today + 1, last)
    if first_above is None:
        return f"after {last * hours:,.0f} h"
    if first_above == case.today + 1:
        return "today"
    return f"at {(first_above - 1) * hours:,.0f} h"


def _unlikely_readings(later: Sequence[FindingChances]) -> Iterator[Diagnostic]:
    """Judge the readings of one crack after its first, each by those before it."""
    threshold = _VERY_UNLIKELY / len(later)
    for each in later:
        if each.as_small < threshold:
            statement = (
                "This reading is far smaller than the earlier ones lead to, even with wander. "
                "Check its size, its time and its sizing error. If it is wrong, the crack is taken "
                "to be smaller and slower than it is."
            )
            severity: Severity = "blocking" if each.as_small < _PAST_BELIEF else "warning"
            subjects = [each.observation.field]
            yield Diagnostic("crack-lags-model", statement, subjects, severity=severity)
    # Each reading's normal score is independent of the others, so their sum shows a trend.
    scores = [-float(special.ndtri(min(max(each.as_large, 1e-300), 1 - 1e-6))) for each in later]
    together = float(special.ndtr(-sum(scores) / math.sqrt(len(scores))))
    chance = min(together, len(later) * min(each.as_large for each in later))
    if chance < _VERY_UNLIKELY:
        statement = (
            "The measured crack grows faster than the model allows, even with wander. The chance "
            f"of such readings is under {max(chance * 2, 1e-15):.0e}, so the risk may be too low. "
            f"Check them, then {section('[growth]')}, and widen the growth factor in "
            f"{section('[scatter]')}."
        )
        yield Diagnostic("crack-outgrows-model", statement, ["history"], severity="blocking")
