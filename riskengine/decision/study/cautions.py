"""TRANSITION: decision.study.cautions.cautions -> decision.study.checks.study_diagnostics."""

from riskengine.decision.study.checks import study_diagnostics

cautions = study_diagnostics  # TRANSITION: cautions -> checks.study_diagnostics
