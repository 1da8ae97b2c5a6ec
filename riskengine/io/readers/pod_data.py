"""Tables of inspection trials: a crack's size, with hits and misses or with signals.

Repeated inspections of the same cracks stand side by side, or on rows of their own.
"""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.core.spelling import option
from riskengine.fitting.checks import is_size
from riskengine.io.roles import experiments as roles
from riskengine.io.tables.cells import is_index
from riskengine.io.tables.headers.fields import is_understood
from riskengine.io.tables.headers.resolver import candidates, two_candidates
from riskengine.io.tables.naming import listing, named_column
from riskengine.io.tables.reader import DataTable, Field, Source, read_table
from riskengine.io.tables.values.numerals import is_number
from riskengine.model.records.base import Array

_LABEL = re.compile(r"(?<=[a-zâ])[ _.#-]*\d+\b|(?<=[a-zâ])[ _#-]+[a-z]$", re.IGNORECASE)
_AN_INSPECTION = re.compile(
    r"(op|operator|insp|inspector|inspection|tech|technician|test|trial|run|rep|repeat|scan|probe"
    r"|lab|team)[ _.#-]*(\d+|(?<![a-z])([a-z]|[ivx]+))(?![a-z])|(operator|inspector)[ _:-]+(?!id)",
    re.IGNORECASE,
)
_OUT_OF = re.compile(r"(\d{1,9}) ?(?:/|of|out of) ?(\d{1,9})")


def _is_inspection(header: str, cells: set[str]) -> bool:
    are_responses = cells <= roles.OUTCOMES or any(map(is_number, cells))
    return bool(_AN_INSPECTION.match(header)) and are_responses and len(cells) > 1


@dataclass(frozen=True)
class PodTrials:
    """Detection trials. Each array has one value for each trial, or each group of trials."""

    sizes: Array
    """The crack's size in `unit`, or 0 for a site with no crack."""
    responses: Array
    """The signal, or the number of hits."""
    is_signal: bool
    unit: str | None
    """The unit of the sizes, if it is known."""
    columns: dict[str, Any]
    """The fitting function's other columns, by keyword: trials, censored, target and so on."""
    read_log: ReadLog


def _headed(table: DataTable, field: Field) -> list[int]:
    """The columns of a role. There may be several, if they differ only in a number: `hit 1`."""
    places = candidates(table, field)
    stems = {_LABEL.sub("", table.headers[place]).casefold() for place in places}
    if len(stems) > 1 and field.kind != "text" and not table.was_named(field.name):
        raise two_candidates(table, field.name, places)
    return places


def _open(source: Source, wants_signal: bool, options: dict[str, Any]) -> DataTable:
    """The table, with only the columns that the user has named in their places."""
    fields, others = roles.POD_TRIALS, roles.BESIDE_TRIALS
    table = read_table(
        source, fields, complete=False, several=True, other_columns=others, **options
    )
    table.places = {role: place for role, place in table.places.items() if place in table.confirmed}
    if not any(table.headers) and not table.places and table.others() == [0, 1]:
        table.places = {"size": 0, "signal" if wants_signal else "hit": 1}
        table.confirmed = {place: role for role, place in table.places.items()}
    return table


def _holds_outcomes(table: DataTable, place: int) -> bool:
    """Whether a column holds only words for a hit, a miss, or no inspection."""
    return table.vocabulary(place) <= roles.OUTCOMES


def _responses(table: DataTable, wants_signal: bool) -> tuple[list[int], bool]:
    """The columns of hits or of signals, and whether they are signals."""
    for field in (roles.SIGNAL,) if wants_signal else (roles.HIT, roles.SIGNAL):
        if places := _headed(table, field):
            return places, field is roles.SIGNAL
    places = [place for place in table.others() if _AN_INSPECTION.match(table.headers[place])]
    if not places:
        raise _no_responses(table, wants_signal)
    return places, wants_signal or not _all_outcomes(table, places)


def _all_outcomes(table: DataTable, places: list[int]) -> bool:
    return all(_holds_outcomes(table, place) for place in places)


def _no_responses(table: DataTable, wants_signal: bool) -> InputError:
    role = "signal" if wants_signal else "hit"
    likely = [place for place in table.others() if wants_signal or _holds_outcomes(table, place)]
    one = table.reading.spell("columns", table.handle(likely[-1]) if likely else "HEADER", role)
    problem = f"has no column of {'' if wants_signal else 'hits or '}signals"
    fix = f"name one, as in {one}; or name each of several inspections with {option('inspections')}"
    return InputError(f"{problem}; {listing(table.headers)}", fix, file=table.path)


def _sizes(table: DataTable, place: int, unit: str | None) -> Array:
    table.places["size"] = place
    sizes = table.findings("size", unit=unit)
    fix = "give the crack's size, or 0 for a site with none"
    table.require(is_size(sizes) | (sizes == 0), place, "is not a positive size", fix)
    table.use(place, "size", roles.SIZE)
    return sizes


def _signals(table: DataTable, place: int, floor: float | None, skipped: Any) -> dict[str, Any]:
    """One column's signals and their censoring marks. `skipped` rows were not inspected."""
    signals, marks = table.marked_numbers(place, blanks=True)
    blank = np.isnan(signals) & ~skipped
    if floor is None:
        fix = (
            f"give {option('floor')} if there was no signal, "
            "or write n/a if the crack was not inspected"
        )
        table.require(~blank, place, "is not a number", fix)
    table.defaulted(blank, place, "no signal above the floor", matters=False)
    return {"responses": np.where(blank, floor or 0.0, signals), "censored": marks}


def _counts(table: DataTable, column: str | int, least: int, skipped: Any = False) -> Array:
    counts = np.where(skipped, least, table.numbers(column, blanks=True))
    whole = (counts >= least) & (counts <= 1e9) & (counts == np.round(counts))
    table.require(whole, column, "is not a count", f"give a whole number from {least} to 1e9")
    return counts


def _trials(table: DataTable, hits: Array) -> Array:
    """Each row's number of trials, from the column `trials`, the column `misses`, or both."""
    if "misses" not in table:
        return _counts(table, "trials", 1)
    total = hits + _counts(table, "misses", 0)
    if "trials" in table:
        agrees = total == _counts(table, "trials", 1)
        table.require(agrees, "misses", "and the hits do not add up to the trials", "correct them")
    return total


def _single_hits(table: DataTable, place: int) -> Array:
    """1 for a hit and 0 for a miss, where each row is one trial."""
    if table.is_numeric(place) and not _holds_outcomes(table, place):
        trials = table.reading.spell("columns", "HEADER", "trials")
        misses = table.reading.spell("columns", "HEADER", "misses")
        fix = f"write 1 or 0; for hits out of trials, give {trials} or {misses}"
        table.require(table.says(place, roles.OUTCOMES), place, "is neither a hit nor a miss", fix)
    return table.flags(
        place, yes=roles.HIT_WORDS, no=roles.MISS_WORDS | roles.NOT_LOOKED_AT
    ).astype(float)


def _hits(table: DataTable, place: int, skipped: Any) -> dict[str, Any]:
    """One column's hits, and the trials that they are out of."""
    shares = [_OUT_OF.fullmatch(cell) for cell in table.text(place)]  # As in "3 of 5".
    if all(shares):
        hits, trials = np.array([share.groups() for share in shares if share], dtype=float).T
    elif table.has_any("trials", "misses"):
        hits = _counts(table, place, 0, skipped)
        trials = _trials(table, hits)
    else:
        hits, trials = _single_hits(table, place), np.ones(len(table))
    table.require(trials > 0, place, "has no trials", "remove the row")
    table.require(hits <= trials, place, "is more than the trials", "check the columns")
    return {"responses": hits, "trials": trials}


def _free_column(table: DataTable, field: Field, responses: list[int]) -> int | None:
    """The column for a role that has none yet."""
    found = [] if field.name in table else _headed(table, field)
    return next((place for place in found if place not in responses), None)


def _place_names(table: DataTable, responses: list[int]) -> None:
    """Place the columns that say whose trial of which crack a row is."""
    for field in (roles.TARGET, roles.INSPECTOR):
        if (place := _free_column(table, field, responses)) is None:
            continue
        if field is roles.TARGET and len(set(table.text(place))) == len(table):
            table.leave_out(place, "it names each row, and none is repeated")
        else:
            table.places[field.name] = place


def _is_vague(table: DataTable, field: Field, place: int, is_single: bool, is_signal: bool) -> bool:
    """Beside hits of 1 and 0, `n` may be either kind of count; beside more, so may `count`."""
    if field is roles.TRIALS:
        return is_single and "trials" not in table.parsed(place).terms
    return field is roles.COUNT and not (is_signal or is_single or "trials" in table)


def _place_counts(table: DataTable, is_signal: bool, responses: list[int]) -> None:
    is_single = _all_outcomes(table, responses)
    for field in (roles.COUNT,) if is_signal else (roles.TRIALS, roles.MISSES, roles.COUNT):
        if (place := _free_column(table, field, responses)) is None:
            continue
        cells = table.text(place)
        if not _is_vague(table, field, place, is_single, is_signal) or set(cells) == {"1"}:
            table.places[field.name] = place
        elif field is roles.TRIALS and is_index(cells):
            table.leave_out(place, "it numbers the rows")
        else:
            may = "be the trials that the hits are out of, or how often each row occurred"
            raise table.unused_column(place, may, ("trials", "count"))


def _labels(table: DataTable, role: str) -> NDArray[Any]:
    names = np.array(table.names(role))
    table.defaulted(names == "", role, f"one unnamed {role}")
    return np.where(names == "", "unnamed", names)


def _inspection(
    table: DataTable, place: int, is_signal: bool, floor: float | None
) -> tuple[dict[str, Any], Any]:
    """One column's trials, and how many times each of its rows is to be taken."""
    skipped = table.says(place, roles.NOT_LOOKED_AT)
    if skipped.any():
        table.note(
            "left out", table.where(skipped, place), "not inspected", code="uninspected-left-out"
        )
    columns = _signals(table, place, floor, skipped) if is_signal else _hits(table, place, skipped)
    field = roles.SIGNAL if is_signal else roles.HIT
    if is_understood(roles.INSPECTION, table.headers[place]):
        field = dataclasses.replace(field, aliases=roles.INSPECTION.aliases)
    table.use(place, field.name, field)
    copies = np.where(skipped, 0, _counts(table, "count", 0) if "count" in table else 1)
    if not is_signal:  # Counts multiply a row's hits and trials, where signals must be repeated.
        return {name: values * copies for name, values in columns.items()}, copies > 0
    if copies.sum() > limits.TABLE_ROWS:
        raise table.error(None, "count", f"totals over {limits.TABLE_ROWS:,}", "check it")
    return columns, copies


def _size_columns(table: DataTable, responses: list[int], is_chosen: bool) -> list[int]:
    """The one column of sizes, or one for each column of responses.

    `is_chosen` says that the user named the responses.
    """
    places = [place for place in _headed(table, roles.SIZE) if place not in responses]
    places = places or [table.place("size")]
    if len(responses) == 1:
        places = [place for place in places if table.parsed(place).name == "size"] or places
    return places if len(places) == 1 else _sizes_of_blocks(table, places, responses, is_chosen)


def _sizes_of_blocks(
    table: DataTable, sizes: list[int], responses: list[int], is_chosen: bool
) -> list[int]:
    """Blocks side by side have a column of sizes each, before their responses."""
    if np.searchsorted(sizes, responses).tolist() == list(range(1, len(sizes) + 1)):
        return sizes
    if len(responses) > 1 or not is_chosen or responses[0] < sizes[0]:
        raise two_candidates(table, "size", sizes)
    return [max(place for place in sizes if place < responses[0])]


def _row_labels(
    table: DataTable, place: int, responses: list[int], shares_sizes: bool
) -> dict[str, NDArray[Any]]:
    """Which crack (`target`) and whose trial (`inspector`) each row of one column is."""
    labels = {role: _labels(table, role) for role in ("target", "inspector") if role in table}
    if len(responses) == 1:
        return labels
    name = table.header(place)
    if list(map(table.header, responses)).count(name) > 1:
        name += f" (column {place + 1})"
    labels["inspector"] = np.full(len(table), name)
    if shares_sizes and not table.has_any("trials", "count"):
        labels.setdefault("target", np.arange(len(table)))  # Each row is one crack.
    return labels


def _stacked(
    table: DataTable,
    responses: list[int],
    sizes: list[int],
    *,
    is_signal: bool,
    unit: str | None,
    floor: float | None,
) -> dict[str, Any]:
    """The trials of every column of responses, one after another, as arrays by name."""
    parts = []
    for index, place in enumerate(responses):
        columns, copies = _inspection(table, place, is_signal, floor)
        columns["sizes"] = _sizes(table, sizes[index % len(sizes)], unit)
        columns |= _row_labels(table, place, responses, shares_sizes=len(sizes) == 1)
        rows = np.repeat(np.arange(len(table)), copies.astype(int))
        parts.append({name: values[rows] for name, values in columns.items()})
    stacked = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if "trials" in stacked and (stacked["trials"] > 1).any() and "target" not in stacked:
        table.note("assumed", "", "each of a row's trials is of a different crack")
    return stacked


def _leave_out_other_inspections(table: DataTable, responses: list[int], is_chosen: bool) -> None:
    """Leave out a column like `Operator 2` if the user named the responses, or else refuse it."""
    for place in table.others():
        if place in responses or not _is_inspection(table.headers[place], table.vocabulary(place)):
            continue
        if not is_chosen:
            may = "be another inspection of the same cracks"
            otherwise = f"name each such column with {option('inspections')}"
            raise table.unused_column(place, may, (), otherwise)
        reason = "it may be another inspection, but was not named"
        table.leave_out(place, reason, code="inspection-column-not-named")


def _named_inspections(table: DataTable, names: Sequence[str | int]) -> list[int]:
    places = (named_column(option("inspections"), name, table.headers) for name in names)
    named = list(dict.fromkeys(places))
    table.confirmed.update(dict.fromkeys(named, "inspection"))
    return named


def _read_log(table: DataTable, is_signal: bool) -> ReadLog:
    other = roles.HIT if is_signal else roles.SIGNAL
    for place in candidates(table, other):
        if place in table.confirmed or is_understood(other, table.headers[place]):
            table.leave_out(place, "the other kind of response is fitted")
    return table.read_log()


def read_trials(
    source: Source,
    *,
    unit: str | None = None,
    wants_signal: bool = False,
    floor: float | None = None,
    inspections: Sequence[str | int] = (),
    **options: Any,
) -> PodTrials:
    """Read trials, with sizes converted to `unit`. See `read_table` for the other options.

    Of a table with both hits and signals, `wants_signal` chooses. A blank signal is at `floor`.
    `inspections` are the columns of repeated inspections, where their headers do not say so.
    """
    table = _open(source, wants_signal, options)
    wants_signal = wants_signal or "signal" in table
    is_chosen = bool(inspections) or table.has_any("hit", "signal")
    if inspections:
        responses = _named_inspections(table, inspections)
        is_signal = wants_signal or not _all_outcomes(table, responses)
    else:
        responses, is_signal = _responses(table, wants_signal)
    _place_names(table, responses)
    _place_counts(table, is_signal, responses)
    sizes = _size_columns(table, responses, is_chosen)
    for place in sizes:
        table.adopt_caption_unit(place, roles.SIZE)
    unit = unit or table.unit(sizes[0])
    columns = _stacked(table, responses, sizes, is_signal=is_signal, unit=unit, floor=floor)
    _leave_out_other_inspections(table, responses, is_chosen)
    return PodTrials(
        sizes=columns.pop("sizes"),
        responses=columns.pop("responses"),
        is_signal=is_signal,
        unit=unit,
        columns=columns,
        read_log=_read_log(table, is_signal),
    )
