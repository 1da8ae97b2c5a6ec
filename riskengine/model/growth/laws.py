"""The rate laws' constants. K is in the law's `units`, and da/dN in its length for each cycle."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, WrapValidator, model_validator

from riskengine.core.errors import InputError
from riskengine.fracture import laws
from riskengine.fracture.laws import Law
from riskengine.model.growth.columns import RATES
from riskengine.model.growth.law import HANDBOOK_UNITS, GrowthLaw
from riskengine.model.records.base import Array, NonNegative, Number, Positive, Probability
from riskengine.model.records.table import require, rows_from
from riskengine.model.units import Units

MaterialName = Literal["2024-T3", "7075-T651"]
_Power = Annotated[Positive, Field(le=20)]
_SmallPower = Annotated[NonNegative, Field(le=5)]
_Spread = Annotated[Number, Field(ge=-5, le=10)]
# The default of NASGRO's intrinsic crack size, a0.
_INTRINSIC_INCHES = 0.0015
_MOST_RATES = 10_000
_MOST_RATIOS = 100


def _unit_factors(growth: GrowthLaw, units: Units) -> tuple[float, float]:
    """What turns the law's lengths into the case's, and its K into the case's stress·√length."""
    if growth.units is not None:
        length, _, intensity = growth.units.factors_to(units)
        return length, intensity
    if growth.handbook:
        # The material's own constants have known units. Only those that replace them may not.
        keys = ("coefficient", "threshold", "threshold_k1", "toughness")
        is_ambiguous = any(getattr(growth, key, None) for key in keys)
    else:
        # Paris's and Walker's constants are documented as in stress·√length.
        is_ambiguous = growth.law not in ("paris", "walker")
    if is_ambiguous and not math.isclose(units.toughness_factor, 1):
        raise InputError(
            f"is missing, so the K in the law's constants could be in {units.toughness} or in "
            f"{units.stress}*sqrt({units.length})",
            "give the length and the stress that the constants are for, such as m and MPa",
            "growth.units",
        )
    return 1.0, 1.0


def _require_constants(growth: WalkerGrowth | NasgroGrowth, *keys: str) -> None:
    """Refuse a law that lacks a constant, unless a material supplies it."""
    if growth.handbook is None:
        for key in keys:
            if getattr(growth, key) is None:
                raise InputError("is missing", f"add {key}, or name a material", key)
    elif (growth.coefficient is None) != (growth.exponent is None):
        raise InputError(
            "coefficient and exponent are fitted together, so neither can be changed alone",
            "give both, or give rate_factor to scale the material's rate",
        )


def _constants(growth: GrowthLaw, units: Units, keys: tuple[str, ...]) -> dict[str, float]:
    """The constants named by `keys`, in the case's units. The material supplies any not given."""

    def converted(given: dict[str, float], length: float, intensity: float) -> dict[str, float]:
        factors = dict.fromkeys(("threshold", "threshold_k1", "toughness"), intensity)
        factors["coefficient"] = length / intensity ** given.get("exponent", 0.0)
        factors["intrinsic_crack"] = length
        return {key: value * factors.get(key, 1.0) for key, value in given.items()}

    length, _, intensity = HANDBOOK_UNITS.factors_to(units)
    shipped = dict(growth.handbook.laws[growth.law]) if growth.handbook else {}
    shipped["intrinsic_crack"] = _INTRINSIC_INCHES
    own = {key: getattr(growth, key) for key in keys if getattr(growth, key) is not None}
    return converted(shipped, length, intensity) | converted(own, *_unit_factors(growth, units))


class ParisGrowth(GrowthLaw):
    """da/dN = coefficient · ΔK ** exponent, on the tensile part of each cycle."""

    law: Literal["paris"] = "paris"
    coefficient: Positive
    """da/dN at a ΔK of 1, in the law's units."""
    exponent: _Power
    """The power of ΔK."""

    def rate_law(self, units: Units) -> Law:
        """The law in the length and the stress·√length of `units`."""
        return laws.walker(self.coefficient, self.exponent).converted(*_unit_factors(self, units))


class WalkerGrowth(GrowthLaw):
    """Paris growth on ΔK / (1 − R) ** (1 − gamma), with a gamma of its own for R below 0."""

    law: Literal["walker"] = "walker"
    material: MaterialName | None = None
    """An alloy whose illustrative constants stand in for those that are not given."""
    coefficient: Positive | None = None
    """da/dN at a ΔK of 1 and R = 0, in the law's units."""
    exponent: _Power | None = None
    """The power of ΔK."""
    gamma: Probability | None = None
    """From 0 (only Kmax counts) to 1 (only ΔK counts)."""
    gamma_negative: Probability | None = None
    """Gamma for cycles that go into compression. With no material it is 0, which ignores that."""

    @model_validator(mode="after")
    def _has_constants(self) -> Self:
        _require_constants(self, "coefficient", "exponent", "gamma")
        return self

    def rate_law(self, units: Units) -> Law:
        """The law in the length and the stress·√length of `units`."""
        given = _constants(self, units, ("coefficient", "exponent", "gamma", "gamma_negative"))
        gammas = given["gamma"], given.get("gamma_negative", 0.0)
        return laws.walker(given["coefficient"], given["exponent"], *gammas)


class FormanGrowth(GrowthLaw):
    """da/dN = coefficient · ΔK ** exponent / ((1 − R) · toughness − ΔK), on the whole range."""

    law: Literal["forman"] = "forman"
    coefficient: Positive
    """In the law's units."""
    exponent: _Power
    """The power of ΔK."""
    toughness: Positive
    """Kf, the Kmax at which growth is unstable, in the law's unit of K."""

    def rate_law(self, units: Units) -> Law:
        """The law in the length and the stress·√length of `units`."""
        length, intensity = _unit_factors(self, units)
        return laws.forman(self.coefficient, self.exponent, self.toughness).converted(
            length, intensity
        )


class NasgroGrowth(GrowthLaw):
    """da/dN = C [(1 − f) ΔK / (1 − R)]ⁿ (1 − ΔKth/ΔK)^p / (1 − Kmax/Kc)^q, f being Newman's."""

    law: Literal["nasgro"] = "nasgro"
    material: MaterialName | None = None
    """An alloy whose illustrative constants stand in for those that are not given."""
    coefficient: Positive | None = None
    """C, in the law's units."""
    exponent: _Power | None = None
    """n, the power of the effective ΔK."""
    p: _SmallPower | None = None
    """The power of the threshold term."""
    q: _SmallPower | None = None
    """The power of the toughness term."""
    threshold: NonNegative | None = None
    """ΔK0, the threshold at R = 0, in the law's unit of K."""
    threshold_k1: NonNegative | None = None
    """ΔK1, the threshold as R nears 1, which NASGRO 4 lists. In the law's unit of K."""
    c_th: _Spread | None = None
    """Cth for R of 0 and above: how the threshold fans out with R."""
    c_th_negative: _Spread | None = None
    """Cth for R below 0. By default 0.1."""
    toughness: Positive | None = None
    """Kc at the part's thickness, in the law's unit of K."""
    constraint: Annotated[Positive, Field(ge=1, le=3)] | None = None
    """α, from 1 in plane stress to 3 in plane strain."""
    stress_to_flow: Annotated[NonNegative, Field(lt=1)] | None = None
    """The peak stress over the flow stress. By default 0.3."""
    intrinsic_crack: NonNegative | None = None
    """a0, below which the threshold falls, in the law's length. By default 0.0381 mm."""

    @model_validator(mode="after")
    def _has_constants(self) -> Self:
        _require_constants(
            self, "coefficient", "exponent", "p", "q", "c_th", "toughness", "constraint"
        )
        thresholds = [each for each in (self.threshold, self.threshold_k1) if each is not None]
        if len(thresholds) > 1 or not (thresholds or self.material):
            fix = "give either threshold (ΔK0, at R = 0) or threshold_k1 (ΔK1, as in NASGRO 4)"
            raise InputError("needs exactly one threshold", fix)
        return self

    def rate_law(self, units: Units) -> Law:
        """The law in the length and the stress·√length of `units`."""
        keys = tuple(NasgroGrowth.model_fields.keys() - {"material", *GrowthLaw.model_fields})
        given = {"c_th_negative": 0.1, "stress_to_flow": 0.3} | _constants(self, units, keys)
        k1 = given.pop("threshold_k1", 0.0)
        closure = (given["constraint"], given["stress_to_flow"], given["c_th"])
        given.setdefault("threshold", laws.threshold_at_zero(k1, *closure))
        return laws.nasgro(**given)


class TabulatedRates(GrowthLaw):
    """da/dN against ΔK, at one or more stress ratios. It is extrapolated along its end slopes."""

    law: Literal["dadn"] = "dadn"
    rates: Annotated[
        tuple[tuple[Number, Positive, Positive], ...],
        Field(min_length=2, max_length=_MOST_RATES),
        WrapValidator(rows_from(RATES)),
    ]
    """Rows of R, ΔK (the whole range) and da/dN, in the law's units, or a file of them."""
    toughness: Positive | None = None
    """The Kmax at which growth is unstable, in the law's unit of K."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        ratios = np.array(self.rates)[:, 0]
        fix = "write each row as [R, delta K, da/dN]"
        require((ratios < 1) & (ratios >= -100), "R is not from -100 to below 1", fix, "rates")
        if np.unique(ratios).size > _MOST_RATIOS:
            raise InputError(f"has over {_MOST_RATIOS} stress ratios", fix, "rates")
        for ratio, points in self.curves().items():
            if len(points) < 2 or np.any(np.diff(np.log(points), axis=0) < 1e-9):
                fix = "give each R two or more points that rise in delta K and in da/dN"
                raise InputError(f"is not a rising curve at R = {ratio:g}", fix, "rates")
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _with_units_of_table(
        cls, data: Any, build: Callable[[Any], Self], info: ValidationInfo
    ) -> Self:
        """A file that states its unit of ΔK is converted to the case's stress·√length.

        Record that as `units`, where the case's own unit of toughness would leave it in doubt.
        """
        law, of_case = build(data), (info.context or {}).get("units")
        if (
            law.units
            or law.toughness
            or not (isinstance(of_case, Mapping) and of_case.get("toughness"))
        ):
            return law
        uses = [use for log in getattr(law.rates, "read_logs", ()) for use in log.columns]
        of_ranges = [use.unit for use in uses if use.role not in ("ratio", "dadn")]
        if not (of_ranges and all(of_ranges)):
            return law
        return law.replace(units={key: of_case.get(key) for key in ("length", "stress")})

    def curves(self) -> dict[float, Array]:
        """Rows of ΔK and da/dN, by their rising stress ratio."""
        rows = np.array(sorted(self.rates))
        return {float(ratio): rows[rows[:, 0] == ratio, 1:] for ratio in np.unique(rows[:, 0])}

    def rate_law(self, units: Units) -> Law:
        """The law in the length and the stress·√length of `units`."""
        law = laws.tabulated(self.curves(), self.toughness or math.inf)
        return law.converted(*_unit_factors(self, units))


LAWS = {
    "paris": ParisGrowth,
    "walker": WalkerGrowth,
    "forman": FormanGrowth,
    "nasgro": NasgroGrowth,
    "dadn": TabulatedRates,
}
