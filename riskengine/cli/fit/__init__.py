"""The `riskengine fit` commands."""
