import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

from riskengine import InputError, load_case, save_case, sfpof
from validation.checks.updating import chance_of_no_finding, conjugate
from validation.decision_cases import POD, RATE, short_case

MEASURED = {"flights": 400, "size": 0.04, "sizing_sd": 0.008}


def history(*findings, today=500, **keys):
    return {"flights": today, "pod": POD, "inspection": list(findings), **keys}


def sizes(*findings, **sections):
    return short_case(history=history(*findings), **sections).original_part().size


@pytest.mark.parametrize(("size", "sigma"), [(0.08, 0.2), (0.01, 0.01), (1.01, 0.03)])
def test_a_measurement_gives_the_conjugate_posterior_in_both_tails(size, sigma):
    case, exact = conjugate(size, sigma, flight=1 if size > 1 else 400)
    ours, scores = case.original_part().size, np.array([-7.0, -2.0, 0.0, 1.0])
    scores = np.append(scores, [8.0] if size < 1 else [])
    expected = exact.eifs.from_score(scores)
    assert ours.from_score(scores) == pytest.approx(expected, rel=1e-6, abs=0)
    assert np.array(ours.tails(expected)) == pytest.approx(
        np.array(exact.eifs.tails(expected)), rel=1e-5, abs=0
    )


def test_sfpof_runs_on_the_posterior():
    ours, expected = (sfpof(case)["sfpof"].values[:, 50:] for case in conjugate())
    assert ours == pytest.approx(expected, rel=1e-3, abs=0)


def test_no_finding_has_the_closed_form_chance():
    assert sizes({"flights": 500}).evidence == pytest.approx(chance_of_no_finding(500), rel=1e-7)


def test_no_finding_is_the_unrepaired_share_of_a_planned_inspection():
    harmless = {"distribution": "lognormal", "median": 1e-20, "sigma": 0.1}
    analysis = {"methods": ["lincoln"], "report_flights": [600, 900], "tolerance": 1e-5}
    done = {"probability": 0.8, "pod": POD}
    planned = short_case(
        analysis=analysis, inspection=[{"flights": [500], "repair": harmless, **done}]
    )
    past = planned.replace(inspection=[], history=history({"flights": 500, **done}))
    fleet = sfpof(planned)
    expected = fleet["sfpof"].values / (1 - fleet["detected"].item())
    assert sfpof(past)["sfpof"].values == pytest.approx(expected, rel=1e-4, abs=0)


def test_pod_counts_for_the_first_find_and_not_for_a_watched_crack():
    again = {"flights": 500, "size": 0.05, "sizing_sd": 0.01}

    def density(log_size):
        first, second = (math.exp(log_size + RATE * flight) for flight in (400, 500))
        found = stats.norm.cdf(math.log(first / 0.05) / 0.6)
        errors = stats.norm.pdf(0.04, first, 0.008) * stats.norm.pdf(0.05, second, 0.01)
        return stats.norm.pdf(log_size, math.log(0.005), 0.5) * found * errors

    below, above = (integrate.quad(density, *ends)[0] for ends in ((-7, -5), (-5, -3.5)))
    share = sizes(again, MEASURED).cdf(math.exp(-5))
    assert share == pytest.approx(below / (below + above), rel=1e-6)


def test_point_masses_and_a_step_in_pod_are_reweighted_exactly():
    uniform = {"distribution": "table", "table": [[0.001, 0], [0.011, 1]]}
    eifs = {
        "distribution": "mixture",
        "weights": [0.5, 0.3, 0.2],
        "components": [uniform, 0.002, 0.02],
    }
    step = {"distribution": "table", "table": [[0.006 * math.e, 0.75], [1, 0.75]]}
    posterior = sizes({"flights": 250, "pod": step}, eifs=eifs)
    total = 0.25 + 0.25 / 4 + 0.3 + 0.2 / 4
    assert dict(posterior.atoms()) == pytest.approx({0.002: 0.3 / total, 0.02: 0.05 / total})
    assert posterior.sf(0.006) == pytest.approx((0.25 / 4 + 0.05) / total, rel=1e-6)
    assert posterior.from_score([-0.5, 3.0]).tolist() == [0.002, 0.02]


def test_the_sampler_takes_the_posterior_too():
    analysis = {"methods": ["freudenthal"], "report_flights": [850]}
    case = short_case(analysis=analysis, inspection=[], history=history(MEASURED))
    sampled = sfpof(case, solver="monte-carlo")
    assert abs(sampled["sfpof"] - sfpof(case)["sfpof"]) < 4 * sampled["sfpof_error"]
    assert case.original_part().size.cdf([]).size == 0


def test_a_known_size_is_unchanged():
    assert sizes({"flights": 300}, eifs=0.005).atoms() == [(0.005, 1.0)]


def test_a_fixed_factor_on_time_is_a_faster_curve():
    faster = {"law": "exponential", "rate": 1.5 * RATE, "time": "flights"}
    scaled, direct = sizes(MEASURED, scatter={"usage": 1.5}), sizes(MEASURED, growth=faster)
    assert scaled.from_score([-3, 3]) == pytest.approx(direct.from_score([-3, 3]), rel=1e-7)


def test_a_history_survives_a_file_and_a_pickle(tmp_path):
    case = short_case(history=history({"hours": 600}, MEASURED))
    save_case(case, tmp_path / "case.toml")
    assert load_case(tmp_path / "case.toml") == case
    size = case.original_part().size
    assert pickle.loads(pickle.dumps(size)).sf(0.01) == size.sf(0.01)


RANDOM = {"distribution": "lognormal", "median": 1, "sigma": 0.1}
PERFECT = {"distribution": "table", "table": [[0, 1], [1, 1]]}


FIRST = "history.inspection[1]"


@pytest.mark.parametrize(
    ("sections", "field", "figure"),
    [
        ({"history": history(MEASURED | {"location": 2})}, f"{FIRST}.location", "[locations]"),
        ({"history": history(today=950)}, "inspection[1]", "flight 900"),
        ({"history": history({"flights": 900}, today=900)}, "inspection[1]", "flight 901"),
        ({"history": history({"flights": 600})}, FIRST, "flight 600"),
        ({"history": history({"flights": 300}, pod=None)}, FIRST, "POD"),
        ({"history": history({"flights": 300, "size": 0.1})}, FIRST, "sizing_sd"),
        ({"history": history({"flights": 300, "sizing_sd": 0.1})}, f"{FIRST}.size", "missing"),
        ({"history": history({**MEASURED, "size": 2.0})}, f"{FIRST}.size", "2 in"),
        ({"history": history({"flights": 300, "pod": PERFECT})}, "history", "no initial size"),
        (
            {"history": history(MEASURED, {**MEASURED, "size": 0.15})},
            f"{FIRST}.size",
            "errors from",
        ),
        ({"history": history(hours=10)}, "history", "flights or hours"),
        ({"history": history(today=10**8), "inspection": []}, "history", "10,000,000"),
    ],
)
def test_refusals(sections, field, figure):
    with pytest.raises(InputError) as caught:
        short_case(**sections)
    assert caught.value.field == field
    assert figure in str(caught.value)
