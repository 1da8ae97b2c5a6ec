"""The one vocabulary: what people write in cells, and how they head columns.

A cell is looked up by `word_of`. Headers are aliases for `Field`, where letter case, spaces,
punctuation and units do not count.
"""

from __future__ import annotations

import functools
import re
import unicodedata

from riskengine.model.records.table import CRACK_SIZE


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split(", "))


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split(", "))


def word_of(cell: str) -> str:
    """A cell in lower case, without full stops and with single spaces: `N.C.F.` gives `ncf`."""
    if cell.replace(".", "", 1).isdigit():
        # A spreadsheet may write the flags 0 and 1 as 0.0 and 1.00.
        return cell[0] if cell.rstrip("0") in ("0.", "1.") else cell
    return _folded(cell)


@functools.lru_cache(maxsize=4096)
def _folded(cell: str) -> str:
    text = re.sub(r"^([01]),0*$", r"\1", unicodedata.normalize("NFKC", cell).casefold())
    if any(map(str.isalpha, text)):
        text = " ".join(re.sub(r"[-_–]", " ", text.replace(".", "")).split())
    return text


def name_key(name: str) -> str:
    """What two spellings of one tail or location have in common."""
    return "".join(name.casefold().split())


# What people write in cells.
YES = _words("y, yes, 1, x, true, t, ✓, ✔, ja, j, oui, si, sí, wahr, vrai")
NO = _words("n, no, 0, false, -, –, —, nein, non, falsch, faux, nil, none")
DASHES = _words("-, –, —")
DITTO = _words("\", '', ″, 〃, ”, ditto, Ditto, do., as above, As above")
UNKNOWN = _words("?, unknown, unk, tbd, tbc, not known, not recorded, not measured, no data")
MISSING = _words(", na, n/a, nan, null, none") | DASHES | UNKNOWN
NOTHING_FOUND = _words(
    "ncf, nff, ndf, nrf, nri, nad, nsf, nil, none, no, clear, clean, ok, good, pass, passed, sat, "
    "satisfactory, serviceable, negative, neg, intact, uncracked, not cracked, crack free, nc, nd, "
    "n/d, not detected, none detected, not found, none found, nothing, nothing found, nil found, "
    "no crack, no cracks, no cracking, no crack found, no cracks found, no crack detected, "
    "no cracks detected, no defect, no defects, no defect found, no defects found, nil defects, "
    "no fault found, no finding, no findings, nil finding, nil findings, no indication, "
    "no indications, no relevant indication, no relevant indications, no damage, ob, o b, "
    "ohne befund, kein riss, ras"
)
NOT_INSPECTED = _words(
    "not inspected, not yet inspected, never inspected, uninspected, no inspection, never, "
    "not done, not yet, n/i, pending, due, overdue"
)
FAILED = _words(
    "failed, fail, failure, cracked, crack, cracks, found, crack found, cracks found, detected, "
    "crack detected, broken, fractured, fracture, exact, observed, uncensored, event, positive"
)
RIGHT_CENSORED = _words("right, right censored, rc, >")
LEFT_CENSORED = _words("left, left censored, lc, <")
INTERVAL_CENSORED = _words("interval, interval censored, ic")
SURVIVED = (
    _words(
        "s, u, suspended, suspension, susp, censored, survived, survivor, runout, run out, "
        "running, in service, unfailed, not failed, no failure, dnf, did not fail"
    )
    | RIGHT_CENSORED
    | NOTHING_FOUND
)

# How people head columns.
TAIL = _names(
    "tail, tail number, tail no, aircraft, aircraft id, aircraft no, aircraft number, a/c, a/c no, "
    "id, serial, serial number, serial no, s/n, msn, registration, reg, buno"
)
LOCATION = _names("location, site, hole, position, control point, critical location")
SPECIMEN = _names("specimen, specimen id, specimen no, panel, coupon, test, sample")
HOURS = _names(
    "hours, flight hours, flying hours, total hours, airframe hours, aircraft hours, "
    "current hours, tsn, ttsn, ttaf, time since new, time in service, total time"
)
TIME = (
    *("time", *HOURS),
    *_names(
        "flights, cycles, kilocycles, landings, t, times, life, age, ttf, ttcs, csn, "
        "flight cycles, total cycles, design cycles, failure time, failure times, "
        "time to failure, cycles to failure, hours to failure, state end time"
    ),
)
SIZE = (CRACK_SIZE.name, *CRACK_SIZE.aliases, "half length", "half crack length")
FINDING = _names(
    "finding, findings, indication, indication size, finding size, crack found, crack depth, flaw "
    "size, flaw length, measured size, measured crack, size found"
)
COUNT = _names(
    "count, counts, quantity, qty, frequency, freq, number of parts, number in state, "
    "number of units, number of aircraft, number of items, number of holes, number of locations, "
    "no of parts, no of units, no of aircraft, no of items, no of holes, no of locations, anzahl"
)
CRACKED = _names(
    "cracked, failed, failure, event, status, state, result, finding, findings, found, outcome, "
    "crack found, is cracked, state f or s, f/s, f or s, inspection result, censoring type"
)
CENSORED = _names(
    "censored, suspended, suspension, runout, uncracked, survived, right censored, censoring"
)
CRACKED_AT = _names(
    "cracked at, crack hours, hours at crack, hours at cracking, crack found at, "
    "hours at failure, failed at, hours when cracked, hours when found, hours at discovery"
)
LOWER = _names("lower, low, left, from, lower bound, last clear, interval start")
UPPER = _names("upper, high, right, to, upper bound, found at, interval end")
ENTRY = _names("entry, late entry, entry time, entry age, entered, truncation")
# What a column that counts the parts at one age is called, but for its `COUNT_WORDS`.
GROUPS = {
    "failures": _words("failed, failures, cracked, cracks, withcracks, failing"),
    "survivors": _words(
        "survivors, survived, surviving, suspended, suspensions, censored, uncracked, unfailed, "
        "notfailed, notcracked, runouts, intact"
    ),
    "inspected": _words("inspected, examined"),
}
# Headers that may be a count's, but are too vague to be taken as one.
LIKE_COUNT = _words(
    "n, num, number, parts, items, pcs, pieces, holes, weight, weights, wt, groupsize, "
    "samplesize, population, amount"
)
COUNT_WORDS = _words("number, no, n, of, qty, count, parts, units, holes, aircraft, items")
CUMULATIVE = _names(
    "cumulative, cum, cumulative count, cumulative counts, cumulative occurrences, "
    "cumulative frequency, cumulative cycles, cumulative exceedances, cum count, cum freq, "
    "cum occurrences, exceedances, exceedance, number of exceedances"
)
PER_LEVEL = _names("occurrences, occurrence, peaks, frequency, cycles, count per level, in band")
START = _names(
    "installed, installed on, install date, date installed, fitted, start date, entered service, "
    "in service date, delivered"
)
END = _names(
    "removed, removed on, removal date, date removed, end date, failure date, date failed, last "
    "seen"
)
SUMMARIES = _words(
    "mean, average, avg, median, min, max, minimum, maximum, sd, std, stdev, cov, total, sum, "
    "predicted, prediction, model, fit, fitted, ratio, range"
)
# Headers that say what a column is, and the roles that such a column can fill unasked.
MEANINGS = {
    "a geometry factor": (_names("beta, β, geometry factor, beta factor"), ("beta",)),
    "K/σ": (_names("k/sigma, k/stress, k/σ, k over stress"), ("k_over_stress",)),
    "a stress intensity": (_names("k, dk, Δk, delta k, kmax, sif"), ("k_over_stress",)),
    "a growth rate": (_names("da/dn, da/dt, rate, growth rate"), ("rate", "exceedances")),
    "a density": (_names("pdf, density, probability density"), ()),
    "a stress": (_names("stress, max stress"), ("stress", "strength", "factor")),
    "a crack size": (SIZE[:1] + SIZE[3:], ("crack", "size")),
    "a time": (_names("hours, flights, flight hours, time"), ("time", "hours")),
    "a count": (_names("count, quantity, qty"), ("count", "exceedances")),
    "a name": (_names("tail, tail number, tail no, serial, serial number, s/n, msn, buno"), ()),
    "something else": (_names("temperature, temp, date, year built, weight, cost, r ratio"), ()),
}
# Headers that serve only where the table has no more usual one for the same thing.
SECOND_CHOICE = frozenset(
    (
        *_names(
            "aircraft no, aircraft number, a/c, a/c no, serial no, msn, reg, control point, "
            "critical location, flying hours, aircraft hours, current hours, tsn, ttsn, ttaf, "
            "time since new, time in service, total time, csn, flight cycles, total cycles, "
            "cycles to failure, hours to failure, state end time, c, half crack length, findings, "
            "outcome, state f or s, f/s, f or s, inspection result, censoring type, censoring"
        ),
        *SPECIMEN[1:],
        *COUNT[7:],
        *CRACKED_AT,
        *START,
        *END,
    )
)
# Headers of a column that numbers the rows. The first is the blank one.
INDEX = _words(", row, rowno, index, idx, id, no, nr, item, line, point, step, i, seq, obs")
REMARKS = _words(
    "note, notes, remark, remarks, comment, comments, description, source, reference, ref, "
    "inspector, bemerkung"
)
