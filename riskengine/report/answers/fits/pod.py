"""A fitted POD curve, described."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

from riskengine import report
from riskengine.fitting.pod import PodFit
from riskengine.io.blocks import toml_block
from riskengine.io.tables.headers import conversion
from riskengine.report.answer import Answer, Block, Sheet, TextTable
from riskengine.report.answers.fits.common import fit_answer, in_unit, source_of
from riskengine.report.words import number

# The nearest unit that a case takes.
_CASE_UNITS = {"mils": "in", "ft": "in", "um": "mm", "nm": "mm", "cm": "mm"}
_EXPORTED = (0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)


def _block(fit: PodFit) -> str:
    unit = _CASE_UNITS.get(fit.unit or "", fit.unit)
    curve = fit.curve(factor=conversion(fit.unit, unit) or 1.0 if fit.unit and unit else 1.0)
    keys = {key: value for key, value in curve.to_dict().items() if value != 0}
    sizes = f'length = "{unit}"' if unit else "the table's unit of length"
    comment = f"The fitted curve, not its confidence bound, for an [[inspection]] with {sizes}."
    if false := fit.false_calls:
        comment += f"\nTo count the repairs of sound parts, add false_call = {false.rate:.4g}"
    return toml_block(comment, {"pod": {"distribution": curve.distribution, **keys}})


def _title(fit: PodFit, size: str) -> str:
    trials = f"{fit.looks.counts.sum():,.0f}"
    if fit.signal:
        return f"Signal against size: {trials} trials, decision threshold {fit.signal.threshold:g}"
    return f"Hit/miss: {fit.responses.sum():,.0f} found of {trials}, {fit.link} on {size}"


def _size(fit: PodFit, pod: float, value: float) -> str:
    return "does not exist" if fit.maximum <= pod else number(value, 4)


def _lead(fit: PodFit, size: str) -> Iterator[Block]:
    looks, level = fit.looks, f"{100 * fit.confidence:g}"
    if line := fit.signal:
        signal = "ln signal" if line.scale == "log" else "signal"
        yield f"{signal} = {line.intercept:.6g} + {line.slope:.6g} * {size}, with SD {line.sd:.6g}"
    if looks.censored.any():
        yield f"Censored: {sum(looks.censored < 0):,} low and {sum(looks.censored > 0):,} high"
    yield f"Location {fit.location:.6g} and spread {fit.spread:.6g}, in {size}"
    if fit.maximum_bounds:
        low, high = fit.maximum_bounds
        yield f"POD levels off at {fit.maximum:.3f} ({level}% bounds {low:.3f} to {high:.3f})"
    if looks.distinct < looks.counts.sum():
        yield (
            f"Repeated measures of {looks.distinct:,} cracks: the bounds count "
            f"{looks.repeats:.3g} trials as one"
        )
    if false := fit.false_calls:
        noise = (
            "" if false.from_noise is None else f"; {false.from_noise:.3g} by the noise's scatter"
        )
        yield (
            f"False calls: {false.calls:,} of {false.trials:,}, a rate of {false.rate:.3g} "
            f"(at most {false.upper:.3g} at {level}%{noise})"
        )
    sizes = (("a50", 0.5, fit.a50), ("a90", 0.9, fit.a90), (f"a90/{level}", 0.9, fit.a90_95))
    yield TextTable("", ("Size", fit.unit or "Value"), [(n, _size(fit, *at)) for n, *at in sizes])
    if fit.inspectors:
        rows = [
            (name, _size(own, 0.5, own.a50), _size(own, 0.9, own.a90))
            for name, own in fit.inspectors.items()
        ]
        yield TextTable("", ("Inspection alone", "a50", "a90"), rows)
    if fit.tests:
        tests = [(t.name, f"{t.statistic:.2f}", t.degrees, f"{t.p_value:.2g}") for t in fit.tests]
        note = "A p-value below 0.05 speaks against the assumption."
        yield TextTable("", ("Test of fit", "Chi-squared", "Degrees", "p"), tests, note=note)
    if fit.deviances:
        rivals = [(name, f"{value:,.1f}") for name, value in fit.deviances.items()]
        yield TextTable("", ("Link, size scale", "Deviance"), rivals, note="Lower is better.")


def _data(fit: PodFit) -> dict[str, Any]:
    names = ("kind", "link", "size_scale", "location", "spread", "confidence", "log_likelihood")
    more = ("a50", "a90", "a90_95", "unit", "maximum", "maximum_bounds", "deviance", "deviances")
    curve = fit.curve().to_dict()
    return {
        **{name: getattr(fit, name) for name in (*names, *more)},
        "trials": int(fit.looks.counts.sum()),
        "cracks": fit.looks.distinct,
        "design_effect": fit.looks.repeats,
        "distribution": curve.pop("distribution"),
        "parameters": curve,
        "signal": fit.signal and dataclasses.asdict(fit.signal),
        "false_calls": fit.false_calls and dataclasses.asdict(fit.false_calls),
        "tests": [dataclasses.asdict(test) for test in fit.tests],
        "inspectors": {name: {"a50": f.a50, "a90": f.a90} for name, f in fit.inspectors.items()},
    }


def describe(fit: PodFit) -> Answer:
    """The curve, its sizes with their bounds, and the tests of fit."""
    size = "ln size" if fit.size_scale == "log" else "size"
    headers = ("pod", in_unit("size", fit.unit), in_unit("upper bound", fit.unit))
    pods = [pod for pod in _EXPORTED if pod < fit.maximum and fit.size_at(pod) > 0]
    return fit_answer(
        "pod_fit",
        fit,
        title=_title(fit, size),
        lead=list(_lead(fit, size)),
        toml=_block(fit),
        data=lambda: _data(fit),
        sheets=lambda: {
            "POD": Sheet(headers, [(p, fit.size_at(p), fit.size_bound(p)) for p in pods])
        },
        plot=lambda: report.plot_pod(fit, title=source_of(fit.accounts)),
        method="The curve is fitted by maximum likelihood, as in MIL-HDBK-1823A. Its bound is by "
        + ("the delta method." if fit.signal else "likelihood ratio."),
    )
