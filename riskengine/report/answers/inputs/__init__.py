"""A report's appendix of inputs, and where its result came from."""

from riskengine.report.answers.inputs.tables import (
    APPENDIX,
    NOT_QUALIFIED,
    case_tables,
    input_table,
    provenance,
    written,
)

__all__ = ["APPENDIX", "NOT_QUALIFIED", "case_tables", "input_table", "provenance", "written"]
