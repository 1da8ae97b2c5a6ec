"""What a batch records of each case, and how it joins their chances."""

import pytest

from riskengine.decision import BatchCase, case_summary, classify_batch, fleet_summary
from riskengine.decision.classification.rarm import any_of
from validation.study_cases import steady_case


def test_one_certain_failure_makes_any_failure_certain():
    assert any_of([0.1, 1.0]) == 1


def test_a_batch_records_its_span_in_flights_and_each_cases_solver_and_usage():
    cases = [
        BatchCase("plain", steady_case(1e-5), hours=100),
        BatchCase("hard", steady_case(1e-4, scatter={"usage": 1.5}), hours=100, usage=2),
    ]
    batch = classify_batch(cases, aircraft="uav", severity="A", period_flights=30, workers=1)
    table, fleet = case_summary(batch).set_index("case"), fleet_summary(batch)
    assert table["usage"].to_dict() == {"plain": 1, "hard": 3}
    assert set(table["solver"]) == {"quadrature"}
    assert fleet.span == "in the next 30 flights of each aircraft"
    expected = 2 - (1 - 1e-5) ** 30 - (1 - 1e-4) ** 30
    assert fleet.expected_failures == pytest.approx(expected, rel=1e-5, abs=0)
