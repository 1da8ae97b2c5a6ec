"""A crack's life, its critical size, and its damage-tolerance threshold and interval."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from riskengine.decision.crack_growth import Allowance, CrackGrowth, Duration
from riskengine.model.growth.law import MOST_CYCLES
from riskengine.model.table import read_logs_of
from riskengine.report.answer import Answer, Block, Section, Sheet, TextTable, Verdict
from riskengine.report.answers.inputs import digest_of, input_table, provenance
from riskengine.report.words import number, whole
from riskengine.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_ROWS = 12
_CAUSES = {
    "critical_crack": "as the case gives it",
    "fracture": "by fracture at {stress}",
    "net section": "by yield of the net section at {stress}",
    "residual strength": "by the residual strength table at {stress}",
    "unstable growth": "where the spectrum's highest peak reaches the law's toughness",
    "ligament": "where it has all but reached the edge",
    "end of table": "where a table against size ends",
}
_METHOD = (
    "The rate law is summed over the block at each crack size, and integrated from the initial "
    "crack. A part-through crack grows at the surface and in depth, and is a through crack of the "
    "same size once it reaches the far face. The critical size is the smallest that any criterion "
    "gives, at the median toughness."
)
_RETARDED = (
    "With retardation, the cycles are applied in their order under the generalised Willenborg "
    "model."
)


def _time(value: float | None) -> str:
    return number(value, 3)


def _span(time: Duration) -> str:
    flown = [f"{_time(time.flights)} flights"] * (time.flights not in (None, time.cycles))
    flown += [f"{_time(time.hours)} h"] * (time.hours is not None)
    return f"{whole(time.cycles)} cycles" + f" ({', '.join(flown)})" * bool(flown)


def _verdict(result: CrackGrowth) -> Verdict:
    units, law = result.case.units, result.case.law

    def size(value: float) -> str:
        return f"{number(value, 4)} {units.length}"

    start, critical = size(law.initial_crack), size(result.critical_crack)
    headline = {
        "fails": f"A crack of {start} is critical after {result.life and _span(result.life)}.",
        "critical at start": f"A crack of {start} is critical at the start: it has no life.",
        "never grows": f"A crack of {start} never grows: no cycle takes it past the threshold.",
        "stops": f"A crack of {start} stops growing at {size(result.final_crack)}.",
        "past limit": f"A crack of {start} is not critical within the limit of "
        f"{number(law.max_cycles or MOST_CYCLES, 3)} cycles (growth.max_cycles).",
    }[result.outcome]
    cause = _CAUSES[result.cause].format(stress=f"{number(result.stress, 4)} {units.stress}")
    details = [f"The critical size is {critical}, {cause}."]
    if result.breakthrough:
        details.append(f"It grows through the thickness at a size of {size(result.breakthrough)}.")
    elif result.final_depth:
        details.append(f"It ends part-through, at a depth of {size(result.final_depth)}.")
    if tests := result.calibration:
        details.append(
            f"The rate is calibrated by a factor of {tests.factor:.3g}: the law gives the tests "
            f"{whole(tests.predicted)} cycles, and they lasted {whole(tests.measured)}."
        )
        if tests.sigma:
            details.append(f"Their ln life has a standard deviation of {tests.sigma:.3g}.")
    caveat = "This is one crack's life, with no scatter. It shows no probability of failure."
    return Verdict("estimate", None, headline, tuple(details), (caveat,))


def _allowances(result: CrackGrowth) -> TextTable:
    named = {"Threshold": result.threshold, "Interval": result.interval}
    units = [unit for unit in ("cycles", "flights", "hours") if unit in result.curve]
    rows = [
        (
            name,
            number(each.crack, 4),
            whole(each.life.cycles) if each.life else each.outcome,
            number(each.factor, 3),
            *(_time(getattr(each.time, unit, None)) for unit in units),
        )
        for name, each in named.items()
        if each
    ]
    start = f"From ({result.case.units.length})"
    headers = ("", start, "Life (cycles)", "Factor", *map(str.capitalize, units))
    note = "" if result.interval else "For an interval, give damage_tolerance.detectable."
    return TextTable("Damage tolerance", headers, rows, note=note)


def _headers(result: CrackGrowth) -> dict[str, str]:
    """Each column's header in a spreadsheet, which the table reader can take back."""
    units = result.case.units
    by_ending = {
        **dict.fromkeys(("crack", "depth"), units.length),
        "stress": f"sqrt({units.length})",
        "max": units.toughness_unit,
        "strength": units.stress,
    }
    found = {name: by_ending.get(name.rpartition("_")[2]) for name in result.curve}
    return {name: f"{name} ({unit})" if unit else name for name, unit in found.items()}


def _curve_table(result: CrackGrowth) -> TextTable:
    curve, units = result.curve, result.case.units
    titles = {
        "cycles": "Cycles",
        "flights": "Flights",
        "hours": "Hours",
        "crack": f"Size ({units.length})",
        "depth": f"Depth ({units.length})",
        "beta": "Beta",
        "k_max": "Kmax",
        "residual_strength": f"Strength ({units.stress})",
    }
    names = [name for name in titles if name in curve]
    wanted = np.geomspace(float(curve["crack"][0]), result.final_crack, _SHOWN_ROWS) * (1 - 1e-10)
    rows = [
        [number(float(curve[name][row]), 3 if name in Duration._fields else 4) for name in names]
        for row in np.unique(curve["crack"].searchsorted(wanted))
    ]
    note = f"Kmax is at the spectrum's highest peak, in {units.toughness_unit}."
    return TextTable("Growth", [titles[name] for name in names], rows, left=0, note=note)


def _allowance_data(each: Allowance | None) -> dict[str, Any] | None:
    if each is None:
        return None
    time = each.time._asdict() if each.time else dict.fromkeys(Duration._fields)
    life = each.life._asdict() if each.life else None
    return {
        "crack": each.crack,
        "factor": each.factor,
        "outcome": each.outcome,
        "life": life,
    } | time


def _summary(result: CrackGrowth) -> dict[str, Any]:
    case, tests = result.case, result.calibration
    return {
        "title": case.title,
        "units": case.units.to_dict() | {"toughness": case.units.toughness_unit},
        "outcome": result.outcome,
        **(result.life._asdict() if result.life else dict.fromkeys(Duration._fields)),
        "initial_crack": case.law.initial_crack,
        "critical_crack": result.critical_crack,
        "cause": result.cause,
        "stress": result.stress,
        "final_crack": result.final_crack,
        "final_depth": result.final_depth,
        "breakthrough": result.breakthrough,
        "threshold": _allowance_data(result.threshold),
        "interval": _allowance_data(result.interval),
        "calibration": {"factor": tests.factor, **tests._asdict()} if tests else None,
    }


def _sheets(result: CrackGrowth) -> dict[str, Sheet]:
    stress = result.case.units.stress
    allowances = [
        (name, each.crack, each.outcome, each.factor, *(each.time or [None] * 4))
        for name, each in (("threshold", result.threshold), ("interval", result.interval))
        if each
    ]
    start = f"crack ({result.case.units.length})"
    return {
        "curve": Sheet(
            [*_headers(result).values()], np.column_stack([*result.curve.values()]).tolist()
        ),
        "damage_tolerance": Sheet(
            ("time", start, "outcome", "factor", *Duration._fields), allowances
        ),
        "spectrum": Sheet(
            (f"maximum ({stress})", f"minimum ({stress})", "cycles"),
            result.case.law.block().cycles.tolist(),
        ),
    }


def describe(result: CrackGrowth) -> Answer:
    """What `riskengine grow` says."""
    case = result.case
    digest = digest_of(case.model_dump_json(exclude_none=True))

    def plot() -> Figure:
        from riskengine.report.plots.crack_growth import plot_crack_growth

        return plot_crack_growth(result)

    def sections() -> Iterator[Section]:
        from riskengine.report.plots.crack_growth import growth_panels, input_panels
        from riskengine.report.plots.panels import pictures

        yield Section("Growth and strength", pictures(growth_panels(result)))
        inputs: list[Block] = [*pictures(input_panels(result)), input_table(case.to_dict())]
        if material := case.law.handbook:
            rows = [(key, number(value)) for key, value in material.laws[case.law.law].items()]
            note = "In inches and ksi. A key that the case gives replaces its value here."
            inputs.append(TextTable("The material's constants", ("Key", "Value"), rows, note=note))
        yield Section("Inputs", inputs)
        yield Section("Method", [_METHOD, _RETARDED if case.law.retardation else ""])
        yield provenance(__version__, digest, ())

    def data() -> dict[str, Any]:
        curve = {name: values.tolist() for name, values in result.curve.items()}
        return _summary(result) | {"curve": curve}

    return Answer(
        kind="crack_growth",
        title=case.title,
        subject="Crack growth",
        verdict=_verdict(result),
        lead=[_allowances(result), _curve_table(result)],
        sections=sections,
        diagnostics=result.warnings,
        read_logs=read_logs_of(case),
        data=data,
        brief=lambda: _summary(result),
        sheets=lambda: _sheets(result),
        plot=plot,
        version=__version__,
        digest=digest,
    )
