"""The answer of a fleet simulation."""
