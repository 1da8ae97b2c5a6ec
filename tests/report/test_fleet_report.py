"""A simulation's tables and plots."""

import pytest

from riskengine.fleet import simulate, summarise
from riskengine.report.answers.simulation.tables import lead_tables
from riskengine.report.plots.simulation import plot_simulation
from riskengine.report.plots.style import save_figure
from validation.saife_comparison import troubled_fleet


def test_each_programme_is_drawn_at_its_cost_and_risk():
    fleet = troubled_fleet().replace(alternatives=[{"name": "_all", "sampling": 1}])
    result = simulate(fleet, replications=40)
    axes = plot_simulation(result).axes[0]
    means = summarise(result).sel(statistic="mean")
    points = [container[0].get_xydata()[0] for container in axes.containers]
    assert [x * 1e6 for x, _ in points] == pytest.approx(means["total_cost"].values)
    assert [y for _, y in points] == pytest.approx(means["failure_rate"].values, rel=1e-9, abs=0)
    assert [text.get_text() for text in axes.get_legend().texts] == ["baseline", "_all"]


def test_a_fleet_in_which_nothing_happens_can_be_shown(tmp_path):
    fleet = troubled_fleet()
    sound = dict.fromkeys(("production_defect", "damage_rate", "corrosion_rate"), 0)
    element = fleet.elements[0].replace(actual_life=1e12, second_corrosion_rate=0, **sound)
    result = simulate(fleet.replace(elements=[element]), replications=1)
    save_figure(plot_simulation(result), tmp_path / "empty.svg")
    overview, levels, _ = lead_tables(result)
    assert overview.rows[0] == ("Failure rate per flight hour", "0")
    assert levels.rows[0] == ("A", "0", "-", "0", "-")
