"""TRANSITION: this module is now part of solver/checks.py."""

from riskengine.solver.checks import history_diagnostics

SURPRISING = 1e-3  # TRANSITION: decision/update.py should hold its own threshold
history_notes = history_diagnostics  # TRANSITION: history_notes -> history_diagnostics
