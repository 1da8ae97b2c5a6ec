"""The answer for a batch."""

from riskengine.report.answers.batch.description import describe

__all__ = ["describe"]
