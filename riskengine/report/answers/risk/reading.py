"""TRANSITION: this module is now judged.py."""

from riskengine.report.answers.risk.judged import JudgedCurve
from riskengine.solver.curve.base import STANDARD_ERRORS

__all__ = ["STANDARD_ERRORS", "JudgedCurve"]
