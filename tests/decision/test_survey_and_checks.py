import re

import pytest

from riskengine import sfpof
from riskengine.decision.checks import check_case
from riskengine.decision.classification.survey import survey_risk
from validation.decision_cases import POD, REPAIR, short_case

LONG = {
    "time": "flights",
    "table": [[0, 0], [700, 0.001], [7000, 0.01], [13000, 0.1], [17000, 1.0]],
}
INSPECTION = {
    "flights": [7001],
    "pod": {"distribution": "lognormal", "median": 0.05, "sigma": 0.5},
    "repair": 0.001,
}


def with_code(case, code):
    return [each for each in check_case(case) if each.code == code]


def test_peaks_and_crossings_between_report_points_are_those_of_every_flight(make_case):
    case = make_case(growth=LONG, inspection=[INSPECTION], analysis={"report_flights": [8000]})
    found = survey_risk(case, sfpof(case), [1e-7, 1e-5, 0.5])
    every = sfpof(case.replace(analysis={"flights": 8000, "step": 1}))["sfpof"]
    for method, answer in found.items():
        values = every.sel(sfpof_method=method)
        assert answer.peak_flight == values.idxmax() == 7001
        assert answer.first_above[1e-7] == (values > 1e-7).idxmax()
        assert answer.first_above[0.5] is None


def test_a_spike_of_one_flight_is_found(make_case):
    strength = {"residual": [[0, 500], [1, 500]]}
    case = make_case(
        growth=LONG,
        eifs=0.01,
        strength=strength,
        analysis={"flights": 15_003, "methods": ["prof-v3.2"]},
    )
    answer = survey_risk(case, sfpof(case), [1e-7])["prof-v3.2"]
    assert (answer.peak, answer.peak_flight, answer.first_above) == (1, 10_000, {1e-7: 10_000})


def test_risk_from_extrapolated_growth_is_warned_of(make_case):
    case = make_case(growth={"time": "flights", "table": [[0, 0.1], [10, 0.15], [40, 1]]})
    (found,) = with_code(case, "risk-from-extrapolated-growth")
    assert found.subjects == ("growth",)
    assert "0.1 in" in found


@pytest.mark.parametrize(
    ("cutoff", "code", "figure"),
    [(None, "stress-cutoff-matters", "24 ksi"), (30, "stress-table-extrapolated", "30 ksi")],
)
def test_the_end_of_a_stress_table_is_warned_of(make_case, cutoff, code, figure):
    stress = {"table": [[18, 0.9], [24, 0.1]], "per": "flight", "cutoff": cutoff}
    (found,) = with_code(make_case(max_stress=stress), code)
    assert figure in found


def test_the_warnings_of_a_result_are_not_given_twice(make_case):
    case = make_case(units={"length": "in", "stress": "psi"}, history={"flights": 10})
    assert {"unusual-value", "past-flights-reported"} <= {each.code for each in check_case(case)}
    assert sorted(check_case(case, sfpof(case))) == sorted(check_case(case))


def test_a_sound_case_has_no_warnings(make_case):
    assert (
        check_case(
            make_case(growth=LONG, eifs={"distribution": "weibull", "shape": 1, "scale": 0.004})
        )
        == []
    )


def leaning(case):
    return with_code(case, "independent-misses-matter")


def test_the_factor_that_independent_misses_give_is_that_of_a_correlated_run():
    kind = {"flights": {"first": 500, "every": 50}, "pod": POD, "repair": REPAIR}
    case = short_case(inspection=[kind], analysis={"methods": ["freudenthal"], "flights": 1000})
    (line,) = leaning(case)
    flight, factor = re.search(r"on flight ([\d,]+) is .*, ([\d,.]+) times", line).groups()
    at = {"methods": ["freudenthal"], "report_flights": [int(flight.replace(",", "")), 1000]}
    tied = case.replace(inspection=[{**kind, "correlation": 0.5}])
    alone, together = (sfpof(each.replace(analysis=at))["sfpof"][0, 0] for each in (case, tied))
    assert float(factor.replace(",", "")) == pytest.approx(float(together / alone), rel=0.05)
    assert together > 2 * alone
    assert leaning(tied) == leaning(short_case()) == []


def test_past_findings_can_lean_on_independent_misses_too():
    past = [{"flights": flight} for flight in range(400, 701, 50)]
    assert leaning(short_case(history={"flights": 700, "pod": POD, "inspection": past}))
