"""The columns of a growth law's tables, with the headers that each may have in a file."""

from __future__ import annotations

from riskengine.model.records.table import Column

CYCLES = (
    Column("maximum", "stress", ("max", "smax", "σmax", "max stress", "maximum stress", "peak")),
    Column("minimum", "stress", ("min", "smin", "σmin", "min stress", "minimum stress", "valley")),
    Column("cycles", "number", ("count", "counts", "n", "occurrences", "repeats", "number")),
)
SEQUENCE = (Column("stress", "stress", ("sigma", "σ", "s", "load", "value", "turning point")),)
RATES = (
    Column("ratio", "number", ("r", "stress ratio", "r ratio", "load ratio")),
    Column("delta_k", "number", ("dk", "δk", "δ k", "k range", "range")),
    Column("dadn", "number", ("da/dn", "dc/dn", "rate", "growth rate")),
)
