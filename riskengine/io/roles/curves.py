"""The roles of a case's two-column tables, by the name that the model gives each column."""

from __future__ import annotations

from dataclasses import replace

from riskengine.io.roles import common
from riskengine.io.roles.common import bystander, names
from riskengine.io.tables.headers.fields import Field, OtherColumns

_FRACTION = names("fraction, decimal, 0 1, 0 to 1")
CRACK = replace(
    common.SIZE,
    name="crack",
    aliases=("size", *common.SIZE.aliases),
    fallbacks=(*common.SIZE.fallbacks, *names("eifs, ifs, eps, a0, ai, initial flaw")),
    qualifiers=(*common.SIZE.qualifiers, *names("initial, equivalent, predicted, repair, pre")),
)
CURVES = {
    field.name: field
    for field in (
        CRACK,
        common.TIME,
        common.STRESS,
        Field(
            "beta",
            aliases=names("y, geometry factor, geometry correction, correction factor, f"),
            qualifiers=names("factor, total, geometry, solution"),
        ),
        Field(
            "k_over_stress",
            aliases=names("k/sigma, k/stress, k/s, ksig, alpha, k over sigma, k per unit stress"),
            qualifiers=names("normalised, normalized, sif per unit stress"),
            quantities=("root_length",),
            by_unit=True,
        ),
        Field(
            "strength",
            aliases=names("residual, residual strength, rs, stress, σrs, critical stress"),
            qualifiers=names("sigma, gross, allowable"),
        ),
        Field(
            "pod",
            aliases=names("probability, probability of detection, chance of finding, pod a"),
            qualifiers=(*_FRACTION, *names("mean, estimated, fitted, detection, crack")),
        ),
        Field(
            "probability",
            aliases=names("p, cdf, cumulative, exceedances, f, percentile, median rank"),
            qualifiers=(*_FRACTION, *names("distribution, function, a, a0, x, non")),
        ),
        Field(
            "exceedance",
            aliases=names("probability, p"),
            qualifiers=(*_FRACTION, *names("per flight")),
        ),
        Field("factor", aliases=names("value, ratio, growth, usage, stress")),
    )
}
_BOUNDS = bystander(
    "bounds",
    "bound, confidence, lcl, ucl, lcb",
    names("pod, lower, upper, limit, 90, 95, %, interval"),
)
OTHER_COLUMNS = OtherColumns(harmless=(*common.DESCRIPTIONS, _BOUNDS))
