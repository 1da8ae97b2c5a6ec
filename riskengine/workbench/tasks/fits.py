"""Fitting a table in the case's units, and the changes that put the fit into the case.

Each form is a fit's request, with the `table` to fit and the tag `fit` that chooses the form. The
options that the case settles, such as the unit, are left off the form by `data/wording.toml`.
"""

from __future__ import annotations

import tomllib
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, NamedTuple

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.fitting.requests import (
    EifsRequest,
    GrowthRequest,
    LifeRequest,
    PodRequest,
    StressRequest,
)
from riskengine.io import fits
from riskengine.model.records.base import Positive, Record, one_of
from riskengine.model.records.table import HasUnits
from riskengine.model.units import Usage
from riskengine.report.answers.fits.pod import lower_bound_keys
from riskengine.report.registry import describe
from riskengine.workbench.forms.schema import FileOrText
from riskengine.workbench.tasks.job import Reply, TaskInput
from riskengine.workbench.tasks.tables import source_of, stated_units, unstated


class _WithTable(Record):
    table: Annotated[Any, FileOrText]


class FitPod(PodRequest, _WithTable):
    fit: Literal["pod"] = "pod"
    inspections: tuple[str, ...] = ()


class FitEifs(EifsRequest, _WithTable):
    fit: Literal["eifs"] = "eifs"
    time: Literal["hours", "flights"]
    crack: Positive
    distribution: Literal["lognormal", "weibull"] = "lognormal"


class FitLife(LifeRequest, _WithTable):
    fit: Literal["life"] = "life"
    unit: Literal["hours", "flights"] | None = None


class FitStress(StressRequest, _WithTable):
    fit: Literal["stress"] = "stress"


class FitGrowth(GrowthRequest, _WithTable):
    fit: Literal["growth"] = "growth"


_FORMS = {"pod": FitPod, "eifs": FitEifs, "life": FitLife, "stress": FitStress, "growth": FitGrowth}
_AnyForm: Any = one_of("fit", _FORMS)


class Fit(Record):
    what: _AnyForm


class _UseOfFit(NamedTuple):
    """A button that puts a fit into the case."""

    label: str
    changes: list[tuple[list[str | int], Any]]
    """Each is the path of a key in the case, and its new value."""


def fit(job: TaskInput) -> Reply:
    """`riskengine fit`, with sizes and stresses converted to the case's units."""
    form, units = job.request(Fit).what, HasUnits.table_units(job.data)
    quantity = "stress" if isinstance(form, FitStress) else "length"
    if quantity not in units:
        raise InputError("is missing", "choose it in the form, under Units", f"units.{quantity}")
    fitted = _fitted(job, form, units[quantity])
    answer, read_log = describe(fitted), fitted.accounts[-1]
    uses = list(_uses(job, tomllib.loads(answer.toml)))
    if isinstance(form, FitPod) and (bound := lower_bound_keys(fitted)):
        name = f"the {100 * fitted.confidence:g}% bound"
        uses += _uses_of_pod(job.data.get("inspection"), bound, name)
    if not isinstance(form, FitLife):
        diagnostics = list(unstated(read_log, units, [quantity]))
    elif obstacle := _why_life_cannot_be_used(uses, read_log, units["length"]):
        uses, diagnostics = [], [obstacle]
    else:
        diagnostics = []
    if any(each.severity == "blocking" for each in read_log.warnings):
        uses = []  # The case would keep only the fitted numbers, and lose the table's guess.
    return job.shown(answer, uses=[use._asdict() for use in uses], diagnostics=diagnostics)


def _fitted(job: TaskInput, form: Any, unit: str) -> Any:
    """The fit that a form asks for. `unit` is the case's unit of length, or of stress."""
    table, reading = source_of(job, form.table, [])
    if isinstance(form, FitLife):
        return fits.fit_life_table(table, form, reading)
    if isinstance(form, FitEifs):
        return fits.fit_eifs_table(table, form, reading, case=job.case())
    if isinstance(form, FitPod):
        return fits.fit_pod_table(table, form.replace(unit=unit), reading)
    if isinstance(form, FitGrowth):
        return fits.fit_growth_table(table, form.replace(unit=unit), reading)
    if (form.per == "flight" and form.block_hours) or (form.per == "hour" and form.block_flights):
        usage = Usage.from_dict(job.data.get("usage", {}))
        form = form.replace(hours_per_flight=usage.hours_per_flight)
    return fits.fit_stress_table(table, form.replace(unit=unit), reading)


def _uses(job: TaskInput, block: Mapping[str, Any]) -> Iterator[_UseOfFit]:
    """The ways to put the block that the command prints into the case."""
    if "pod" in block:
        yield from _uses_of_pod(job.data.get("inspection"), block["pod"], "the mean curve")
    elif "eifs" in block:
        yield _UseOfFit("Use as the initial crack size", [(["eifs"], block["eifs"])])
    elif "max_stress" in block:
        yield _UseOfFit("Use as the largest stress", [(["max_stress"], block["max_stress"])])
    elif "growth" in block:
        scatter = [(["scatter", key], value) for key, value in block["scatter"].items()]
        changes = [(["growth"], block["growth"]), *scatter]
        yield _UseOfFit("Use as the growth and its scatter", changes)


def _uses_of_pod(inspections: Any, pod: Any, curve: str) -> Iterator[_UseOfFit]:
    """`inspections` are as the page has them now, so they may not be valid."""
    if not inspections:
        yield _UseOfFit(f"Add an inspection with {curve}", [(["inspection"], [{"pod": pod}])])
    elif isinstance(inspections, list):
        for index, inspection in enumerate(inspections):
            name = inspection.get("name") if isinstance(inspection, dict) else None
            label = f"Use {curve} as the POD of {name or f'inspection {index + 1}'}"
            yield _UseOfFit(label, [(["inspection", index, "pod"], pod)])


def _why_life_cannot_be_used(
    uses: list[_UseOfFit], read_log: ReadLog, length: str
) -> Diagnostic | None:
    if not uses:
        return Diagnostic(
            "life-fit-needs-crack-size",
            "To put this fit into the case, enter the crack size that ends a life, and the unit "
            "of time.",
        )
    # A life's table is not converted, so its crack size could be meant in either unit.
    if others := stated_units(read_log, "length") - {length}:
        return Diagnostic(
            "life-fit-other-length-unit",
            f"The table's sizes are in {min(others)}, and the case is in {length}, so this fit "
            "cannot be put into it. Fit the initial size from findings, which converts them.",
        )
    return None
