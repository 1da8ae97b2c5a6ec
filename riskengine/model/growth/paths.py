"""Consecutive crack paths, joined into one growth table and one strength table.

After Liao's sections 3.3 and 3.5. A joined size is the length of the paths already broken, plus
the holes between them, plus the size on the current path. Joining happens as a case is read, so
solvers see ordinary tables: a jump in size, and a step in strength.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from riskengine.core.errors import InputError
from riskengine.model.base import Array, NonNegative, Positive, Record
from riskengine.model.growth.curve import Curve
from riskengine.model.table import CRACK_SIZE, Column, Table, require, table_of

MOST_PATHS = 20
# A strength table may stop this far short of its path's end, as it may of the critical size.
_REACH = 0.99
# Rows this far apart in ln size hold a path's own size to 1e-4 of itself.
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
        Column("time", "time", ("t", "n", "hours", "flights", "blocks", "block", "cycles", "life")),
        CRACK_SIZE,
    )
    GeometryTable = _joinable(
        CRACK_SIZE,
        Column("k_over_stress", "root_length", ("k/sigma", "k/stress", "k/s", "ksig", "alpha")),
    )
    ResidualTable = _joinable(
        CRACK_SIZE, Column("strength", "stress", ("residual", "residual strength", "rs", "stress"))
    )


def require_growth(table: Table, field: str = "table") -> None:
    """Refuse a growth table whose crack shrinks or never grows."""
    sizes = table.y
    fix = "correct that row: the columns are time, then crack size"
    require(sizes[1:] >= sizes[:-1], "the crack shrinks", fix, field, first_row=2)
    if sizes[-1] == sizes[0]:
        raise InputError("the crack never grows", 'use law = "exponential", rate = 0', field)


class _Path(Record):
    """`hole` is crossed to reach this path, which fails at `end` (by default its last size)."""

    name: str = ""
    hole: NonNegative = 0.0
    end: Positive | None = None


class GrowthPath(_Path):
    """One path's growth, in its own sizes.

    A later path takes over at the size `start`. Or a flaw of `continuing_damage` is there from
    the first row of the first path, and grows along `before` (by default `table`) until then.
    """

    time: Literal["hours", "flights", "blocks", "cycles"]
    table: GrowthTable
    start: Positive | None = None
    continuing_damage: Positive | None = None
    before: GrowthTable | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_growth(self.table)
        if self.before is not None:
            require_growth(self.before, "before")
            if self.continuing_damage is None:
                raise InputError("goes with continuing_damage", "add it", "before")
        if self.start and self.continuing_damage:
            raise InputError("has both start and continuing_damage", "keep one of them")
        if self.end and not self.table.y[0] < self.end <= self.table.y[-1]:
            fix = f"give a size above {self.table.y[0]:g}, up to {self.table.y[-1]:g}"
            raise InputError("is outside the table", fix, "end")
        return self

    def rows(self, elapsed: float, log: bool) -> Array:
        """Time since it takes over, `elapsed` after the first path began, against its own size."""
        curve = Curve.through(self.table.x, self.table.y, log)
        first, end = self.start or float(self.table.y[0]), self.end or curve.last_size
        if self.continuing_damage:
            early = curve
            if self.before is not None:
                early = Curve.through(self.before.x, self.before.y, log)
            first = float(early.grown(self.continuing_damage, elapsed))
            if first >= early.last_size:
                raise InputError(
                    f"grows past its table's last size, {early.last_size:g}, before the previous "
                    "path fails",
                    "give its growth until then as `before`, or its size at that time as `start`",
                )
        if first >= end:
            raise InputError(f"starts at {first:g}, past its end", f"start it below {end:g}")
        rows = np.column_stack((curve.ages, curve.sizes))
        rows = rows[(curve.sizes > first) & (curve.sizes < end)]
        sizes = np.array([first, end])
        if log and elapsed:
            # What is exponential in the path's own size is not so in the joined size.
            count = min(math.ceil(math.log(end / first) / _ROW_SPACING), _MOST_ROWS_ADDED)
            sizes = np.geomspace(first, end, count + 1)
        rows = np.vstack((rows, np.column_stack((curve.age(sizes), sizes))))
        rows = rows[np.lexsort(rows.T)]
        rows[:, 0] = np.maximum.accumulate(rows[:, 0] - rows[0, 0])
        return rows


class StrengthPath(_Path):
    """One path's `residual` strength or `geometry` (K/σ), in its own sizes."""

    residual: ResidualTable | None = None
    geometry: GeometryTable | None = None

    def tables(self) -> dict[str, Table]:
        given = {"residual": self.residual, "geometry": self.geometry}
        return {key: table for key, table in given.items() if table is not None}


class _GrowthPaths(Record):
    path: tuple[GrowthPath, ...] = Field(min_length=1, max_length=MOST_PATHS)


class _StrengthPaths(Record):
    path: tuple[StrengthPath, ...] = Field(min_length=1, max_length=MOST_PATHS)


def _refuse_beside_paths(section: Mapping[str, Any], keys: Sequence[str]) -> None:
    for key in keys:
        if section.get(key) is not None:
            raise InputError("is given beside paths", "give it in each path instead", key)


def _refuse_on_first(path: _Path, keys: Sequence[str]) -> None:
    for key in keys:
        if getattr(path, key):
            fix = "move it to the path that follows"
            raise InputError("does not apply to the first path", fix, f"path[1].{key}")


def join_growth(section: Mapping[str, Any], context: Any) -> dict[str, Any]:
    """A `[growth]` section with its list `path` replaced by one `table`."""
    _refuse_beside_paths(section, ["table"])
    if section.get("time") not in ("hours", "flights", "blocks", "cycles"):
        raise InputError("is missing or not known", 'give it, such as time = "hours"', "time")
    listed = section["path"]
    if isinstance(listed, list | tuple):
        if any(isinstance(path, Mapping) and "time" in path for path in listed):
            raise InputError("has a time of its own", "give time once, in [growth]", "path")
        shared = {"time": section["time"]}
        listed = [{**shared, **path} if isinstance(path, Mapping) else path for path in listed]
    paths = _GrowthPaths.from_dict({"path": listed}, context).path
    _refuse_on_first(paths[0], ["hole", "start", "continuing_damage"])

    pieces, joins, reached = [], [], np.zeros(2)
    for index, path in enumerate(paths, start=1):
        try:
            if index > 1 and not (path.start or path.continuing_damage):
                fix = "give continuing_damage (the flaw at the start of life) or start"
                raise InputError("does not say at what size it takes over", fix)
            rows = path.rows(reached[0], section.get("interpolation") != "linear")
        except InputError as error:
            raise InputError(error.problem, error.fix, f"path[{index}]") from None
        joins.append((reached[1], path.hole))
        pieces.append(rows + reached + [0.0, path.hole])
        reached = pieces[-1][-1]
    rest = {key: value for key, value in section.items() if key != "path"}
    sources = (table for path in paths for table in (path.table, path.before))
    return {**rest, "table": JoinedTable(np.vstack(pieces), joins[1:], sources)}


def join_strength(section: Mapping[str, Any], context: Any) -> dict[str, Any]:
    """A `[strength]` section with its list `path` replaced by `residual` and `geometry` tables."""
    paths = _StrengthPaths.from_dict({"path": section["path"]}, context).path
    _refuse_on_first(paths[0], ["hole"])
    pieces: dict[str, list[Array]] = {key: [] for key in paths[0].tables()}
    _refuse_beside_paths(section, list(pieces))
    joins, reached = [], 0.0
    for index, path in enumerate(paths, start=1):
        tables = path.tables()
        if not tables or tables.keys() != pieces.keys():
            fix = "give every path a residual table, or a geometry table, or both"
            raise InputError("does not have the tables that it needs", fix, f"path[{index}]")
        end = path.end or min(float(table.x[-1]) for table in tables.values())
        for key, table in tables.items():
            if table.x[-1] < _REACH * end:
                problem = f"stops at a size of {table.x[-1]:g}, short of the path's end, {end:g}"
                raise InputError(problem, "extend the table", f"path[{index}].{key}")
            sizes, values = table.x[table.x < end], table.y[table.x < end]
            # From the moment that the previous path fails, this one's first value holds.
            sizes = np.concatenate(([0.0], path.hole + sizes, [path.hole + end]))
            values = np.concatenate((table.y[:1], values, table([np.nextafter(end, 0.0)])))
            rows = np.column_stack((reached + sizes, values))
            pieces[key].append(rows[int(index == 1 or sizes[1] == 0) :])
        joins.append((reached, path.hole))
        reached += path.hole + end
    rest = {key: value for key, value in section.items() if key != "path"}
    return rest | {
        key: JoinedTable(np.vstack(rows), joins[1:], (path.tables()[key] for path in paths))
        for key, rows in pieces.items()
    }


def require_same_joins(growth: Table, strengths: Mapping[str, Table]) -> None:
    """Refuse growth and strength paths that put their holes at different sizes."""

    def listed(table: JoinedTable) -> str:
        return ", ".join(f"{end:g} (then a hole of {hole:g})" for end, hole in table.joins)

    for table in strengths.values():
        if not (isinstance(growth, JoinedTable) and isinstance(table, JoinedTable)):
            continue
        alike = growth.joins.shape == table.joins.shape
        if not (alike and np.allclose(growth.joins, table.joins, rtol=1e-6, atol=0)):
            raise InputError(
                f"the paths join at {listed(table) or 'no size'}, but those of growth join at "
                f"{listed(growth) or 'no size'}",
                "give each path the same end and hole in both sections",
                "strength.path",
            )
