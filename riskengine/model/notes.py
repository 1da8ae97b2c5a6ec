"""TRANSITION: model.notes.notes_on -> model.checks.growth.growth_diagnostics."""

from riskengine.model.checks.growth import growth_diagnostics

notes_on = growth_diagnostics  # TRANSITION: notes_on -> growth_diagnostics
