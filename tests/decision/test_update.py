import numpy as np
import pytest

from riskengine import InputError, sfpof
from riskengine.core.diagnostics import from_attributes
from riskengine.decision import update_risk
from riskengine.decision.update import findings_diagnostics
from validation.checks.updating import TODAY, conjugate, simulated, watched_crack
from validation.decision_cases import POD, every_flight, short_case


def test_the_posterior_matches_aircraft_flown_load_by_load():
    result = update_risk(watched_crack()).sel(belief="posterior")
    count, failed = simulated(3_000_000)
    shares = failed[result["flight"].values[1:] - TODAY - 1]
    errors = np.sqrt(shares * (1 - shares) / count)
    assert np.all(np.abs(result["pof_from_today"].values[1:] - shares) < 4 * errors)
    assert result["survival_to_today"] < 0.99


def test_risk_is_shown_from_today_beside_the_prior():
    case = short_case(history={"hours": 1000, "pod": POD, "inspection": [{"hours": 1000}]})
    result = update_risk(case).sel(sfpof_method="lincoln")
    flights = result["flight"].values
    assert (flights[0], flights[-1], result.attrs["today"]) == (501, 1000, 500)
    for belief, each in (("prior", short_case()), ("posterior", case)):
        own, curve = result.sel(belief=belief), every_flight(each, "lincoln")
        assert own["sfpof"].values == pytest.approx(curve[flights - 1], rel=2e-3, abs=0)
        assert own["first_above"].sel(limit=1e-5) == np.argmax(curve > 1e-5) + 1
    prior, posterior = result["size_today"].values
    assert np.all(posterior < prior)


def test_a_surprising_size_is_flagged_with_its_closed_form_chance():
    result = update_risk(conjugate(size=0.005 * np.exp(1.6 + 4 * np.hypot(0.5, 0.2)))[0])
    assert result["finding_chance"].item() == pytest.approx(3.167124e-5, rel=1e-5)
    warning = {each.code: each for each in from_attributes(result.attrs)}["finding-has-low-chance"]
    assert warning.subjects == ("history.inspection[1]",) and "3.2e-05" in warning


def test_methods_that_ignore_survival_to_today_are_flagged():
    analysis = {"methods": ["lincoln", "prof-v3.2"], "flights": 1400}
    case = short_case(analysis=analysis, inspection=[], history={"flights": 1200})
    assert [each.code for each in findings_diagnostics(case)] == [
        "survival-ignored",
        "failed-parts-counted",
    ]
    assert findings_diagnostics(case.replace(history={"flights": 300})) == []


def test_today_alone_goes_with_random_scatter():
    scatter = {"usage": {"distribution": "lognormal", "median": 1, "sigma": 0.05}}
    analysis = {"methods": ["freudenthal"], "report_flights": [800], "limits": []}
    case = short_case(analysis=analysis, scatter=scatter, inspection=[], history={"flights": 500})
    result = update_risk(case)
    assert (result["size_today"][0] == result["size_today"][1]).all()
    assert result["growth_rate"][0, 2].item() == pytest.approx(np.exp(0.05 * 1.644854), rel=1e-3)
    assert result["sfpof"].values[:, 0, -1] == pytest.approx(sfpof(case)["sfpof"].item(), rel=2e-3)


def test_refusals():
    with pytest.raises(InputError, match="history: is missing"):
        update_risk(short_case())
    with pytest.raises(InputError, match="today is flight 1,000"):
        update_risk(short_case(inspection=[], history={"flights": 1000}))
