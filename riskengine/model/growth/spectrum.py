"""The stress cycles in one block of flying.

A spectrum may be given as counted cycles, as a sequence of turning points, as an exceedance curve,
or as a mix of missions. `block_of` turns each into the same rows of maximum, minimum and count.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, WrapValidator, model_validator

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.fracture import spectra
from riskengine.model.growth.columns import CYCLES, PEAKS, SEQUENCE
from riskengine.model.records.base import Array, NonNegative, Number, Positive, Record, inside
from riskengine.model.records.case_units import as_stress
from riskengine.model.records.table import Table, is_frame, require, rows_from, table_of
from riskengine.model.units import MEGAPASCALS

_MOST_MISSIONS = 100
# A stress or a count this large is a mistake.
_LARGEST = 1e15
_NOT_LOADS = ("cycles", "exceedances", "occurrences", "ratio")
_STRESS_UNITS = {*MEGAPASCALS, "Pa", "kPa", "GPa", "Msi"}


def _peaks_above_valleys(rows: tuple[tuple[float, float, float], ...]) -> Any:
    for number, (peak, valley, _) in enumerate(rows, start=1):
        if peak < valley:
            fix = "write each row as [maximum, minimum, cycles]"
            raise InputError(f"the maximum is below the minimum in row {number}", fix)
    return rows


Cycles = Annotated[
    tuple[tuple[Number, Number, Positive], ...],
    Field(min_length=1, max_length=limits.TABLE_ROWS),
    AfterValidator(_peaks_above_valleys),
    WrapValidator(rows_from(CYCLES)),
]
TurningPoints = Annotated[
    tuple[Number, ...],
    Field(min_length=2, max_length=limits.TABLE_ROWS),
    WrapValidator(rows_from(SEQUENCE)),
]
if TYPE_CHECKING:
    PeakTable = Table
else:
    PeakTable = table_of(*PEAKS)


class Block(NamedTuple):
    """One block of a spectrum, which repeats for the whole life."""

    cycles: Array
    """Rows of maximum stress, minimum stress and count. Stresses are in the case's unit."""
    flights: float | None = None
    """The flights in it, if it is a mix of missions. Other blocks are given their length."""

    @property
    def highest_peak(self) -> float:
        """The highest stress in it."""
        return float(self.cycles[:, 0].max())

    @property
    def cycle_count(self) -> float:
        """The number of cycles in it."""
        return float(self.cycles[:, 2].sum())


class _Loads(Record):
    """Any of `cycles`, `sequence` and `exceedances`, which are added together in that order."""

    cycles: Cycles | None = None
    """Rows of maximum, minimum and count, or a file of them. Stresses are times `scale`."""
    sequence: TurningPoints | None = None
    """Turning points in their order, or a file of them, for rainflow counting. Times `scale`."""
    exceedances: PeakTable | None = None
    """Peak stress (times `scale`) against the number of peaks that reach it."""
    mean: Number | None = None
    """With `exceedances`: the stress (times `scale`) about which each cycle is symmetric."""
    minimum: Number | None = None
    """With `exceedances`: the stress (times `scale`) to which each cycle falls."""
    scale: Positive = 1.0
    """What turns these numbers into the case's stress."""
    offset: Number | None = None
    """What is added to each number before `scale`. For increments of g, it is 1."""

    @model_validator(mode="before")
    @classmethod
    def _file_is_cycles(cls, data: Any) -> Any:
        """Take a bare file, or `file` with its reading options, as the key `cycles`."""
        if isinstance(data, str) or is_frame(data):
            return {"cycles": data}
        if not isinstance(data, Mapping) or "file" not in data:
            return data
        if "cycles" in data:
            raise InputError("has both file and cycles", "keep one of them")
        own = {key: value for key, value in data.items() if key in cls.model_fields}
        return {**own, "cycles": {key: data[key] for key in data if key not in own}}

    @model_validator(mode="after")
    def _has_valleys(self) -> Self:
        given = [key for key in ("mean", "minimum") if getattr(self, key) is not None]
        if self.exceedances is None:
            if given:
                raise InputError("mean and minimum apply only to exceedances", "remove them")
            return self
        if len(given) != 1:
            problem = "gives only peaks, and each cycle needs a valley too"
            raise InputError(problem, "give either mean or minimum", "exceedances")
        stress, count = self.exceedances.x, self.exceedances.y
        require(stress[1:] > stress[:-1], "a stress is repeated", "keep one row", "exceedances", 2)
        fix = "give the cumulative number of peaks at or above each stress, which falls"
        require(count[1:] <= count[:-1], "the exceedances rise", fix, "exceedances", 2)
        (key,) = given
        if getattr(self, key) > stress[0]:
            problem = f"{as_stress(getattr(self, key))} is above the lowest peak"
            raise InputError(problem, f"give {as_stress(stress[0])} or less", key)
        return self

    @property
    def has_loads(self) -> bool:
        """Whether any cycles are given here."""
        return bool(self.cycles or self.sequence or self.exceedances)

    def require_block(self, length: float, unit: str, key: str) -> None:
        """Refuse a table whose header says that its counts are for a block of another length.

        The case gives that `length` under `key`. `unit` is "flights" or "hours".
        """
        for table in (self.cycles, self.exceedances):
            for read_log in getattr(table, "read_logs", ()):
                if read_log.block in (None, (length, unit)):
                    continue
                its_length, its_unit = read_log.block
                problem = (
                    f"is {length:,g}, but {read_log.source} counts per {its_length:,g} {its_unit}"
                )
                if key == "flights" and its_unit != "flights":
                    # A mission's length can be given only in flights.
                    fix = "count by flights in the table, and say so in its header"
                else:
                    its_key = key.replace(unit, its_unit)
                    fix = f"give {its_key} = {its_length:g}, or correct the table"
                raise InputError(problem, fix, key)

    def own_cycles(self) -> Array:
        """Its cycles, in the case's stress."""
        pieces = [np.array(self.cycles or (), dtype=float).reshape(-1, 3)]
        if self.sequence:
            from riskengine.fracture.counting import rainflow

            pieces.append(rainflow(self.sequence, repeats=True))
        if self.exceedances:
            peaks, counts = spectra.peaks_from_exceedances(self.exceedances.x, self.exceedances.y)
            if self.mean is None:
                valleys = np.full(peaks.size, self.minimum or 0.0)
            else:
                valleys = 2 * self.mean - peaks
            pieces.append(np.column_stack((peaks, valleys, counts)))
        return self.as_stress(np.vstack(pieces))

    def as_stress(self, cycles: Array) -> Array:
        """Rows of maximum, minimum and count, with this `offset` and then this `scale`."""
        offset = self.offset or 0.0
        with np.errstate(over="ignore"):
            return (cycles + np.array([offset, offset, 0.0])) * (self.scale, self.scale, 1.0)

    def stated_units(self) -> set[str]:
        """The units that its tables state for their loads, such as "ksi", "kN" or "g"."""
        tables = (self.cycles, self.sequence, self.exceedances)
        logs = [read_log for table in tables for read_log in getattr(table, "read_logs", ())]
        loads = (use for log in logs for use in log.columns if use.role not in _NOT_LOADS)
        return {use.unit for use in loads if use.unit}

    @property
    def states_stress(self) -> bool:
        """Whether one of its tables states a unit of stress, from which it was converted."""
        return bool(self.stated_units() & _STRESS_UNITS)


class Mission(_Loads):
    """One kind of flight in a mix."""

    name: str = ""
    """What to call it."""
    share: NonNegative
    """Its share of the flights. The shares are divided by their sum."""
    flights: Positive = 1.0
    """The number of flights that its cycles stand for."""

    @model_validator(mode="after")
    def _is_loaded(self) -> Self:
        if not self.has_loads:
            raise InputError("has no cycles", "give file, cycles, sequence or exceedances")
        self.require_block(self.flights, "flights", "flights")
        return self


class Spectrum(_Loads):
    """A block's cycles, or a mix of missions. `file` is short for `cycles` from a file."""

    mission: (
        Annotated[tuple[Mission, ...], Field(min_length=1, max_length=_MOST_MISSIONS)] | None
    ) = None
    """The kinds of flight, each with its share. `scale` multiplies all their stresses."""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.has_loads == bool(self.mission):
            fix = "give file, cycles, sequence or exceedances, or else a list of missions"
            raise InputError("needs either cycles or missions", fix)
        if self.mission and not sum(mission.share for mission in self.mission):
            raise InputError("every share is 0", "give one above 0", "mission")
        for loads in self.mission or (self,):
            self._require_stress(loads)
        return self

    def _require_stress(self, loads: _Loads) -> None:
        """Refuse a table of forces or load factors that nothing turns into stress."""
        given = self.model_fields_set | loads.model_fields_set
        for unit in sorted(loads.stated_units() - _STRESS_UNITS):
            if "scale" not in given:
                fix = f"give the stress for 1 {unit.lstrip('Δ')} as scale"
                raise InputError(f"is missing, but the table is in {unit}", fix, "scale")
            if unit == "Δg" and self.offset is None and loads.offset is None:
                fix = "give offset = 1, which adds the 1 g of level flight"
                raise InputError("is missing, but the table is in increments of g", fix, "offset")

    def _mixed(self, missions: tuple[Mission, ...], flights: float | None, ordered: bool) -> Block:
        """A block of `flights`, in which each mission has its share of them."""
        if flights is None:
            problem = "is a mix of missions, whose block must be counted in flights"
            raise InputError(problem, "give the block's length as block_flights")
        shares, lengths = np.array([(each.share, each.flights) for each in missions]).T
        repeats = flights * shares / shares.sum() / lengths
        blocks = [self.as_stress(each.own_cycles()) for each in missions]
        if not ordered:
            return Block(spectra.blended(blocks, repeats), flights)
        whole = np.round(repeats)
        is_fractional = np.abs(whole - repeats) > 0.01 * repeats
        if is_fractional.any():
            index = int(np.argmax(is_fractional))
            raise InputError(
                f"is flown {repeats[index]:.3g} times in a block, but retardation needs each "
                "mission to be flown a whole number of times",
                "lengthen block_flights until each mission is within 1% of a whole number",
                f"mission[{index + 1}]",
            )
        if whole @ [max(len(block), 1) for block in blocks] > limits.TABLE_ROWS:
            raise InputError(f"has over {limits.TABLE_ROWS:,} rows", "shorten block_flights")
        return Block(spectra.interleaved(blocks, whole), float(whole @ lengths))

    def block(self, flights: float | None, ordered: bool) -> Block:
        """One block, of about this many flights. `ordered` asks for the order of flying."""
        if ordered and any(each.exceedances for each in (self, *(self.mission or ()))):
            fix = "give cycles in their order or a sequence, or remove retardation"
            raise InputError(
                "retardation needs the order of the cycles, and exceedances have none", fix
            )
        if self.mission:
            return self._mixed(self.mission, flights, ordered)
        return Block(self.own_cycles())


if TYPE_CHECKING:
    AnySpectrum = Cycles | Spectrum
else:

    def _form(value: Any) -> str:
        is_keys = isinstance(value, str | Mapping | Record) or is_frame(value)
        return "<keys>" if is_keys else "<rows>"

    AnySpectrum = Annotated[
        Annotated[Cycles, Tag("<rows>")] | Annotated[Spectrum, Tag("<keys>")], Discriminator(_form)
    ]


@functools.lru_cache(maxsize=16)
def block_of(spectrum: AnySpectrum, flights: float | None, ordered: bool) -> Block:
    """A spectrum's block, which is refused if it could not grow a crack."""
    with inside("spectrum"):
        if isinstance(spectrum, Spectrum):
            block = spectrum.block(flights, ordered)
        else:
            block = Block(np.array(spectrum, dtype=float))
        peaks, valleys, counts = block.cycles.T
        if not np.any(peaks > np.maximum(valleys, 0)):
            raise InputError(
                "has no tensile cycle, so no crack would grow", "check the signs of its stresses"
            )
        if not np.abs(block.cycles).max() < _LARGEST:
            raise InputError(f"holds a number over {_LARGEST:g}", "check its scale and counts")
        if ordered and counts.min() < 0.5:
            fix = "lengthen the block until every level occurs in it, or remove retardation"
            problem = f"has a count of {counts.min():.3g}, but retardation needs whole cycles"
            raise InputError(problem, fix)
    block.cycles.flags.writeable = False
    return block
