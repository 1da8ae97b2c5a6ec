"""Ranking inputs by the chance of failure to the horizon."""

import pytest

import riskengine
from riskengine.decision import plan_inspections, rank_inputs
from riskengine.io.examples import FOLDER

POD = "inspection[1].pod.median"


def test_the_pod_counts_over_a_life_though_not_before_the_first_inspection():
    case = plan_inspections(FOLDER / "wing-hole.toml").case
    first, _ = case.inspection_events()[0]
    on_flight = rank_inputs(case, inputs={POD: None}, flight=first)
    assert on_flight["elasticity"].item() == pytest.approx(0, abs=1e-3)
    assert "event-after-horizon" not in on_flight.attrs["diagnostics"]

    result = rank_inputs(case, inputs={POD: None}, measure="life")
    (kind,) = case.inspection
    worse = case.replace(inspection=[kind.replace(pod=kind.pod.replace(median=0.044))])
    found = result["base_pof"].item(), result["pof"].sel(side="high").item()
    expected = [riskengine.sfpof(each)["cumulative_pof"].values.max() for each in (case, worse)]
    assert found == pytest.approx(expected, rel=3e-3, abs=0)
    assert result["elasticity"].item() > 1


def test_a_flight_is_refused_where_it_would_be_ignored():
    with pytest.raises(riskengine.InputError, match="no effect"):
        rank_inputs(FOLDER / "wing-hole.toml", measure="life", flight=100)
