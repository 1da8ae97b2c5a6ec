"""A fitted POD curve, described."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from riskengine.core.text import clipped
from riskengine.fitting.pod.result import FalseCalls, PodFit
from riskengine.io.formats.blocks import toml_block
from riskengine.io.tables.headers.parsing import conversion
from riskengine.model.service.pod import PodTrial
from riskengine.report.answer import Answer, Block, Sheet, TextTable
from riskengine.report.answers.fits.common import fit_answer, source_of
from riskengine.report.words import in_unit, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The nearest unit that a case takes.
_CASE_UNITS = {"mils": "in", "ft": "in", "um": "mm", "nm": "mm", "cm": "mm"}
# The PODs at which the spreadsheet gives the size and its bound.
_EXPORTED = (0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)
# The rows of a confidence bound as a table. They stop at this many times the bound on a90.
_BOUND_PODS = (
    *(0.005, 0.01, 0.02, 0.035),
    *(step / 20 for step in range(1, 19)),
    *(0.925, 0.95, 0.965, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9999),
)
_FURTHEST_BOUND = 100


def _trial(fit: PodFit, factor: float) -> dict[str, Any]:
    """What a case keeps of the trial, for its report. `factor` converts sizes to its unit."""

    def rounded(value: float) -> float:
        return float(f"{value:.4g}")

    trials = fit.looks
    if fit.signal:
        is_found = (trials.responses > fit.signal.threshold) & (trials.censored >= 0)
        hits = trials.counts * (is_found | (trials.censored > 0))
        trials = dataclasses.replace(trials, responses=hits)
    sizes, shares = trials.shares_by_size()
    calls = fit.false_calls
    record = PodTrial(
        file=clipped(source_of(fit.accounts), 500),
        kind=fit.kind,
        cracks=trials.distinct,
        trials=int(trials.counts.sum()),
        found=int(trials.responses.sum()),
        smallest=rounded(trials.sizes.min() * factor),
        largest=rounded(trials.sizes.max() * factor),
        a90=rounded(fit.a90 * factor) if 0 < fit.a90 < math.inf else None,
        false_calls=calls.calls if calls else 0,
        sound_trials=calls.trials if calls else 0,
        sizes=[rounded(size * factor) for size in sizes],
        shares=[round(share, 2) for share in shares.tolist()],
    )
    return record.model_dump(mode="json", exclude_defaults=True)


def _block(fit: PodFit) -> str:
    """The `pod` of an inspection, with its sizes in a unit that a case takes."""
    unit, factor = fit.unit, 1.0
    if fit.unit in _CASE_UNITS:
        unit = _CASE_UNITS[fit.unit]
        factor = conversion(fit.unit, unit) or 1.0
    curve = fit.curve(factor=factor)
    keys = {key: value for key, value in curve.to_dict().items() if value != 0}
    if curve.distribution != "table" and fit.confidence == 0.95 and math.isfinite(fit.a90_95):
        keys["a90_95"] = fit.a90_95 * factor
    keys["trial"] = _trial(fit, factor)
    sizes = f'length = "{unit}"' if unit else "the table's unit of length"
    comment = f"The fitted curve, for an [[inspection]] with {sizes}."
    if fit.false_calls:
        rate = fit.false_calls.rate
        comment += f"\nTo count the repairs of sound parts, add false_call = {rate:.4g}"
    return toml_block(comment, {"pod": {"distribution": curve.distribution, **keys}})


def lower_bound_keys(fit: PodFit) -> dict[str, Any] | None:
    """The `pod` of an inspection that takes the fit's lower confidence bound, in the fit's unit.

    At each POD it has the upper bound on the size, so its a90 is the a90/95. It finds nothing
    below its first row, and no more above its last. It is None if the trials do not bound a90.
    """
    if not math.isfinite(fit.a90_95):
        return None
    rows, size = [], 0.0
    for pod in _BOUND_PODS:
        size = max(size, fit.size_bound(pod))
        if size > _FURTHEST_BOUND * fit.a90_95:
            break
        if size > 0:
            rows.append([float(f"{size:.6g}"), pod])
    trial = _trial(fit, 1.0) | {
        "confidence": fit.confidence,
        "a90_bound": float(f"{fit.a90_95:.6g}"),
    }
    return {"distribution": "table", "table": rows, "trial": trial}


def _title(fit: PodFit, size: str) -> str:
    trials = f"{fit.looks.counts.sum():,.0f}"
    if fit.signal:
        return f"Signal against size: {trials} trials, decision threshold {fit.signal.threshold:g}"
    return f"Hit/miss: {fit.responses.sum():,.0f} found of {trials}, {fit.link} on {size}"


def _size(fit: PodFit, pod: float, value: float) -> str:
    return "does not exist" if fit.maximum <= pod else number(value, 4)


def _summary(fit: PodFit, size: str) -> Iterator[Block]:
    """The fitted model in words. `size` is what its x is: "ln size" or "size"."""
    trials, level = fit.looks, f"{100 * fit.confidence:g}%"
    if line := fit.signal:
        signal = "ln signal" if line.scale == "log" else "signal"
        yield f"{signal} = {line.intercept:.6g} + {line.slope:.6g} * {size}, with SD {line.sd:.6g}"
    if trials.censored.any():
        low, high = (trials.censored < 0).sum(), (trials.censored > 0).sum()
        yield f"Censored: {low:,} low and {high:,} high"
    yield f"Location {fit.location:.6g} and spread {fit.spread:.6g}, in {size}"
    if fit.maximum_bounds:
        least, most = fit.maximum_bounds
        yield f"POD levels off at {fit.maximum:.3f} ({level} bounds {least:.3f} to {most:.3f})"
    if trials.distinct < trials.counts.sum():
        yield (
            f"Repeated measures of {trials.distinct:,} cracks: the bounds count "
            f"{trials.repeats:.3g} trials as one"
        )
    if fit.false_calls:
        yield _false_calls_line(fit.false_calls, level)


def _false_calls_line(calls: FalseCalls, level: str) -> str:
    line = (
        f"False calls: {calls.calls:,} of {calls.trials:,}, a rate of {calls.rate:.3g} "
        f"(at most {calls.upper:.3g}, with {level} confidence)"
    )
    if calls.from_noise is not None:
        line += f". The scatter of the noise implies a rate of {calls.from_noise:.3g}"
    return line


def _tables(fit: PodFit) -> Iterator[TextTable]:
    sizes = [
        ("a50", _size(fit, 0.5, fit.a50)),
        ("a90", _size(fit, 0.9, fit.a90)),
        (f"a90/{100 * fit.confidence:g}", _size(fit, 0.9, fit.a90_95)),
    ]
    yield TextTable("", ("Size", fit.unit or "Value"), sizes)
    if fit.inspectors:
        rows = [
            (name, _size(own, 0.5, own.a50), _size(own, 0.9, own.a90))
            for name, own in fit.inspectors.items()
        ]
        yield TextTable("", ("Inspection alone", "a50", "a90"), rows)
    if fit.tests:
        tests = [(t.name, f"{t.statistic:.2f}", t.degrees, f"{t.p_value:.2g}") for t in fit.tests]
        note = "A p-value below 0.05 is evidence against that assumption."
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


def _plot(fit: PodFit) -> Figure:
    from riskengine.report.plots.fits.pod import plot_pod

    return plot_pod(fit, title=source_of(fit.accounts))


def describe(fit: PodFit) -> Answer:
    """The curve, its sizes with their bounds, and the tests of fit."""
    size = "ln size" if fit.size_scale == "log" else "size"
    headers = ("pod", in_unit("size", fit.unit), in_unit("upper bound", fit.unit))
    bound_method = "the delta method" if fit.signal else "likelihood ratio"
    pods = [pod for pod in _EXPORTED if pod < fit.maximum and fit.size_at(pod) > 0]
    return fit_answer(
        "pod_fit",
        fit,
        title=_title(fit, size),
        lead=[*_summary(fit, size), *_tables(fit)],
        toml=_block(fit),
        data=lambda: _data(fit),
        sheets=lambda: {
            "POD": Sheet(headers, [(p, fit.size_at(p), fit.size_bound(p)) for p in pods])
        },
        plot=lambda: _plot(fit),
        method="The curve is fitted by maximum likelihood, as in MIL-HDBK-1823A. Its bound is by "
        f"{bound_method}.",
    )
