"""From a table to a fit: each kind's reader, then its fitting function."""

from __future__ import annotations

import dataclasses
import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from riskengine import fitting
from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.fitting.checks import among, within
from riskengine.io.tables.options import KEYS
from riskengine.io.tables.reader import Pasted, Source
from riskengine.model.table import is_frame

if TYPE_CHECKING:
    from riskengine.fitting import EifsFit, FleetChart, GrowthFit, LifeFit, PodFit, StressFit

Reading = Mapping[str, Any]

GROWTH_TIMES = ("hours", "flights", "blocks", "cycles")
# DEF STAN 00-970's value, as DSTO-TR-2332 section 3 quotes it.
_USUAL_LOG_SD = 0.11


def _name(source: Any) -> str | None:
    if isinstance(source, Pasted):
        return source.name
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None


def _accounted(
    fit: Any, read_logs: Iterable[ReadLog], notes: Iterable[str] = (), **more: Any
) -> Any:
    """A fit that keeps its tables' accounts, and warns of what they do."""
    kept = (*read_logs, *fit.accounts)
    key = "_cautions" if hasattr(fit, "_cautions") else "warnings"
    said = (*(line for read_log in kept for line in read_log.warnings), *notes, *getattr(fit, key))
    return dataclasses.replace(fit, accounts=kept, **{key: tuple(dict.fromkeys(said))}, **more)


def _refuse(options: Mapping[str, Any], keys: Iterable[str], problem: str) -> None:
    for key in keys:
        if key in options:
            raise InputError(problem, "leave it out", f"--{key.replace('_', '-')}")


def _life(
    table: Source,
    reading: Reading,
    *,
    unit: str | None = None,
    crack: float | None = None,
    all_cracked: bool = False,
    found_at_inspection: bool = False,
    repeat_inspections: bool = False,
    asked_in: Iterable[str] = (),
    **options: Any,
) -> LifeFit:
    from riskengine.io.readers.field_data import read_lives

    data, read_log = read_lives(
        table,
        unit=unit,
        crack=crack if crack is None else within("--crack", crack),
        all_cracked=all_cracked,
        found_at_inspection=found_at_inspection,
        repeat_inspections=repeat_inspections,
        **reading,
    )
    for other in sorted(set(asked_in) - {data.unit}):
        problem = f"a time is given in {other}, but the table is in {data.unit or 'no stated unit'}"
        fix = (
            f"give it in {data.unit}" if data.unit else f"if it is in {other}, give --unit {other}"
        )
        raise InputError(problem, fix)
    return _accounted(fitting.fit_life(data, **options), [read_log], crack=crack)


def _pod(
    table: Source,
    reading: Reading,
    *,
    unit: str | None = None,
    inspections: Sequence[str | int] = (),
    **options: Any,
) -> PodFit:
    from riskengine.io.readers.pod_data import read_trials

    if unit is not None:
        among("--unit", unit, ("in", "mm", "m", "mils"))
    trials = read_trials(
        table,
        unit=unit,
        wants_signal=bool(options.keys() & {"threshold", "floor", "ceiling", "signal_scale"}),
        floor=options.get("floor"),
        inspections=inspections,
        **reading,
    )
    fit: Callable[..., PodFit] = fitting.fit_pod_hit_miss
    if trials.is_signal:
        _refuse(options, ("link", "maximum"), "goes with hits and misses, not signals")
        if "threshold" not in options:
            fix = "give --threshold, the signal above which a crack is called"
            raise InputError("signals need a decision threshold", fix)
        fit = fitting.fit_pod_signal
    found = fit(trials.sizes, trials.responses, **trials.columns, **options)
    return _accounted(found, [trials.read_log], unit=trials.unit)


def _growth(
    table: Source,
    reading: Reading,
    *,
    unit: str | None = None,
    time: str | None = None,
    per_flight: float | None = None,
    per_hour: float | None = None,
    **options: Any,
) -> GrowthFit:
    from riskengine.io.readers.growth_data import read_growth_tests

    for flag, value, choices in (
        ("--unit", unit, ("in", "mm", "m")),
        ("--time", time, GROWTH_TIMES),
    ):
        if value is not None:
            among(flag, value, choices)
    given = {"per_flight": per_flight, "per_hour": per_hour}
    rates = {k: within(f"--{k.replace('_', '-')}", v) for k, v in given.items() if v is not None}
    data = read_growth_tests(table, unit=unit, **reading)
    if time and data.time not in (None, time):
        raise InputError(f"the headers say {data.time}", "leave it out", "--time")
    time = time or data.time
    if len(rates) > (time in ("blocks", "cycles")):
        fix = "give one of them, and only for times in cycles or blocks"
        raise InputError("do not fit the table", fix, "--per-flight and --per-hour")
    fit = fitting.fit_growth(data.tests, **options)
    return _accounted(fit, [data.read_log], length=data.length, time=time, rates=rates)


def _stress(
    table: Source,
    reading: Reading,
    *,
    maxima: bool = False,
    unit: str | None = None,
    **options: Any,
) -> StressFit:
    from riskengine.io.readers.stress_data import read_stresses

    blocks = {key: options[key] for key in ("block_hours", "block_flights") if key in options}
    if unit is not None:
        among("--unit", unit, ("ksi", "psi", "MPa"))
    if maxima:
        _refuse(options, (*blocks, "points", "hours_per_flight"), "does not go with --maxima")
        if "per" not in options:
            raise InputError("is missing", "say what each maximum covers: flight or hour", "--per")
    elif len(blocks) != 1:
        fix = "give one of --block-hours and --block-flights, or --maxima for recorded maxima"
        raise InputError("the exceedances need one block", fix)
    data = read_stresses(table, maxima=maxima, unit=unit, **blocks, **reading)
    if data.exceedances is None:
        fit = fitting.fit_maxima(data.stresses, rows=data.rows, **options)
    else:
        fit = fitting.fit_exceedances(data.stresses, data.exceedances, **options)
    return _accounted(fit, [data.read_log], unit=data.unit)


def _is_table(value: Any) -> bool:
    return _name(value) is not None or is_frame(value)


def _second_reading(own: Reading | None, first: Reading) -> Reading:
    """A growth table's options. It shares the first table's decimal mark, unless it has its own."""
    own = {"flags": "--growth-", **(own or {})}
    return {**own, "decimal": own.get("decimal") or first.get("decimal")}


def _eifs(
    table: Source | None,
    reading: Reading,
    *,
    growth: Any = None,
    growth_reading: Reading | None = None,
    case: Any = None,
    length: str | None = None,
    **keys: Any,
) -> EifsFit:
    from riskengine.io.case import load_case
    from riskengine.io.readers.findings import read_cracks, read_curve
    from riskengine.model.case import Case
    from riskengine.model.sizes.ttcs import Ttcs

    if (case is None) == (growth is None):
        raise InputError("one growth curve is needed", "give either --growth or --case")
    if isinstance(growth, Case) or Path(_name(growth) or "").suffix.lower() == ".toml":
        case = growth
    if length is not None:
        among("--length", length, ("in", "mm", "m"))
    files = {"findings": _name(table), "table": _name(growth)}
    time, read_logs, notes = keys.get("time", "hours"), [], []
    among("time", time, ("hours", "flights"))
    if case is not None:
        growth = case if isinstance(case, Case) else load_case(case)
        if keys.pop("interpolation", "log") != "log" or length not in (None, growth.units.length):
            raise InputError("--linear and --length go with --growth", "the case gives both")
        length = growth.units.length
        if not keys and table is None and isinstance(growth.eifs, Ttcs):
            keys = {key: value for key, value in growth.eifs if value is not None}
    elif _is_table(growth):
        growth, length, read_log = read_curve(
            growth, time, length, **_second_reading(growth_reading, reading)
        )
        read_logs.append(read_log)
    if table is not None:
        keys["findings"], found_in, read_log = read_cracks(table, time, length, **reading)
        if found_in and not length:
            notes.append(f"the growth curve names no unit, and is taken to be in {found_in}")
        length = found_in
        read_logs.append(read_log)
    if "crack" not in keys:
        raise InputError("is missing", "give the common size, such as --crack 0.03", "--crack")
    if not keys.keys() & {"findings", "sigma", "shape", "life"}:
        raise InputError("there is no scatter", "give FINDINGS, or --sigma or --shape")
    if not keys.keys() & {"findings", "anchor", "life"}:
        raise InputError("Eq. 6 needs a finding", "give FINDINGS, or --at and --inspected")
    try:
        return _accounted(fitting.fit_eifs(growth, **keys), read_logs, notes, length=length)
    except InputError as error:
        if file := files.get(error.field.partition("[")[0]):
            raise InputError(error.problem, error.fix, file=file) from None
        raise


def _chart(
    table: Source | None,
    reading: Reading,
    *,
    summary: Mapping[str, Any] | None = None,
    exclude: Sequence[str] = (),
    repeat_inspections: bool = False,
    all_cracked: bool = False,
    growth_curve: Source | None = None,
    growth_reading: Reading | None = None,
    crack: float | None = None,
    critical_crack: float | None = None,
    **options: Any,
) -> FleetChart:
    from riskengine.fitting.chart import summary_point
    from riskengine.fitting.findings import hours_to_grow
    from riskengine.io.readers.field_data import read_fleet
    from riskengine.io.readers.findings import read_curve

    if crack is not None:
        within("--crack", crack)
    source: Any
    read_logs, notes, unit = [], [], None
    if table is None:
        if exclude or repeat_inspections or all_cracked or reading.keys() & {"columns", "sheet"}:
            raise InputError("an option about a table is given, but no table", "give TABLE")
        source = summary_point(**(summary or {}))
    elif summary:
        fix = "give the table or the summary; --at asks for the probability at given hours"
        raise InputError("both a table and summary data are given", fix)
    else:
        listed = read_fleet(table, all_cracked=all_cracked, **reading)
        source, unit, read_logs = (
            listed.findings.without(exclude),
            listed.size_unit,
            [listed.read_log],
        )
        source = source.one_per_name()[0] if repeat_inspections else source
    if critical_crack is not None and (growth_curve is None or "growth_hours" in options):
        fix = "give it with --growth-curve, and without --growth-hours"
        raise InputError("takes the growth hours from a curve", fix, "--critical-crack")
    if growth_curve is not None:
        if crack is None:
            raise InputError("needs the nominal crack size", "give --crack", "--growth-curve")
        curve = read_curve(growth_curve, "hours", unit, **_second_reading(growth_reading, reading))
        read_logs.append(curve.read_log)
        if (unit is None) == any(
            column.unit for column in curve.read_log.columns if column.role != "time"
        ):
            notes.append(f"all crack sizes are taken to be in {curve.length}")
        if table is not None and (unsized := np.isnan(source.sizes[source.cracked]).sum()):
            notes.append(f"cracks of unknown size ({unsized}) are taken to be of the nominal size")
        try:
            source = source if table is None else source.normalised(curve.rows, crack)
            if critical_crack is not None:
                end = within("--critical-crack", critical_crack, crack)
                severity = within("severity", options.get("severity", 1.0))
                options["growth_hours"] = severity * float(hours_to_grow(curve.rows, crack, end)[0])
        except InputError as error:
            raise error.within(_name(growth_curve)) from None
    if "log_sd" not in options:
        notes.append(
            f"the SD of log10 hours is assumed to be {_USUAL_LOG_SD}: set it with --log-sd"
        )
    chart = fitting.fleet_chart(source, **{"log_sd": _USUAL_LOG_SD, **options})
    return _accounted(chart, read_logs, notes, crack=crack)


# Each kind's function here, and the fitting functions whose options it passes on.
_KINDS: dict[str, tuple[Callable[..., Any], tuple[str, ...]]] = {
    "life": (_life, ("fit_life",)),
    "pod": (_pod, ("fit_pod_hit_miss", "fit_pod_signal")),
    "growth": (_growth, ("fit_growth",)),
    "stress": (_stress, ("fit_exceedances", "fit_maxima")),
    "eifs": (_eifs, ()),
    "chart": (_chart, ("fleet_chart",)),
}


# The keywords of those functions that the table itself fills.
_COLUMNS = ("trials", "censored", "target", "inspector", "rows")


def _options_of(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    named = (p.name for p in parameters if p.kind is p.KEYWORD_ONLY or p.name == "distribution")
    return [name for name in named if name not in _COLUMNS]


def fit_table(kind: str, table: Source | None = None, **options: Any) -> Any:
    """Read a file or a DataFrame and fit it, as `riskengine fit KIND` or `riskengine chart` does.

    `kind` is "life", "pod", "growth", "stress", "eifs" or "chart". `options` are the fitting
    function's, a table's (`columns`, `sheet` and so on), and those in docs/how-to/fitting.md.
    One that is None takes its default. The fit has the command's `warnings`, and keeps the
    `accounts` of its tables.
    """
    among("kind", kind, tuple(_KINDS))
    function, passed_to = _KINDS[kind]
    given = {key: value for key, value in options.items() if value is not None}
    reading = {key: given.pop(key) for key in (*KEYS, "flags") if key in given}
    reading = {key: value for key, value in reading.items() if value != {}}
    takers = [function, *(getattr(fitting, name) for name in passed_to)]
    known = [name for taker in takers for name in _options_of(taker)]
    for key in sorted(given.keys() - known) if passed_to else ():
        raise InputError("is not an option", f"use {', '.join(dict.fromkeys(known))}", key)
    try:
        return function(table, reading, **given)
    except InputError as error:
        is_its_own = kind != "eifs" and not error.field.startswith("--")
        raise (error.within(_name(table)) if is_its_own else error) from None
