"""Fitting a table in the case's units, and the changes that put the fit into the case."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from riskengine.core.errors import InputError
from riskengine.io.fits import fit_table
from riskengine.model.base import Count, Number, Positive, Record, one_of
from riskengine.model.table import HasUnits
from riskengine.model.units import Usage
from riskengine.report.registry import describe
from riskengine.workbench.forms.schema import FileOrText
from riskengine.workbench.tasks.job import Reply, Task
from riskengine.workbench.tasks.tables import source_of, stated_units, unstated

Family = Literal["lognormal", "weibull"]

# A block in the other measure of time is converted by the case's own flight length.
_OTHER_BLOCK = {"flight": "block_hours", "hour": "block_flights"}


class _Fit(Record):
    table: Annotated[Any, FileOrText]


class FitPod(_Fit):
    fit: Literal["pod"] = "pod"
    threshold: Number | None = None
    floor: Number | None = None
    ceiling: Number | None = None
    link: Literal["logit", "probit", "cloglog", "loglog"] | None = None
    size_scale: Literal["log", "linear"] = "log"
    signal_scale: Literal["linear", "log"] | None = None
    inspections: tuple[str, ...] | None = None
    confidence: Positive = 0.95


class FitEifs(_Fit):
    fit: Literal["eifs"] = "eifs"
    time: Literal["hours", "flights"]
    crack: Positive
    distribution: Family = "lognormal"
    detectable: Positive | None = None
    sigma: Positive | None = None
    shape: Positive | None = None


class FitLife(_Fit):
    fit: Literal["life"] = "life"
    distribution: Family = "weibull"
    crack: Positive | None = None
    unit: Literal["hours", "flights"] | None = None
    method: Literal["mle", "rank-y", "rank-x"] = "mle"
    sigma: Positive | None = None
    shape: Positive | None = None
    found_at_inspection: bool = False
    repeat_inspections: bool = False
    all_cracked: bool = False
    confidence: Positive = 0.95


class FitStress(_Fit):
    fit: Literal["stress"] = "stress"
    maxima: bool = False
    per: Literal["flight", "hour"] | None = None
    block_hours: Positive | None = None
    block_flights: Positive | None = None
    points: Count | None = None
    cutoff: Positive | None = None


class FitGrowth(_Fit):
    fit: Literal["growth"] = "growth"
    time: Literal["hours", "flights", "blocks", "cycles"] | None = None
    per_flight: Positive | None = None
    per_hour: Positive | None = None
    confidence: Positive = 0.95


_FITS = {"pod": FitPod, "eifs": FitEifs, "life": FitLife, "stress": FitStress, "growth": FitGrowth}
_AnyFit: Any = one_of("fit", _FITS)


class Fit(Record):
    what: _AnyFit


def _uses(job: Task, block: dict[str, Any]) -> Iterator[tuple[str, list[tuple[list[Any], Any]]]]:
    """The ways to put the block that the command prints into the case."""
    if "pod" in block:
        listed = job.data.get("inspection")
        for index, kind in enumerate(listed if isinstance(listed, list) else ()):
            name = (isinstance(kind, dict) and kind.get("name")) or f"inspection {index + 1}"
            yield f"Use as the POD of {name}", [(["inspection", index, "pod"], block["pod"])]
        if not listed:
            yield "Add an inspection with this POD", [(["inspection"], [block])]
    elif "eifs" in block:
        yield "Use as the initial crack size", [(["eifs"], block["eifs"])]
    elif "max_stress" in block:
        yield "Use as the largest stress", [(["max_stress"], block["max_stress"])]
    elif "growth" in block:
        scatter = ["scatter", "growth"], block["scatter"]["growth"]
        yield "Use as the growth and its scatter", [(["growth"], block["growth"]), scatter]


def fit(job: Task) -> Reply:
    """`riskengine fit`, with sizes and stresses converted to the case's units."""
    keys = dict(job.chosen(Fit).what)
    kind, units = keys.pop("fit"), HasUnits.table_units(job.data)
    quantity = "stress" if kind == "stress" else "length"
    if quantity not in units:
        raise InputError("is missing", "choose it in the form, under Units", f"units.{quantity}")
    source, reading = source_of(job, keys.pop("table"), [])
    if kind == "eifs":
        keys |= {"case": job.case(), "fit": keys.pop("distribution")}
    elif kind != "life":
        keys["unit"] = units[quantity]
    if kind == "stress" and keys["per"] and keys[_OTHER_BLOCK[keys["per"]]]:
        keys["hours_per_flight"] = Usage.from_dict(job.data.get("usage", {})).hours_per_flight
    found = fit_table(kind, source, **keys, **reading)
    answer, read_log = describe(found), found.accounts[-1]
    uses = [{"label": a, "changes": b} for a, b in _uses(job, tomllib.loads(answer.toml))]
    cautions = [] if kind == "life" else unstated(read_log, units, [quantity])
    if kind == "life" and not uses:
        cautions = ["To use it, give the crack size that ends a life, and the unit of time."]
    elif kind == "life" and (other := stated_units(read_log, "length") - {units["length"]}):
        # A life's table is not converted, so its crack size could be meant in either unit.
        uses = []
        cautions = [
            f"The table's sizes are in {min(other)}, and the case is in {units['length']}, so this "
            "fit cannot be put into it. Fit the initial size from findings, which converts them."
        ]
    return job.shown(answer.adding(diagnostics=cautions), uses=uses, cautions=cautions)
