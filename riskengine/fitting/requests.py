"""The options of each fit, which the command, the workbench and Python share.

A field's name is its keyword in `riskengine.fit_table`. A request holds no data: the tables, and
the options for reading them, are given beside it.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from riskengine.core.errors import InputError
from riskengine.core.spelling import option, setting
from riskengine.fitting.checks import LARGEST, PROBABILITY_RANGE, SMALLEST, within
from riskengine.model.records.base import Count, NonNegative, Number, Positive
from riskengine.model.records.request import Request
from riskengine.model.sizes.ttcs import Anchor, Ttcs

Family = Literal["weibull", "lognormal"]
Scale = Literal["log", "linear"]
Period = Literal["flight", "hour"]
Length = Literal["in", "mm", "m"]
GrowthTime = Literal["hours", "flights", "blocks", "cycles"]

PERCENT_RANGE = (1e-7, 100.0)
PERCENTILE_RANGE = (0.01, 99.99)


def _between(low: float, high: float) -> BeforeValidator:
    """A number from `low` to `high`. An error gives both ends of the range."""
    return BeforeValidator(lambda value: within("", value, low, high))


def _word_or_number(words: tuple[str, ...], low: float, high: float) -> PlainValidator:
    """One of `words`, or a number from `low` to `high`."""

    def check(value: Any) -> Any:
        if not isinstance(value, str):
            return within("", value, low, high)
        if value not in words:
            raise InputError(f"{value!r} is not known", f"use {' or '.join(words)}, or a number")
        return value

    return PlainValidator(check)


def _as_list(value: Any) -> Any:
    """A list, from an array, a Series, any other collection, or one item alone."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    return list(value)


_SEVERAL = BeforeValidator(_as_list)
Switch = Annotated[bool, BeforeValidator(bool)]
Amount = Annotated[Positive, _between(SMALLEST, LARGEST)]
"""A time or a size, within the range that can be computed with."""
Confidence = Annotated[Positive, _between(0.5, 0.9999)]
Tails = Annotated[tuple[Annotated[str, BeforeValidator(str)], ...], _SEVERAL]


class FitRequest(Request):
    """The options of one fit."""

    @classmethod
    def of(cls, /, **options: Any) -> Self:
        """The request with these options. One that is None takes its default."""
        return cls.from_dict({name: value for name, value in options.items() if value is not None})

    def given(self, *names: str) -> list[str]:
        """Those of the named options that are not None."""
        return [name for name in names if getattr(self, name) is not None]


@contextlib.contextmanager
def blamed_on_options(*names: str) -> Iterator[None]:
    """Around building a section of a case from options, so that an error names the option."""
    try:
        yield
    except InputError as error:
        if error.file or error.field.partition(".")[0] not in names:
            raise
        raise InputError(error.problem, error.fix, option(error.field)) from None


class LifeRequest(FitRequest):
    """How to fit a life to failures and survivors. Times are in the unit of the data."""

    distribution: Family = "weibull"
    """The distribution of the life."""
    crack: Amount | None = None
    """The crack size that ends a life. The fit needs it to serve as a case's initial size."""
    unit: str | None = None
    """The unit of the table's times. By default, the one that its header states."""
    method: Literal["mle", "rank-y", "rank-x"] = "mle"
    """Maximum likelihood, or median-rank regression of probability (y) or of time (x)."""
    sigma: Annotated[Positive, _between(0.001, 20.0)] | None = None
    """Assume this standard deviation of ln time, for a lognormal."""
    shape: Annotated[Positive, _between(0.05, 1000.0)] | None = None
    """Assume this shape, for a Weibull."""
    threshold: Annotated[float | Literal["fit"], _word_or_number(("fit",), 0.0, LARGEST)] = 0.0
    """The Weibull's third parameter, a time before which nothing fails, or "fit" to fit it."""
    found_at_inspection: Switch = False
    """Each crack began some time before its row's time, and was only found then."""
    repeat_inspections: Switch = False
    """The rows of one tail number are inspections of one part."""
    all_cracked: Switch = False
    """Every row is a failure, whatever else the table lists."""
    confidence: Confidence = 0.95
    """The confidence of the bounds."""
    asked_in: Annotated[tuple[str, ...], _SEVERAL] = ()
    """The units that the user wrote after any time, as in 9000h. Each must be the table's."""

    @model_validator(mode="after")
    def _options_go_together(self) -> Self:
        own, other = ("shape", "sigma") if self.distribution == "weibull" else ("sigma", "shape")
        if self.given(other):
            problem = f"is not a parameter of the {self.distribution.capitalize()} distribution"
            fix = f"give {option(own)} instead, or change {option('distribution')}"
            raise InputError(problem, fix, other)
        if self.threshold != 0 and self.distribution != "weibull":
            raise InputError("is a parameter of the Weibull only", "leave it out", "threshold")
        if self.threshold == "fit" and self.method != "mle":
            fix = f"use {setting('method', 'mle')}"
            raise InputError("can be fitted only by maximum likelihood", fix, "threshold")
        return self

    @property
    def assumed_slope(self) -> float | None:
        """The slope on probability paper, shape or 1 / sigma, if the scatter is assumed."""
        return self.shape if self.sigma is None else 1 / self.sigma


class PodRequest(FitRequest):
    """How to fit a POD curve, either to hits and misses or to signals."""

    threshold: Number | None = None
    """For signals: the signal above which a crack is called."""
    floor: Number | None = None
    """For signals: those up to this are noise, and are censored."""
    ceiling: Number | None = None
    """For signals: those from this up are saturated, and are censored."""
    link: Literal["logit", "probit", "cloglog", "loglog"] | None = None
    """For hits and misses: the shape of the curve. By default, logit."""
    size_scale: Scale = "log"
    """Whether the curve is in the logarithm of size, or in size itself."""
    signal_scale: Literal["linear", "log"] | None = None
    """For signals: whether the line is in the signal (the default), or in its logarithm."""
    maximum: (
        Annotated[float | Literal["auto", "fit"], _word_or_number(("auto", "fit"), 0.01, 1.0)]
        | None
    ) = None
    """For hits and misses: the POD of large cracks. It is a number, "fit", or "auto" (the
    default), which fits it only if the trials clearly level off."""
    inspections: Annotated[tuple[str | int, ...], _SEVERAL] = ()
    """The headers of several columns of hits or signals, one for each inspection."""
    unit: Literal["in", "mm", "m", "mils"] | None = None
    """Convert the table's sizes to this unit."""
    confidence: Confidence = 0.95
    """The confidence of the bound on a90."""

    @model_validator(mode="after")
    def _levels_are_usable(self) -> Self:
        least = SMALLEST if self.signal_scale == "log" else -LARGEST
        for name in self.given("floor", "ceiling", "threshold"):
            within(name, getattr(self, name), least)
        if self.floor is not None and self.ceiling is not None and self.floor >= self.ceiling:
            raise InputError(f"is not below the ceiling, {self.ceiling:g}", "check both", "floor")
        return self

    @property
    def wants_signal(self) -> bool:
        """Whether an option is given that only signals have."""
        return bool(self.given("threshold", "floor", "ceiling", "signal_scale"))

    def decision_threshold(self) -> float:
        """The threshold, once the trials are known to be signals. Other options are refused."""
        if misplaced := self.given("link", "maximum"):
            problem = "applies to hits and misses, and these trials are signals"
            raise InputError(problem, "leave it out", option(misplaced[0]))
        if self.threshold is None:
            fix = f"give {option('threshold')}, the signal above which a crack is called"
            raise InputError("signals need a decision threshold", fix)
        return self.threshold


class GrowthRequest(FitRequest):
    """How to fit a master curve and its scatter to replicate tests."""

    time: GrowthTime | None = None
    """The unit of the table's times, if no header states it."""
    per_flight: Amount | None = None
    """The number of cycles or blocks in a flight."""
    per_hour: Amount | None = None
    """The number of cycles or blocks in a flight hour."""
    unit: Length | None = None
    """Convert the table's sizes to this unit."""
    confidence: Confidence = 0.95
    """The confidence of the bounds on sigma."""

    @model_validator(mode="after")
    def _has_one_rate(self) -> Self:
        if len(self.given("per_flight", "per_hour")) == 2:
            problem = f"cannot go with {option('per_flight')}"
            raise InputError(problem, "give one of them", "per_hour")
        return self

    def rates(self, time: str | None) -> dict[str, float]:
        """`per_flight` or `per_hour`, if one is given, for tests whose times are in `time`."""
        names = self.given("per_flight", "per_hour")
        if names and time not in ("blocks", "cycles"):
            problem = f"converts cycles or blocks, but the times are in {time or 'no stated unit'}"
            fix = "leave it out" if time else f"state the unit, as in {setting('time', 'cycles')}"
            raise InputError(problem, fix, option(names[0]))
        return {name: getattr(self, name) for name in names}


class StressRequest(FitRequest):
    """How to fit the largest stress, to an exceedance curve or to recorded maxima."""

    maxima: Switch = False
    """The table lists each flight's or each hour's largest stress, and not exceedances."""
    per: Period | None = None
    """The period of the largest stress. For exceedances, the default is the block's own unit."""
    block_hours: Positive | None = None
    """The flight hours that the exceedances were counted over."""
    block_flights: Positive | None = None
    """The flights that the exceedances were counted over."""
    hours_per_flight: Annotated[Positive, _between(1e-3, 1e4)] | None = None
    """Turns a block of hours into a largest stress per flight, or the reverse."""
    points: Count | None = None
    """How many of the highest stresses the line is fitted to. By default, 5."""
    cutoff: Amount | None = None
    """A stress that is never exceeded. It takes no part in the fit."""
    unit: Literal["ksi", "psi", "MPa"] | None = None
    """Convert the table's stresses to this unit."""

    @model_validator(mode="after")
    def _options_go_together(self) -> Self:
        blocks = self.given("block_hours", "block_flights")
        if self.maxima:
            if misplaced := blocks + self.given("points", "hours_per_flight"):
                problem = "applies to exceedances, and not to recorded maxima"
                raise InputError(problem, "leave it out", misplaced[0])
            if self.per is None:
                raise InputError(
                    "is missing", "say what each maximum covers: flight or hour", "per"
                )
        elif len(blocks) != 1:
            raise InputError(
                "the block that the exceedances were counted over needs one length",
                f"give either {option('block_hours')} or {option('block_flights')}. If the table "
                f"lists recorded maxima, use {setting('maxima')}",
            )
        return self


class EifsRequest(FitRequest):
    """How to turn findings into an initial size. Most fields are keys of a `ttcs` section."""

    time: Literal["hours", "flights"] | None = None
    """The unit of every time. By default, hours."""
    crack: Positive | None = None
    """The common size that each finding is regressed to, in the growth curve's unit of length."""
    distribution: Literal["lognormal", "weibull"] | None = None
    """The distribution of the time to that size. By default, lognormal. A section, and Python,
    call it `fit`."""
    detectable: Positive | None = None
    """The smallest crack that a clear inspection rules out. By default, the common size."""
    sigma: Positive | None = None
    """An assumed standard deviation of ln time, if the cracks are too few to show their own."""
    shape: Positive | None = None
    """An assumed Weibull shape, in place of sigma."""
    anchor: Anchor | None = None
    """One inspection of the user's own fleet, which places the distribution (Liao Eq. 6)."""
    life: Any = None
    """The distribution of the time itself, if it is already known. `Ttcs` checks it."""
    fitted_to: Any = None
    """What `life` was fitted from. `Ttcs` checks it."""
    length: Length | None = None
    """The unit of every size. By default, the growth curve's."""
    interpolation: Scale = "log"
    """Whether a growth table is interpolated in ln size, or in size."""

    @classmethod
    def from_section_keys(cls, keys: Mapping[str, Any]) -> Self:
        """The request, from keys that are spelt as in a `ttcs` section."""
        options = {key: value for key, value in keys.items() if value is not None}
        if options.get("distribution") == "ttcs":
            del options["distribution"]
        if "fit" in options and "distribution" not in options:
            options["distribution"] = options.pop("fit")
        return cls.from_dict(options)

    def section_keys(self) -> dict[str, Any]:
        """The options that are given, as the keys of a `ttcs` section."""
        keys = {name: getattr(self, name) for name in EifsRequest.model_fields}
        keys["fit"] = keys.pop("distribution")
        del keys["length"], keys["interpolation"]
        return {key: value for key, value in keys.items() if value is not None}

    def section(self, findings: Any) -> Ttcs:
        """The `ttcs` section of a case that has these options and `findings`, which may be None."""
        if self.crack is None:
            fix = f"give the common size to regress to, such as {setting('crack', 0.03)}"
            raise InputError("is missing", fix, option("crack"))
        if findings is None and not self.given("sigma", "shape", "life"):
            fix = f"give findings to fit, or assume {option('sigma')} or {option('shape')}"
            raise InputError("there is no scatter for the time to crack size", fix)
        if findings is None and not self.given("anchor", "life"):
            raise InputError(
                "the time to crack size needs a finding to place it",
                f"give a table of findings, or {option('anchor.at')} with "
                f"{option('anchor.inspected')}",
            )
        return Ttcs.from_dict({"time": "hours", **self.section_keys(), "findings": findings})


class CrackingSummary(FitRequest):
    """Fleet A's cracking, where there is no table: `hours`, with one way to their probability."""

    hours: Annotated[tuple[Amount, ...], _SEVERAL] = ()
    """The flight hours of the cracked aircraft. Several are log-averaged."""
    cracked: Count | None = None
    """How many aircraft have cracked, out of `fleet`."""
    fleet: Count | None = None
    """How many aircraft were inspected."""
    percent_cracked: Annotated[Positive, _between(*PERCENT_RANGE)] | None = None
    """The percentage that has cracked, if the counts are unknown."""
    test_article: Annotated[Positive, _between(*PERCENTILE_RANGE)] | None = None
    """The percentile of the fleet that a fatigue test represents, such as 50."""
    point_probability: Annotated[Positive, _between(*PROBABILITY_RANGE)] | None = None
    """The averaged point's probability itself."""


class ChartRequest(FitRequest):
    """How to chart fleet A's cracking, and carry it over to fleet B."""

    log_sd: Annotated[Positive, _between(0.001, 2.0)] | None = None
    """The assumed standard deviation of log10 hours. By default 0.11, with a warning."""
    severity: Annotated[Positive, _between(0.001, 1000.0)] = 1.0
    """Fleet A's severity over fleet B's. B's median is A's times this."""
    growth_hours: Annotated[NonNegative, _between(0.0, LARGEST)] | None = None
    """The flight hours from cracking to failure in fleet B. By default, 0."""
    growth: Literal["constant", "scattered"] = "constant"
    """Whether the growth hours are added to every life, or to the median with the same scatter."""
    summary: CrackingSummary = Field(default_factory=CrackingSummary)
    """Fleet A's cracking, in place of a table of findings."""
    outliers: Tails = ()
    """Cracked aircraft that keep their rank, but are left out of the trendline."""
    exclude: Tails = ()
    """Aircraft that are left out altogether."""
    at_median: Annotated[tuple[Amount, ...], _SEVERAL] = ()
    """Cracks at these flight hours are plotted at a probability of 0.5."""
    repeat_inspections: Switch = False
    """Keep each tail's first crack, or else its last inspection."""
    all_cracked: Switch = False
    """Every row is cracked, whatever else the table lists."""
    crack: Amount | None = None
    """The nominal crack size, in the findings' unit. A growth curve moves each crack to it."""
    critical_crack: Amount | None = None
    """Take the growth hours from the growth curve, from the nominal size to this one."""

    @model_validator(mode="after")
    def _options_go_together(self) -> Self:
        if self.critical_crack is None:
            return self
        if self.growth_hours is not None:
            problem = f"cannot go with {option('growth_hours')}, since it sets the growth hours"
            raise InputError(problem, "give one of them", "critical_crack")
        if self.crack is not None and self.critical_crack < self.crack:
            problem = f"is below the nominal crack size, {setting('crack', self.crack)}"
            raise InputError(problem, "give the size at which the part fails", "critical_crack")
        return self

    @property
    def findings_options(self) -> list[str]:
        """The options in use that choose among the rows of a table of findings."""
        names = ("exclude", "repeat_inspections", "all_cracked")
        return [name for name in names if getattr(self, name)]
