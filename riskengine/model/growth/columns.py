"""The columns of a growth law's tables. `riskengine.io.roles.loads` has their headers."""

from __future__ import annotations

from riskengine.model.records.table import Column

CYCLES = (
    Column("maximum", "stress", is_scaled=True),
    Column("minimum", "stress", is_scaled=True),
    Column("cycles", "number"),
)
SEQUENCE = (Column("stress", "stress", is_scaled=True),)
PEAKS = (Column("stress", "stress", is_scaled=True), Column("exceedances", "number"))
RATES = (Column("ratio", "number"), Column("delta_k", "number"), Column("dadn", "number"))
