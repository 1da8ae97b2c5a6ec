"""A crack's life, its critical size, and its damage-tolerance threshold and interval."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from riskengine.core.diagnostics import as_diagnostic
from riskengine.core.spelling import section
from riskengine.core.text import digest_of
from riskengine.decision.crack_growth import Allowance, CrackGrowth, Duration, leading_unit
from riskengine.model.growth.law import MOST_CYCLES
from riskengine.model.records.table import read_logs_of
from riskengine.report.answer import Answer, Block, Section, Sheet, TextTable, Verdict
from riskengine.report.answers.inputs import case_tables, provenance
from riskengine.report.words import number, whole
from riskengine.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_ROWS = 12
_CAUSES = {
    "critical_crack": "as given in the case",
    "fracture": "by fracture at {stress}",
    "net section": "by yield of the net section at {stress}",
    "residual strength": "by the residual strength table at {stress}",
    "unstable growth": "where the spectrum's highest peak reaches the law's toughness",
    "ligament": "where the crack has almost reached the edge",
    "end of table": "where the table of beta or of strength ends",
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


def _deadline(value: float | None) -> str:
    """A time that is allowed, and so is never rounded up."""
    if not value:
        return _time(value)
    scale = 10 ** max(2 - math.floor(math.log10(value)), 0)
    return _time(math.floor(value * scale * (1 + 1e-12)) / scale)


def _in_every_unit(time: Duration) -> str:
    """A time such as "90,000 cycles (900 flights, 1,800 h)"."""
    others = []
    if time.flights not in (None, time.cycles):
        others.append(f"{_time(time.flights)} flights")
    if time.hours is not None:
        others.append(f"{_time(time.hours)} h")
    cycles = f"{whole(time.cycles)} cycles"
    return f"{cycles} ({', '.join(others)})" if others else cycles


def _size(value: float, result: CrackGrowth) -> str:
    return f"{number(value, 4)} {result.case.units.length}"


def _life_in_words(result: CrackGrowth) -> str:
    law = result.case.law
    crack = f"A crack of {_size(law.initial_crack, result)}"
    if result.outcome == "critical at start":
        return f"{crack} is critical at the start, so it has no life."
    if result.life:
        return f"{crack} grows to its critical size in {_in_every_unit(result.life)}."
    if result.outcome == "never grows":
        return f"{crack} never grows, because every cycle is below the law's threshold."
    if result.outcome == "stops":
        return f"{crack} stops growing at {_size(result.final_crack, result)}."
    return (
        f"{crack} is still not critical after {number(law.max_cycles or MOST_CYCLES, 3)} cycles, "
        "where the calculation stops. To go on, raise growth.max_cycles."
    )


def _allowance_in_words(name: str, allowance: Allowance, result: CrackGrowth) -> str:
    start = f"a crack of {_size(allowance.crack, result)}"
    if allowance.outcome == "critical at start":
        return f"There is no safe {name}, since {start} is already critical."
    if allowance.time is None:
        return f"No {name} is found, since {start} is not followed to the critical size."
    unit = leading_unit(result)
    return f"The {name} is {_deadline(getattr(allowance.time, unit))} {unit}, from {start}."


def _headline(result: CrackGrowth) -> tuple[str, list[str]]:
    """The threshold and the interval, if the case sets them up, and what follows them."""
    rules = result.case.damage_tolerance
    if rules is None or not (rules.flaw or rules.detectable):
        advice = (
            "For an inspection threshold and a repeat interval, give the assumed flaw and the "
            f"detectable size in {section('[damage_tolerance]')}."
        )
        return _life_in_words(result), [advice]
    sentences = [_allowance_in_words("inspection threshold", result.threshold, result)]
    if result.interval:
        sentences.append(_allowance_in_words("repeat interval", result.interval, result))
    return " ".join(sentences), [_life_in_words(result)]


def _verdict(result: CrackGrowth) -> Verdict:
    """A life is judged against no limit, so its status is "estimate"."""
    stress = f"{number(result.stress, 4)} {result.case.units.stress}"
    cause = _CAUSES[result.cause].format(stress=stress)
    headline, more = _headline(result)
    details = [f"The critical size is {_size(result.critical_crack, result)}, {cause}."]
    if result.breakthrough:
        size = _size(result.breakthrough, result)
        details.append(f"The crack breaks through the thickness at a size of {size}.")
    elif result.final_depth:
        depth = _size(result.final_depth, result)
        details.append(
            f"The crack does not break through the thickness. Its last depth is {depth}."
        )
    if tests := result.calibration:
        details.append(
            f"Calibration multiplies the growth rate by {tests.factor:.3g}. The tests lasted "
            f"{whole(tests.measured)} cycles, where the law alone gives {whole(tests.predicted)}."
        )
        if tests.sigma:
            details.append(f"The tests' standard deviation of ln life is {tests.sigma:.3g}.")
    caveat = "This is one crack's life, with no scatter. It gives no probability of failure."
    return Verdict("estimate", None, headline, (*details, *more), (caveat,))


def _allowances(result: CrackGrowth) -> TextTable:
    named = {"Threshold": result.threshold, "Interval": result.interval}
    units = [unit for unit in ("cycles", "flights", "hours") if unit in result.curve]
    rows = []
    for name, each in named.items():
        if each is not None:
            life = whole(each.life.cycles) if each.life else each.outcome
            times = [_deadline(getattr(each.time, unit, None)) for unit in units]
            rows.append((name, number(each.crack, 4), life, number(each.factor, 3), *times))
    start = f"From ({result.case.units.length})"
    headers = ("", start, "Life (cycles)", "Factor", *map(str.capitalize, units))
    note = "Each time is the life from that crack size, divided by the factor."
    if result.interval is None:
        note += " For a repeat interval, give damage_tolerance.detectable."
    return TextTable("Damage tolerance", headers, rows, note=note)


def _headers(result: CrackGrowth) -> list[str]:
    """Each column's header in a spreadsheet, which the table reader can take back."""
    units = result.case.units
    unit_of = {
        "crack": units.length,
        "depth": units.length,
        "k_over_stress": f"sqrt({units.length})",
        "k_max": units.toughness_unit,
        "residual_strength": units.stress,
        "fracture_strength": units.stress,
        "net_section_strength": units.stress,
    }
    return [f"{name} ({unit_of[name]})" if name in unit_of else name for name in result.curve]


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
    digits = {name: 3 if name in Duration._fields else 4 for name in names}
    rows = []
    for row in np.unique(curve["crack"].searchsorted(wanted)):
        rows.append([number(float(curve[name][row]), digits[name]) for name in names])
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
    no_time = [None] * len(Duration._fields)
    allowances = [
        (name, each.crack, each.outcome, each.factor, *(each.time or no_time))
        for name, each in (("threshold", result.threshold), ("interval", result.interval))
        if each
    ]
    start = f"crack ({result.case.units.length})"
    return {
        "curve": Sheet(_headers(result), np.column_stack([*result.curve.values()]).tolist()),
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
        inputs: list[Block] = [*pictures(input_panels(result)), *case_tables(case)]
        if material := case.law.handbook:
            rows = [(key, number(value)) for key, value in material.laws[case.law.law].items()]
            note = "In inches and ksi. Where the case gives one of these keys, its value is used."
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
        diagnostics=tuple(map(as_diagnostic, result.warnings)),
        accept=case.accept,
        read_logs=read_logs_of(case),
        data=data,
        brief=lambda: _summary(result),
        sheets=lambda: _sheets(result),
        plot=plot,
        version=__version__,
        digest=digest,
    )
