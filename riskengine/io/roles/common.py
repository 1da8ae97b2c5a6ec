"""Roles that several kinds of table share, and the columns that cannot change any answer."""

from __future__ import annotations

from collections.abc import Sequence

from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.headers.fields import Field
from riskengine.io.tables.values.dates import is_date
from riskengine.io.tables.values.numerals import is_number


def names(text: str) -> tuple[str, ...]:
    """The phrases of a list that is written with commas."""
    return tuple(text.split(", "))


def has_dates(cells: Sequence[str]) -> bool:
    """Whether any cell is a date."""
    return any(map(is_date, cells))


def has_no_dates(cells: Sequence[str]) -> bool:
    """Whether no cell is a date."""
    return not has_dates(cells)


def has_numbers(cells: Sequence[str]) -> bool:
    """Whether a column is empty or has numbers, and has no dates."""
    has_figures = any(is_number(cell) or cell[0].isdigit() for cell in cells)
    is_empty = {*map(words.word_of, cells)} <= words.MISSING | words.NOT_INSPECTED
    return (has_figures or is_empty) and has_no_dates(cells)


IDENTIFIERS = names("number, id, ident, identifier, name, code, reference, ref, label, designation")
AIRFRAME = names("aircraft, airframe, a/c, ac, af, a/f")
SINCE_NEW = (
    *AIRFRAME,
    *names("total, time, since new, in service, flying, flown, accumulated, accrued, cumulative"),
    *names("logged, elapsed, actual"),
)
NONDESTRUCTIVE = names("ndi, ndt, nde, hfec, lfec, bhec, eddy current, visual, structural")
YES_OR_NO = names("y/n, yes/no, yes or no, y or n, 1/0, 0/1, true/false, t/f, flag, indicator, is")

TAIL = Field(
    "tail",
    "text",
    aliases=names("tail number, serial, registration"),
    fallbacks=(*words.TAIL, *names("ac, airframe, sn, bureau number, ship, fleet number, vehicle")),
    qualifiers=(*IDENTIFIERS, *names("mark, marks, manufacturer, military")),
    required=False,
)
SPECIMEN = Field(
    "specimen",
    "text",
    aliases=words.SPECIMEN,
    fallbacks=(*words.TAIL, *names("part, test piece, test article, component, unit, item")),
    qualifiers=(*IDENTIFIERS, "serial", "s/n", "sn"),
    many=True,
)
SIZE = Field(
    "size",
    aliases=(*words.SIZE, *names("flaw size, flaw length, defect size, defect length")),
    fallbacks=names("flaw, defect, crack depth, flaw depth, depth, discontinuity"),
    qualifiers=(
        *names("measured, actual, true, half, surface, observed, physical, fatigue, damage"),
        *names("from hole, from hole edge, from edge of hole"),
        # How it was measured.
        *names("optical, visual, fractographic, fractography, dcpd, acpd, potential drop, sem"),
        *names("compliance, replica, microscope, destructive"),
    ),
    quantities=("length",),
    by_unit=True,
)
STRESS_QUALIFIERS = names("stress, sigma, s, level, applied, gross, remote, far field, nominal")
STRESS = Field(
    "stress",
    aliases=names("sigma, maximum stress, peak, peak stress, maximum, smax, σmax, stress level"),
    fallbacks=names("s, largest stress, highest stress"),
    qualifiers=(
        *STRESS_QUALIFIERS,
        *names("per flight, flight, threshold, exceeded, recorded, measured"),
    ),
    quantities=("stress",),
    by_unit=True,
)
TIME = Field(
    "time",
    aliases=names("t, hours, flights, cycles, kilocycles, landings, blocks, life, age, times"),
    fallbacks=names(
        "n, ttf, ttcs, design cycles, time since new, cycles since new, total time, time in service"
    ),
    qualifiers=(
        *SINCE_NEW,
        *names("number, count, applied, load, fatigue, test, equivalent, simulated, spectrum"),
        *names("current, service, operating, pressurisation, pressurization"),
    ),
    quantities=("time",),
    by_unit=True,
)

_ANY_UNIT = ("length", "stress", "force", "time", "number", "intensity", "load_factor")


def bystander(name: str, aliases: str, qualifiers: Sequence[str] = ()) -> Field:
    """A column that is understood, and is not used."""
    return Field(
        name,
        aliases=names(aliases),
        qualifiers=(*IDENTIFIERS, *qualifiers),
        quantities=_ANY_UNIT,
        numbered=True,
    )


REMARKS = bystander(
    "remarks",
    ", ".join(sorted(words.REMARKS)) + ", observations, origin, report, document, photo, file",
    names("additional, general, other, data, engineering, inspection, and, or, per"),
)
PEOPLE = bystander(
    "people",
    "inspector, operator, technician, engineer, initials, signature, signed, sign off, stamp, "
    "inspected by, checked by, recorded by, approved by, tested by, entered by, certified by, "
    "signed by, performed by, carried out by, taken by, reading taken by, scanned by, "
    "lab, laboratory, owner, customer, contact, facility, organisation, organization, mro",
    ("inspection", *NONDESTRUCTIVE),
)
RECORDS = bystander(
    "record",
    "id, row, index, item, line, point, pt, step, seq, sequence, bin, rank, order, record, entry, "
    "reading, run, work order, w/o, wo, job, job card, task, task card, card, ticket, drawing, "
    "serial, s/n, sn, msn, buno, registration, tail, part number, p/n, pn, line number, "
    "construction number, c/n, fleet number, specimen, panel, coupon, sample",
    (*AIRFRAME, *names("data, test, fe, part, probe, manufacturer, inspection")),
)
DESCRIPTIONS = (REMARKS, PEOPLE, RECORDS)
DATES = bystander(
    "date",
    "date, time stamp, timestamp",
    names(
        "test, reading, inspection, removed, removal, installed, found, failure, time, start, end"
    ),
)
TEST_CONDITIONS = bystander(
    "conditions",
    "temperature, humidity, rh, frequency, freq, environment, material, alloy, thickness, width, "
    "diameter, load, pmax, pmin, stress, smax, smin, r, stress ratio, r ratio, load ratio, gain, "
    "noise, noise floor, orientation, lot, batch, heat, threshold, probe, "
    "method, technique, mission",
    names("test, maximum, minimum, peak, applied, level, range, hole, relative, °, deg, c, f, hz")
    + names("khz, mhz, db, v, mv, decision, amplitude"),
)
