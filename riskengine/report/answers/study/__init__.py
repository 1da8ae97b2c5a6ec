"""A study's answer: the actions, the comparison of options, the aircraft, and the assumptions."""

from riskengine.report.answers.study.description import describe

__all__ = ["describe"]
