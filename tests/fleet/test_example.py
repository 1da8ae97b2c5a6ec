"""The narrow-body example against Tables 1 to 7 of the report."""

from validation.checks import saife


def test_the_example_holds_the_reports_tables():
    rows = list(saife.table_comparisons())
    assert len(rows) > 60
    assert [row for row in rows if not row.passed] == []
