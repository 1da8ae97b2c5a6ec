"""Public names for functions that are named as their modules are.

Importing a module binds its name in the package, which would hide a function of that name.
"""

from riskengine.decision.batch_summary import batch_summary as case_summary
from riskengine.decision.survey import survey as survey_risk

__all__ = ["case_summary", "survey_risk"]
