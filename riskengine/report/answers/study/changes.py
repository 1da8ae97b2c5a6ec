"""What has changed since an earlier study, as a reader sees it."""

from __future__ import annotations

import collections
import datetime
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

from riskengine.core.text import counted, first_few, listed, plural
from riskengine.decision.study.changes.actions import DONE, LAPSED, OPEN, OVERDUE
from riskengine.decision.study.changes.comparison import ADDED, GONE, changes_of
from riskengine.decision.study.changes.inputs import ChangedInput
from riskengine.decision.study.changes.standing import OVER_LIMIT
from riskengine.report.answer import Block, Section, Sheet, TextTable, bullets
from riskengine.report.answers.study.view import Row, StudyView, due_hours, named
from riskengine.report.words import number, whole

_MOST_ON_A_PAGE = 300
_MOST_IN_A_SENTENCE = 3
# Flying in whole flights, and the rounding of a log, can move a date by about this many days.
_SLIGHT_DAYS = 3
_KEY_OF_AN_OPTION = re.compile(r'^option\."(.*)"(?:\..*)?$')
_CAUSES = {
    "flying": "its flying",
    "usage": "its usage",
    "finding": "a finding",
    "input": "a changed input",
    "refit": "the refit to the fleet's findings",
    "release": "a new release of the program",
}


def _is_slight(change: Row) -> bool:
    """Whether nothing happened but that the aircraft flew about as expected."""
    is_same = (change["rating"], change["status"]) == (
        change["rating_before"],
        change["status_before"],
    )
    days = change["days_nearer"]
    is_near = days is not None and abs(days) <= _SLIGHT_DAYS
    return is_same and is_near and set(change["causes"]) <= {"flying", "usage"}


def _came_nearer(change: Row) -> bool:
    if ADDED in change["causes"] or change["due_date"] is None or _is_slight(change):
        return False
    return change["days_nearer"] is None or change["days_nearer"] > 0


def _crack_in_words(crack: Row, length: str) -> str:
    size = f"{number(crack['size'], 3)} {length}" if crack["size"] else "not measured"
    where = f" at {crack['location']}" if crack["location"] else ""
    state = "repaired" if crack["repaired"] else "still in the part"
    return f"{crack['tail']}{where} ({size}, {state})"


def _of_cracks(view: StudyView, changes: Row) -> str:
    cracks = [_crack_in_words(each, view.case.units.length) for each in changes["new_cracks"]]
    if not cracks:
        return f"Since {changes['date']}, no new crack has been recorded."
    count = counted(len(cracks), "new crack has", "new cracks have")
    return (
        f"Since {changes['date']}, {count} been recorded: {first_few(cracks, _MOST_IN_A_SENTENCE)}."
    )


def _main_cause(change: Row) -> str:
    """The one that brought the date nearest, or all if the move cannot be shared among them."""
    main = max(change["reasons"], key=lambda each: each["days_nearer"] or 0)
    reasons = [main] if main["days_nearer"] else change["reasons"]
    return listed(_CAUSES[each["cause"]] for each in reasons)


def _of_dates(changes: Row) -> Iterator[str]:
    aircraft = changes["aircraft"]
    over = [
        each["tail"] for each in aircraft if each["status"] == OVER_LIMIT != each["status_before"]
    ]
    if over:
        yield f"{named(over)} {plural(len(over), 'is', 'are')} newly over the limit."
    nearer = list(filter(_came_nearer, aircraft))
    if not nearer:
        yield f"No due date came more than {_SLIGHT_DAYS} days nearer."
        return
    most = max(nearer, key=lambda each: each["days_nearer"] or float("inf"))
    whose = f"The due date of {most['tail']} came nearer,"
    if len(nearer) > 1:
        whose = f"{len(nearer):,} due dates came nearer. That of {most['tail']} moved most,"
    move = f"from {most['due_date_before'] or 'none'} to {most['due_date']}"
    yield f"{whose} {move}, because of {_main_cause(most)}."


def _of_actions(changes: Row) -> Iterator[str]:
    counts = collections.Counter(each["status"] for each in changes["actions"])
    if counts:
        labels = {OVERDUE: "overdue", DONE: "done", OPEN: "still open", LAPSED: "lapsed"}
        parts = [
            f"{counts[status]:,} {label}" for status, label in labels.items() if counts[status]
        ]
        overdue = dict.fromkeys(
            each["tail"] for each in changes["actions"] if each["status"] == OVERDUE
        )
        yield f"The last study's actions, counted by location: {listed(parts)}."
        if overdue:
            yield f"Overdue: {named(list(overdue))}."


def _of_fleet(changes: Row) -> Iterator[str]:
    if changes[ADDED]:
        yield f"Added to the fleet: {named(changes[ADDED])}."
    if changes[GONE]:
        yield f"Gone from the fleet: {named(changes[GONE])}."
    if changes["inputs"]:
        keys = (each["name"] for each in changes["inputs"])
        names = dict.fromkeys(_KEY_OF_AN_OPTION.sub(r"the option “\1”", key) for key in keys)
        yield f"Changed inputs: {first_few(names, _MOST_IN_A_SENTENCE)}."


def changes_summary(view: StudyView) -> list[str]:
    """A few lines: new cracks, then dates that came nearer, then actions, aircraft and inputs."""
    changes = changes_of(view.result)
    if changes is None:
        return []
    rest = [*_of_actions(changes), *_of_fleet(changes)]
    lines = [_of_cracks(view, changes), " ".join(_of_dates(changes)), " ".join(rest)]
    return list(filter(None, lines))


def _cracks_table(view: StudyView, changes: Row, most: int) -> TextTable | str:
    rows = [
        [
            each["tail"],
            each["location"] or "-",
            "repaired" if each["repaired"] else "still in the part",
            number(each["size"], 3),
            whole(each["hours"]),
        ]
        for each in changes["new_cracks"]
    ]
    headers = ["Tail", "Location", "State", f"Size ({view.case.units.length})", "Found at (h)"]
    return TextTable("New cracks", headers, rows, left=3, most=most) if rows else ""


def _moved(days: int | None) -> str:
    if not days:
        return ""
    return f"{counted(abs(days), 'day')} {'nearer' if days > 0 else 'later'}"


def _why(change: Row) -> str:
    """Each reason, with its share of the move if there are several."""
    sentences = []
    for reason in change["reasons"]:
        share = _moved(reason["days_nearer"]) if len(change["reasons"]) > 1 else ""
        label = reason["cause"].capitalize() + (f" ({share})" if share else "")
        is_obvious = reason["cause"] in (ADDED, GONE)
        sentences.append(reason["text"] if is_obvious else f"{label}: {reason['text']}")
    return " ".join(sentences)


def _standing(change: Row, when: str) -> str:
    """An aircraft's due date and rating. `when` is the ending of their keys."""
    status, rating = change[f"status{when}"], change[f"rating{when}"]
    if not rating:
        return status
    due = status if status == OVER_LIMIT else change[f"due_date{when}"] or "no due date"
    return f"{due}, {rating}"


def _move(change: Row) -> str:
    """What moved, in a few words."""
    moves = []
    # The due date of an aircraft that is over the limit is only the study's own date.
    if change["status"] != OVER_LIMIT and change["days_nearer"]:
        moves.append(_moved(change["days_nearer"]))
    if change["status"] != change["status_before"]:
        moves.append(f"now {change['status']}")
    elif change["status"] == OVER_LIMIT:
        moves.append(f"still {OVER_LIMIT}")
    if "" != change["rating"] != change["rating_before"] != "":
        moves.append(f"now rated {change['rating']}")
    return "; ".join(moves) or "no move"


def _of_slight(changes: Row) -> str:
    slight = [each["tail"] for each in changes["aircraft"] if _is_slight(each)]
    return f"Moved by {_SLIGHT_DAYS} days or less: {named(slight)}." if slight else ""


def _aircraft_row(change: Row) -> list[str]:
    before, now = _standing(change, "_before"), _standing(change, "")
    return [change["tail"], before, now, _move(change), _why(change)]


def _tail_and_why(change: Row) -> str:
    return f"{change['tail']}: {_why(change)}"


def _aircraft_blocks(view: StudyView, changes: Row, most: int, is_wide: bool) -> list[Block]:
    """A table of the aircraft that changed. Unless it `is_wide`, their reasons follow it."""
    notable, note = (
        list(itertools.filterfalse(_is_slight, changes["aircraft"])),
        _of_slight(changes),
    )
    if not notable:
        return [note or "No aircraft's due date, rating or status has moved."]
    shown = notable[:most]
    rows, columns = list(map(_aircraft_row, shown)), 5 if is_wide else 4
    worse = ", and the worse of those as given and as refitted" if len(view.bases) > 1 else ""
    table = TextTable(
        f"Aircraft that changed since {changes['date']}",
        ["Tail", "Before", "Now", "Change", "Why"][:columns],
        [row[:columns] for row in rows],
        left=columns,
        note=f"Each due date and RARM index is with nothing done{worse}. {note}",
        most=most,
        total=len(notable),
        layout="dense",
        marked=[index for index, each in enumerate(shown) if each["has_new_crack"]],
    )
    return [table] if is_wide else [table, list(map(_tail_and_why, shown))]


def _action_rows(actions: Sequence[Row]) -> list[list[str]]:
    """One row for all the locations of a visit that have fared alike."""
    locations: dict[tuple[str, ...], list[str]] = {}
    for each in actions:
        due = f"{each['date'] or 'no date'}, or {due_hours(each['hours'])} h"
        key = each["status"], each["tail"], each["action"], due, each["note"] or "Nothing yet."
        locations.setdefault(key, []).append(each["location"])
    return [
        [status, tail, " at ".join(filter(None, (action, ", ".join(names)))), due, note]
        for (status, tail, action, due, note), names in locations.items()
    ]


def _actions_table(changes: Row, most: int) -> TextTable | str:
    rows = _action_rows(changes["actions"])
    if not rows:
        return f"The last study's option “{changes['option']}” asked for nothing."
    not_adopted = "That study set this option out, but did not adopt it."
    return TextTable(
        f"The last study's actions, under “{changes['option']}”",
        ["Status", "Tail", "Action", "Due by", "What the records show"],
        rows,
        left=5,
        note="" if changes["was_adopted"] else not_adopted,
        most=most,
        layout="dense",
        marked=[index for index, row in enumerate(rows[:most]) if row[0] == OVERDUE],
    )


def _blocks(view: StudyView, changes: Row, most: int, is_wide: bool) -> list[Block]:
    inputs = [f"Changed: {ChangedInput(**each).in_words()}." for each in changes["inputs"]]
    return [
        changes_summary(view),
        _cracks_table(view, changes, most),
        *_aircraft_blocks(view, changes, most, is_wide),
        _actions_table(changes, most),
        bullets(inputs, most),
    ]


def changes_section(view: StudyView) -> Section | None:
    """The section of a report, if the result was compared with an earlier one."""
    changes = changes_of(view.result)
    if changes is None:
        return None
    blocks = _blocks(view, changes, _MOST_ON_A_PAGE, is_wide=True)
    return Section(f"What changed since {changes['date']}", blocks)


def changes_lead(view: StudyView, top: int) -> list[Block]:
    """The same for a terminal, with up to `top` rows in each table."""
    changes = changes_of(view.result)
    return [] if changes is None else _blocks(view, changes, top, is_wide=False)


def changes_data(view: StudyView) -> dict[str, Any]:
    """The JSON's `changes`, which has the aircraft, and `since`, which has all the rest."""
    changes = changes_of(view.result)
    return {} if changes is None else {"changes": changes.pop("aircraft"), "since": changes}


def _sheet(rows: Sequence[Row]) -> Sheet:
    def cell(key: str, value: Any) -> Any:
        if "date" in key and value:
            return datetime.date.fromisoformat(value)
        return "; ".join(value) if isinstance(value, list) else value

    return Sheet(list(rows[0]), [[cell(*item) for item in row.items()] for row in rows])


def changes_sheets(view: StudyView) -> dict[str, Sheet]:
    """A workbook's sheets of the aircraft that changed, and of the last study's actions."""
    changes = changes_of(view.result)
    if changes is None:
        return {}
    aircraft = [each | {"reasons": _why(each)} for each in changes["aircraft"]]
    tables = {"Changes": aircraft, "Last actions": changes["actions"]}
    return {name: _sheet(rows) for name, rows in tables.items() if rows}
