"""Consecutive crack paths, joined into one growth table and one strength table.

The method is that of Liao's sections 3.3 and 3.5. A joined size is the length of the paths already
broken, plus the holes between them, plus the size on the current path. Joining happens as a case is
read, so solvers see ordinary tables: a jump in size, and a step in strength.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.model.growth.curve import Curve
from riskengine.model.records.base import Array, NonNegative, Positive, Record
from riskengine.model.records.case_units import as_size
from riskengine.model.records.table import CRACK_SIZE, Column, Table, require, table_of

MOST_PATHS = 20
# A strength table must cover this share of its path, as it must of the critical size.
_LEAST_COVERED = 0.99
# With rows this far apart in ln size, interpolation gives a path's own size to 1 part in 10,000.
_ROW_SPACING = 0.028
_MOST_ROWS_ADDED = 2_000


class JoinedTable(Table):
    """A table made of paths. Each row of `joins` is (where a path ends, the hole after it)."""

    __slots__ = ("joins",)

    def __init__(
        self,
        rows: Array,
        joins: Sequence[tuple[float, float]],
        sources: Iterable[Table | None] = (),
    ) -> None:
        read_logs = (read_log for table in sources if table for read_log in table.read_logs)
        super().__init__(rows[:, 0], rows[:, 1], read_logs)
        self.joins = np.array(joins)


def _keep_joins(value: Any, validate: ValidatorFunctionWrapHandler) -> Table:
    """Check a table, but keep a joined one as it is: a plain copy would lose its joins."""
    table = validate(value)
    return value if isinstance(value, JoinedTable) else table


def _joinable(first: Column, second: Column) -> Any:
    return Annotated[table_of(first, second), WrapValidator(_keep_joins)]


if TYPE_CHECKING:
    GrowthTable = Table
    GeometryTable = Table
    ResidualTable = Table
else:
    GrowthTable = _joinable(
        Column("time", "time"),
        CRACK_SIZE,
    )
    GeometryTable = _joinable(
        CRACK_SIZE,
        Column("k_over_stress", "root_length"),
    )
    ResidualTable = _joinable(CRACK_SIZE, Column("strength", "stress"))


def require_growth(table: Table, field: str = "table") -> None:
    """Refuse a growth table whose crack shrinks or never grows."""
    sizes = table.y
    fix = "correct that row: the columns are time, then crack size"
    require(sizes[1:] >= sizes[:-1], "the crack shrinks", fix, field, first_row=2)
    if sizes[-1] == sizes[0]:
        raise InputError(
            "the crack never grows",
            "for no growth, use the exponential law with a rate of 0",
            field,
        )


class _Path(Record):
    """What a path of growth and a path of strength share."""

    name: str = ""
    """What to call it."""
    hole: NonNegative = 0.0
    """The width of the hole that the crack crosses to reach this path, in the case's length."""
    end: Positive | None = None
    """The path's own size at which it fails, in the case's length. By default, its last size."""


class GrowthPath(_Path):
    """One path's growth, in its own sizes. A later path needs `start` or `continuing_damage`."""

    time: Literal["hours", "flights", "blocks", "cycles"]
    """The unit of its tables' times."""
    table: GrowthTable
    """Time against crack size on this path, in the case's length."""
    start: Positive | None = None
    """The size at which it takes over from the previous path, in the case's length."""
    continuing_damage: Positive | None = None
    """Or the size of a flaw that is there from the first path's first row, and grows until then."""
    before: GrowthTable | None = None
    """How that flaw grows until it takes over: time against size. By default, `table`."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_growth(self.table)
        if self.before is not None:
            require_growth(self.before, "before")
            if self.continuing_damage is None:
                raise InputError(
                    "applies only to continuing_damage", "add that, or remove this", "before"
                )
        if self.start and self.continuing_damage:
            raise InputError("has both start and continuing_damage", "keep one of them")
        if self.end and not self.table.y[0] < self.end <= self.table.y[-1]:
            fix = f"give a size above {as_size(self.table.y[0])}, up to {as_size(self.table.y[-1])}"
            raise InputError(f"{as_size(self.end)} is outside the table's sizes", fix, "end")
        return self

    def rows(self, elapsed: float, log: bool) -> Array:
        """Rows of the time since this path took over, and its own crack size.

        It takes over `elapsed` after the first path began. With `log`, ln size is straight in time.
        """
        curve = Curve.through(self.table.x, self.table.y, log)
        first, end = self.start or float(self.table.y[0]), self.end or curve.last_size
        if self.continuing_damage:
            early = curve
            if self.before is not None:
                early = Curve.through(self.before.x, self.before.y, log)
            first = float(early.grown(self.continuing_damage, elapsed))
            if first >= early.last_size:
                raise InputError(
                    f"its flaw grows past the table's last size, {as_size(early.last_size)}, "
                    "before the previous path fails",
                    "give its growth until then as `before`, or its size at that time as `start`",
                )
        if first >= end:
            raise InputError(
                f"starts at {as_size(first)}, past its end", f"start it below {as_size(end)}"
            )
        rows = np.column_stack((curve.ages, curve.sizes))
        rows = rows[(curve.sizes > first) & (curve.sizes < end)]
        sizes = np.array([first, end])
        if log and elapsed:
            # Growth that is exponential in the path's own size is not so in the joined size, which
            # adds the earlier paths. So it needs many rows.
            count = min(math.ceil(math.log(end / first) / _ROW_SPACING), _MOST_ROWS_ADDED)
            sizes = np.geomspace(first, end, count + 1)
        rows = np.vstack((rows, np.column_stack((curve.age(sizes), sizes))))
        rows = rows[np.lexsort(rows.T)]
        rows[:, 0] = np.maximum.accumulate(rows[:, 0] - rows[0, 0])
        return rows


class StrengthPath(_Path):
    """One path's `residual` strength or `geometry` (K/σ), in its own sizes."""

    residual: ResidualTable | None = None
    """Crack size (length) against residual strength (stress)."""
    geometry: GeometryTable | None = None
    """Crack size (length) against K/σ (√length)."""

    def tables(self) -> dict[str, Table]:
        """The tables that it has, by their keys."""
        given = {"residual": self.residual, "geometry": self.geometry}
        return {key: table for key, table in given.items() if table is not None}


class _GrowthPaths(Record):
    path: tuple[GrowthPath, ...] = Field(min_length=1, max_length=MOST_PATHS)


class _StrengthPaths(Record):
    path: tuple[StrengthPath, ...] = Field(min_length=1, max_length=MOST_PATHS)


def _refuse_beside_paths(given: Mapping[str, Any], keys: Sequence[str]) -> None:
    for key in keys:
        if given.get(key) is not None:
            raise InputError(
                "cannot be given together with paths", "give it in each path instead", key
            )


def _refuse_on_first(path: _Path, keys: Sequence[str]) -> None:
    for key in keys:
        if getattr(path, key):
            fix = "move it to the path that follows"
            raise InputError("does not apply to the first path", fix, f"path[1].{key}")


def growth_paths(given: Mapping[str, Any], context: Any) -> tuple[GrowthPath, ...]:
    """The paths of a `[growth]` section, each with that section's unit of time."""
    if given.get("time") not in ("hours", "flights", "blocks", "cycles"):
        fix = "give the unit of the paths' times: hours, flights, blocks or cycles"
        raise InputError("is missing or not known", fix, "time")
    paths = given["path"]
    if isinstance(paths, list | tuple):
        paths = [_with_time(path, given["time"]) for path in paths]
    return _GrowthPaths.from_dict({"path": paths}, context).path


def _with_time(path: Any, time: str) -> Any:
    if not isinstance(path, Mapping):
        return path
    if "time" in path:
        fix = f"give time once, in {section('[growth]')}"
        raise InputError("has a time of its own", fix, "path")
    return {"time": time, **path}


def join_growth(given: Mapping[str, Any], context: Any) -> dict[str, Any]:
    """A `[growth]` section with its list `path` replaced by one `table`."""
    _refuse_beside_paths(given, ["table"])
    paths = growth_paths(given, context)
    _refuse_on_first(paths[0], ["hole", "start", "continuing_damage"])
    pieces, joins = [], []
    sources: list[Table | None] = []
    # The time and the joined size at which the previous path failed.
    time, size = 0.0, 0.0
    for number, path in enumerate(paths, start=1):
        try:
            if number > 1 and not (path.start or path.continuing_damage):
                fix = "give continuing_damage (the flaw at the start of life) or start"
                raise InputError("does not say at what size it takes over", fix)
            rows = path.rows(time, log=given.get("interpolation") != "linear")
        except InputError as error:
            raise InputError(error.problem, error.fix, f"path[{number}]") from None
        joins.append((size, path.hole))
        pieces.append(rows + np.array([time, size]) + np.array([0.0, path.hole]))
        sources += [path.table, path.before]
        time, size = pieces[-1][-1]
    rest = {key: value for key, value in given.items() if key != "path"}
    return {**rest, "table": JoinedTable(np.vstack(pieces), joins[1:], sources)}


def _strength_rows(table: Table, hole: float, end: float, is_first: bool) -> Array:
    """One path's rows up to its `end`, in sizes from where the previous path ended."""
    is_inside = table.x < end
    sizes = np.append(hole + table.x[is_inside], hole + end)
    values = np.append(table.y[is_inside], table([np.nextafter(end, 0.0)]))
    if not is_first and sizes[0] != 0:
        # From the moment that the previous path fails, this one's first value holds.
        sizes, values = np.append(0.0, sizes), np.append(table.y[0], values)
    return np.column_stack((sizes, values))


def _path_end(path: StrengthPath, field: str) -> float:
    """The size at which a path fails. Each of its tables must reach that size."""
    tables = path.tables()
    end = path.end or min(float(table.x[-1]) for table in tables.values())
    for key, table in tables.items():
        if table.x[-1] < _LEAST_COVERED * end:
            last = as_size(table.x[-1])
            problem = f"stops at a size of {last}, short of the path's end, {as_size(end)}"
            raise InputError(problem, "extend the table", f"{field}.{key}")
    return end


def strength_paths(given: Mapping[str, Any], context: Any) -> tuple[StrengthPath, ...]:
    """The paths of a `[strength]` section."""
    return _StrengthPaths.from_dict({"path": given["path"]}, context).path


def join_strength(given: Mapping[str, Any], context: Any) -> dict[str, Any]:
    """A `[strength]` section with its list `path` replaced by `residual` and `geometry` tables."""
    paths = strength_paths(given, context)
    _refuse_on_first(paths[0], ["hole"])
    pieces: dict[str, list[Array]] = {key: [] for key in paths[0].tables()}
    _refuse_beside_paths(given, list(pieces))
    joins = []
    size = 0.0  # The joined size at which the previous path failed.
    for number, path in enumerate(paths, start=1):
        tables, field = path.tables(), f"path[{number}]"
        if not tables or tables.keys() != pieces.keys():
            fix = "give every path the same tables: residual, geometry, or both"
            raise InputError("does not have the tables that it needs", fix, field)
        end = _path_end(path, field)
        for key, table in tables.items():
            rows = _strength_rows(table, path.hole, end, is_first=number == 1)
            pieces[key].append(rows + np.array([size, 0.0]))
        joins.append((size, path.hole))
        size += path.hole + end
    joined = {key: value for key, value in given.items() if key != "path"}
    for key, own in pieces.items():
        joined[key] = JoinedTable(np.vstack(own), joins[1:], [path.tables()[key] for path in paths])
    return joined


def require_same_joins(growth: Table, strengths: Mapping[str, Table]) -> None:
    """Refuse growth and strength paths that put their holes at different sizes."""

    def joins_of(table: JoinedTable) -> str:
        return ", ".join(
            f"{as_size(end)} (then a hole of {as_size(hole)})" for end, hole in table.joins
        )

    for table in strengths.values():
        if not (isinstance(growth, JoinedTable) and isinstance(table, JoinedTable)):
            continue
        alike = growth.joins.shape == table.joins.shape
        if not (alike and np.allclose(growth.joins, table.joins, rtol=1e-6, atol=0)):
            raise InputError(
                f"the paths join at {joins_of(table) or 'no size'}, but those of growth join at "
                f"{joins_of(growth) or 'no size'}",
                "give each path the same end and hole in both sections",
                "strength.path",
            )
