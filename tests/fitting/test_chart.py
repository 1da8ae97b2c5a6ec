import math

import pytest

from riskengine import InputError
from riskengine.fitting import AveragedPoint, Findings, fleet_chart
from validation.checks import fleet_chart as worked

FLEET = Findings([4000, 9000, math.nan, 7000, math.nan], [1, 1, 1, 0, 0], names="ABCDE")


def test_worked_sheets(tmp_path):
    rows = list(worked.comparisons(None, tmp_path))
    assert len(rows) == 19 and [row for row in rows if not row.passed] == []


def test_unknown_hours_and_outliers():
    chart = fleet_chart(FLEET, log_sd=0.1, outliers=["a"])
    assert chart.ranked.names == ("A", "C", "B")
    assert chart.ranked.hours == pytest.approx([4000, 6000, 9000])
    assert chart.ranked.probabilities == pytest.approx([0.2, 0.4, 0.6])
    assert chart.trendline.median == pytest.approx(math.sqrt(6000 * 9000))
    assert chart.median_a == fleet_chart(FLEET, log_sd=0.1).median_a
    assert (chart.likelihood_fit.data.parts, chart.likelihood_fit.data.failures) == (4, 3)
    with pytest.raises(InputError, match="no aircraft is called 'Z'"):
        fleet_chart(FLEET, log_sd=0.1, outliers=["Z"])


def test_a_fleet_that_has_all_cracked():
    chart = fleet_chart(Findings([4000, 9000], [1, 1]), log_sd=0.1)
    assert chart.median_a == pytest.approx(6000) and chart.ranked.probabilities[-1] == 0.9999


def test_the_two_growth_assumptions_cross_at_the_median():
    point = AveragedPoint.from_test_article(10_000, percentile=85)
    assert point.probability == pytest.approx(0.15)
    constant, scattered = (
        fleet_chart(point, log_sd=0.1, growth_hours=2000, growth=growth)
        for growth in ("constant", "scattered")
    )
    assert scattered.hours_at(0.5, "failure") == pytest.approx(constant.hours_at(0.5, "failure"))
    assert scattered.hours_at(1e-3, "failure") < constant.hours_at(1e-3, "failure")
    for chart in (constant, scattered):
        back = chart.probability_at(chart.hours_at(1e-7, "failure"), "failure")
        assert back == pytest.approx(1e-7, rel=1e-9, abs=0)
    assert constant.probability_at(1999, "failure") == 0
    assert constant.fatigue_index(0.15, 8) == pytest.approx(80)
    assert constant.distribution.cdf(10_000) == pytest.approx(0.15)


def test_sizes_are_normalised_along_the_curve():
    found = Findings([5000, 5000, 5000], [1, 1, 0], sizes=[4, 1, math.nan])
    curve = [[0, 1], [3000, 8]]
    assert found.normalised(curve, 2).hours == pytest.approx([4000, 6000, 5000])
    with pytest.raises(InputError, match="outside the growth curve"):
        found.normalised(curve, 9)
