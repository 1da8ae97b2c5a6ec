"""The first page of a study's report: the decision, and what the signatures approve."""

from riskengine.report.answers.study.first_page.topics import first_page

__all__ = ["first_page"]
