"""Peaks, hours of entry and the coming period, against a run that reports every flight."""

import math

import numpy as np
import pytest

from riskengine import InputError, load_case, sfpof
from riskengine.decision import assess
from riskengine.io.examples import FOLDER


@pytest.fixture(scope="module")
def case():
    case = load_case(FOLDER / "fleet-batch" / "spar-cap.toml")
    inspection = case.inspection[0].replace(hours=[18000])
    analysis = {"methods": ["lincoln"], "report_flights": [3000, 6000]}
    return case.replace(inspection=[inspection], analysis=analysis, scatter={"usage": 1.2})


@pytest.fixture(scope="module")
def every(case):
    return sfpof(case.replace(analysis={"flights": 6000, "step": 1}))


def codes(found):
    return [each.code for each in found.warnings]


def test_entries_and_the_peak_are_found_to_the_flight(case, every):
    found, curve = assess(case, aircraft="military"), every.sel(sfpof_method="lincoln")
    for scheme, values, limits in (
        ("RARM", curve["sfhpof"].values, (1e-3, 1e-5, 1e-6, 1e-8)),
        ("USAF", curve["sfpof"].values, (1e-5, 1e-7)),
        ("MIL-STD-882D", curve["cumulative_pof"].values, (1e-1, 1e-2, 1e-3, 1e-6)),
    ):
        hours = [
            4 * (np.argmax(values >= p) + 1) if values.max() >= p else math.nan for p in limits
        ]
        assert found.entries[scheme] == pytest.approx(hours, abs=4, nan_ok=True)
    assert found.entry_resolution == 0
    assert found.peak_hours == 4 * (curve["sfhpof"].values.argmax() + 1)
    assert found.peak_sfhpof == pytest.approx(curve["sfhpof"].values.max(), rel=1e-3)


def test_the_peak_is_found_before_an_unreported_inspection(case):
    assert assess(case, aircraft="military", period=19000).peak_hours == 18000


def test_an_inspection_ends_a_stay_in_a_level(case, every):
    hourly = every["sfhpof"].sel(sfpof_method="lincoln").values
    assert hourly[4499] > 1e-6 > hourly[4500]
    before = assess(case, aircraft="military", hours=17900).entries["RARM"][2]
    after = assess(case, aircraft="military", hours=18000).entries["RARM"][2]
    assert before == pytest.approx(4 * (np.argmax(hourly >= 1e-6) + 1), abs=4)
    assert after == pytest.approx(4 * (4501 + np.argmax(hourly[4500:] >= 1e-6)), abs=4)


@pytest.mark.parametrize(
    ("hours", "period"), [(0, 16000), (14000, 4), (14000, 40), (17000, 2000), (18000, 800)]
)
def test_the_period_is_conditional_on_survival(case, every, hours, period):
    found = assess(case, aircraft="uav", hours=hours, period=period)
    span = every.isel(flight=slice(hours // 4, (hours + period) // 4))
    hazard = -np.log1p(-span["sfpof"].sel(sfpof_method="freudenthal").values).sum()
    assert found.period_pof == pytest.approx(-math.expm1(-hazard), rel=3e-3, abs=0)
    hourly = span["sfhpof"].sel(sfpof_method="lincoln").values
    expected = (hourly[0], hourly.max())
    assert (found.now_sfhpof, found.peak_sfhpof) == pytest.approx(expected, rel=2e-3, abs=0)


def test_the_horizon_is_extended_to_cover_the_aircraft(case):
    assert assess(case, aircraft="uav", hours=23000, period=3000).horizon_hours == 26000
    assert "flown-past-horizon" in codes(assess(case, aircraft="uav", hours=25000))
    assert "horizon-extended" in codes(assess(case, aircraft="uav", at=[25000]))


@pytest.mark.parametrize(
    "keywords", [{"hours": -1}, {"hours": 1e30}, {"period": 0}, {"method": "best"}, {"at": [1e30]}]
)
def test_an_error_names_its_keyword(case, keywords):
    with pytest.raises(InputError) as refusal:
        assess(case, aircraft="uav", **keywords)
    assert [refusal.value.field] == list(keywords)


def test_a_sampled_result_is_read_as_it_stands_only_if_it_has_the_peak(case):
    def sampled(own):
        result = sfpof(own).assign_attrs(solver="monte-carlo")
        return result.assign(sfpof=result["sfpof"] * 0 + 0.25)

    assert assess(case, aircraft="uav", result=sampled(case)).peak_sfpof != 0.25
    whole = case.replace(analysis=case.analysis.at_flights([4500, 4501, 6000]))
    found = assess(whole, aircraft="uav", result=sampled(whole))
    assert (found.peak_sfpof, found.entry_resolution) == (0.25, 18000)
    assert math.isnan(found.life_pof)


def test_a_sampled_entry_is_interpolated_in_log_probability(case):
    own = case.replace(inspection=(), analysis=case.analysis.at_flights([1000, 3000, 6000]))
    result = sfpof(own).assign_attrs(solver="monte-carlo")
    result["sfpof"][0], result["sfpof_error"][0] = [2e-9, 2e-8, 2e-5], [0, 0, 1e-5]
    found = assess(own, aircraft="military", result=result)
    shares = [math.log(limit / 2e-8) / math.log(1000) for limit in (1e-5, 1e-7)]
    assert found.entries["USAF"] == tuple(4 * math.ceil(3000 + 3000 * share) for share in shares)
    assert found.entry_resolution == 12000
    near = [each.subjects for each in found.warnings if each.code == "near-worse-level"]
    assert near == [("RARM",)]
