"""The one vocabulary: what people write in cells, and how they head columns.

A cell is looked up by `word_of`. Of headers, here are only the terms that every role shares, and
the names that help to find a table's layout. The roles are declared in `riskengine.io.roles`.
"""

from __future__ import annotations

import functools
import re
import unicodedata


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


def is_label(term: str) -> bool:
    """Whether a term of a header could only be part of a specimen's name, as in `CT-12b`."""
    return term.isdigit() or (term.isalpha() and len(term) <= 2 and term not in ("ln", "lg", "x"))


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
    "accept, accepted, ohne befund, kein riss, ras"
)
NOT_INSPECTED = _words(
    "not inspected, not yet inspected, never inspected, uninspected, no inspection, never, "
    "not done, not yet, n/i, pending, due, overdue"
)
FAILED = _words(
    "failed, fail, failure, cracked, crack, cracks, found, crack found, cracks found, detected, "
    "crack detected, broken, fractured, fracture, exact, observed, uncensored, event, positive, "
    "reject, rejected"
)
RIGHT_CENSORED = _words("right, right censored, rc, >")
LEFT_CENSORED = _words("left, left censored, lc, <")
INTERVAL_CENSORED = _words("interval, interval censored, ic")
SURVIVED = (
    _words(
        "s, u, suspended, suspension, susp, censored, survived, survivor, runout, run out, "
        "running, in service, unfailed, not failed, no failure, dnf, did not fail, "
        "not yet failed, still flying, still running, still in service"
    )
    | RIGHT_CENSORED
    | NOTHING_FOUND
)

OPEN_ENDED = _words("inf, +inf, infinity, ∞, *")

# How people head columns.
_ABBREVIATIONS = {
    "number": "# no nr num nbr",
    "per": "/",
    "at": "@",
    "and": "&",
    "maximum": "max",
    "minimum": "min",
    "average": "avg ave",
    "cumulative": "cum cumul cumm",
    "inspection": "insp inspn inspect",
    "probability": "prob",
    "length": "len lgth lngth",
    "total": "tot ttl",
    "previous": "prev",
    "estimated": "est",
    "measured": "meas",
    "equivalent": "equiv eqv",
    "amplitude": "amp ampl",
    "alternating": "alt",
    "increment": "incr incremental",
    "quantity": "qty",
    "occurrences": "occ occur occurrence",
    "exceedances": "exc exceed exceedance exceedence exceedences",
    "specimen": "spec spcmn",
    "aircraft": "acft airplane aeroplane",
    "registration": "reg regn rego",
    "serial": "ser",
    "location": "loc locn",
    "temperature": "temp",
    "utilisation": "utilization util",
    "flights": "sortie sorties",
    "per years": "annual annually yearly",
    "per quarter": "quarterly",
    "per months": "monthly",
    "per weeks": "weekly",
    "per days": "daily",
    "time since new": "tsn ttsn tis ttis",
    "total time": "tt tat ttaf aftt",
    "total hours": "tfh tah",
    "total cycles": "tfc tac",
    "cycles since new": "csn",
    "equivalent hours": "efh ebh",
}
ABBREVIATIONS = {short: full for full, shorts in _ABBREVIATIONS.items() for short in shorts.split()}
"""What each abbreviation in a header stands for. A unit of time is always in the plural."""
FILLERS = _names("the, of, value, values, illustrative, dimensionless, nondimensional, none")
"""Words that may stand beside the name of any role."""
TAIL = _names(
    "tail, tail number, tail no, aircraft, aircraft id, aircraft no, aircraft number, a/c, a/c no, "
    "id, serial, serial number, serial no, s/n, msn, registration, reg, buno"
)
LOCATION = _names("location, site, hole, position, control point, critical location")
SPECIMEN = _names("specimen, specimen id, specimen no, panel, coupon, test, sample")
SIZE = _names("crack, a, c, size, crack size, crack length, length, half length, half crack length")
# Headers of a column that numbers the rows. The first is the blank one.
INDEX = _words(", row, rowno, index, idx, id, no, nr, item, line, point, step, i, seq, obs")
REMARKS = _words(
    "note, notes, remark, remarks, comment, comments, description, source, reference, ref, "
    "inspector, bemerkung"
)
