"""How one location's verdict is reached, and the tables that stand under it."""

from __future__ import annotations

from collections.abc import Iterator

from riskengine.core.text import clipped, counted, listed
from riskengine.report.answer import Block, Status, TextTable, Verdict
from riskengine.report.answers.risk.reading import STANDARD_ERRORS, JudgedCurve
from riskengine.report.words import chance, number

_LIMITS_ABREAST = 2


def _doubts(reading: JudgedCurve) -> Iterator[str]:
    clock = reading.clock
    if clock.today >= reading.horizon:
        yield (
            f"Today is {clock.at(clock.today)}, so every flight here is past. Give a horizon, "
            "counted from new, that lies ahead."
        )
    if reading.unsearched:
        points = counted(reading.result.sizes["flight"], "report point")
        yield (
            f"The curve was seen at {points} only, because {reading.unsearched}. On other flights "
            "it may be higher, and cross a limit sooner."
        )
        stops = {flight for flight, _ in reading.case.inspection_events()}
        unseen = stops - set(reading.result["flight"].values.tolist())
        if unseen := {flight for flight in unseen if reading.first <= flight < reading.horizon}:
            yield (
                f"Risk peaks just before an inspection, and {len(unseen):,} of those flights "
                f"went unreported, the first being {clock.at(min(unseen))}."
            )
    missed = {method: reading.unconverged(method) for method in reading.methods}
    if shown := [f"{method}, first {clock.on(at)}" for method, at in missed.items() if at]:
        yield f"Values did not converge to the target accuracy: {'; '.join(shown)}."
    error = f"{STANDARD_ERRORS} standard errors" if reading.is_sampled else "its numerical error"
    for level in reading.limits:
        if close := [
            method
            for method in reading.methods
            if not reading.surely_exceeds(method, level) and reading.may_exceed(method, level)
        ]:
            which = "the limit" if level == reading.limits[0] else "the higher limit"
            yield (
                f"By {listed(close)}, a value is within {error} of {which} of {level:g}, so the "
                "true risk may be on either side of it."
            )


def _details(reading: JudgedCurve, statuses: dict[str, Status]) -> Iterator[str]:
    peaks, clock = reading.peaks, reading.clock
    method = max(peaks, key=lambda name: peaks[name].value)
    scope = " at a report point" * bool(reading.unsearched)
    yield (
        f"The highest risk{scope} is {chance(peaks[method].value)} per flight, by {method}, "
        f"{clock.on(peaks[method].flight)}."
    )
    under = [name for name, status in statuses.items() if status != "exceeded"]
    if 0 < len(under) < len(statuses):
        yield f"The methods disagree: no value by {listed(under)} is above the limit."
    if reading.first > 1:
        past = (reading.curve.first_above(n, reading.limits[0], 1, clock.today) for n in peaks)
        crossed = min(filter(None, past), default=None)
        was = f" Some that are past were above the limit, from {clock.at(crossed)}." * bool(crossed)
        yield f"Today is {clock.at(clock.today)}, and only the flights to come are judged.{was}"


def judge(reading: JudgedCurve) -> Verdict:
    """Hold every method of a result against its lowest limit. The worst of them decides."""
    limit, clock = reading.limits[0], reading.clock
    statuses = {method: reading.status(method, limit) for method in reading.methods}
    crossings = {name: at for name in statuses if (at := reading.first_above(name, limit))}
    named = f"the limit of {limit:g} per flight"
    span = f"{'from today' if reading.first > 1 else 'up'} to {clock.at(reading.horizon)}"
    status: Status
    if crossings:
        first = min(crossings.values())
        methods = listed(name for name, flight in crossings.items() if flight == first)
        time = f"at or before {clock.at(first)}" if reading.unsearched else clock.on(first)
        status, headline = "exceeded", f"The risk first exceeds {named} {time}, by {methods}."
        if first == reading.first > 1:
            headline = f"The risk is already above {named} on the next flight, by {methods}."
    elif "unproven" in statuses.values():
        status = "unproven"
        headline = (
            f"No computed value {span} is above {named}, but that does not show that every "
            "flight is within it."
        )
    else:
        status = "within"
        headline = f"The risk is within {named} on every flight {span}, by {listed(statuses)}."
    details, doubts = _details(reading, statuses), _doubts(reading)
    return Verdict(status, limit, headline, tuple(details), tuple(doubts))


def _crossing(reading: JudgedCurve, method: str, limit: float) -> str:
    if flight := reading.first_above(method, limit):
        return "by " * bool(reading.unsearched) + reading.clock.at(flight)
    if reading.status(method, limit) == "within":
        return "not reached"
    return "within error of it" if reading.may_exceed(method, limit) else "not seen"


def peak_tables(reading: JudgedCurve) -> list[TextTable]:
    """Each method's peak, and its first flight above each limit."""
    scope = "At the report points" if reading.unsearched else "Over every flight"
    title = f"{scope}{' from today' * (reading.first > 1)} to {reading.clock.at(reading.horizon)}"
    tables = []
    for start in range(0, len(reading.limits), _LIMITS_ABREAST):
        limits = reading.limits[start : start + _LIMITS_ABREAST]
        rows = [
            (
                method,
                chance(peak.value) + "*" * (not reading.curve.converged(method, [peak.flight])[0]),
                reading.clock.at(peak.flight),
                *(_crossing(reading, method, limit) for limit in limits),
            )
            for method, peak in reading.peaks.items()
        ]
        headers = ("Method", "Peak SFPOF", "At", *(f"First above {p:g}" for p in limits))
        note = "* Misses the target accuracy." * any(row[1].endswith("*") for row in rows)
        tables.append(TextTable(title, headers, rows, note=note))
    return tables


def found_table(reading: JudgedCurve, most: int) -> Block:
    """The share of parts that each inspection finds, if there is any inspection."""
    result, kinds = reading.result, reading.case.inspection
    names: dict[int, list[str]] = {}
    for flight, index in reading.case.inspection_events():
        names.setdefault(flight, []).append(kinds[index].name or f"inspection {index + 1}")
    cells = [[number(share, 4) for share in row] for row in result["detected"].values.T]
    if is_sampled := "detected_error" in result:
        pairs = zip(cells, result["detected_error"].values.T, strict=True)
        cells = [[f"{c} +/- {e:.1g}" for c, e in zip(*pair, strict=True)] for pair in pairs]
    rows = [
        (clipped(", ".join(names.get(flight, ())), 60), *reading.clock.cells(flight), *shares)
        for flight, shares in zip(result["inspection"].values.tolist(), cells, strict=True)
    ]
    headers = ("Inspection", *reading.clock.headers("After flight"), *reading.methods)
    note = "+/- is one standard error." * is_sampled
    return TextTable("Share found", headers, rows, note=note, most=most) if rows else ""
