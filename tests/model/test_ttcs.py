"""Time to crack size as a case's initial size."""

import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

from riskengine import Case, InputError, load_case, save_case, sfpof
from riskengine.fitting import LifeData, fit_life

CURVE = [[0, 0.002], [5000, 0.008], [8000, 0.03], [12000, 1.0]]
ANCHOR = {"at": 22162, "inspected": 396}
LIFE = {"distribution": "lognormal", "median": 30000, "sigma": 0.133}


def threshold_case(curve=CURVE, flights=(20000, 24000, 30000), hours=1.0, **eifs):
    """It fails 4,000 hours after its crack reaches 0.03, whatever the load."""
    return Case(
        units={"length": "in", "stress": "ksi"},
        usage={"hours_per_flight": hours},
        analysis={"methods": ["lincoln"], "report_flights": flights},
        eifs={"distribution": "ttcs", "time": "hours", "crack": 0.03, **eifs},
        growth={"time": "hours", "table": curve},
        max_stress={"distribution": "gumbel", "location": 15, "scale": 1, "per": "hour"},
        strength={"residual": [[0, 500], [1, 500]]},
    )


def life_of(case):
    return case.original_part().size.life


@pytest.mark.parametrize(("sigma", "mean"), [(0.103, 10.29493), (0.133, 10.37904)])
def test_liao_equation_6(sigma, mean):
    life = life_of(threshold_case(anchor=ANCHOR, sigma=sigma))
    assert math.log(life.median) == pytest.approx(mean, abs=5e-6)


def test_a_borrowed_weibull_shape_passes_through_the_finding():
    life = life_of(threshold_case(anchor={**ANCHOR, "cracked": 3}, shape=4))
    assert (life.shape, life.cdf(22162)) == pytest.approx((4, 3 / 396))


def test_an_anchor_of_another_size_is_regressed_first():
    life = life_of(threshold_case(anchor={**ANCHOR, "size": 0.008}, sigma=0.1))
    assert life.cdf(22162 + 3000) == pytest.approx(1 / 396)


@pytest.mark.parametrize("hours", [1.0, 4.0])
def test_the_tail_is_carried_exactly(hours):
    times = np.array([16000, 20000, 24000, 36000])
    case = threshold_case(flights=(times / hours).astype(int).tolist(), hours=hours, life=LIFE)
    exact = special.ndtr(np.log((times - 4000) / 30000) / 0.133)
    assert exact[0] < 1e-11
    assert sfpof(case)["sfpof"].values[0] == pytest.approx(exact, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    "curve",
    [
        [[0, 0], [50000, 0.03], [54000, 1.0]],
        [[0, 0.002], [2000, 0.005], [3000, 0.005], [8000, 0.03], [12000, 1.0]],
        [[0, 1e-4], [9000, 0.001], [9000, 0.002], [30000, 0.03], [34000, 1.0]],
    ],
    ids=["from size 0", "flat stretch", "jump"],
)
def test_awkward_curves_keep_all_the_probability(curve):
    case = threshold_case(curve, life={**LIFE, "sigma": 0.2})
    sizes = case.original_part().size
    assert sizes.sf(-1.0) == pytest.approx(1, abs=1e-12)
    points = np.geomspace(1e-9, 0.05, 50)
    assert sizes.cdf(points) + sizes.sf(points) == pytest.approx(1, abs=1e-12)
    exact = special.ndtr(np.log(np.array([16000, 20000, 26000]) / 30000) / 0.2)
    assert sfpof(case)["sfpof"].values[0] == pytest.approx(exact, rel=1e-3, abs=0)


def test_a_flat_stretch_is_a_point_mass():
    curve = [[0, 0.002], [2000, 0.005], [3000, 0.005], [8000, 0.03], [12000, 1.0]]
    part = threshold_case(curve, life={**LIFE, "median": 6000}).original_part()
    assert part.size.atoms() == [(0.005, pytest.approx(0.5 - part.size.life.cdf(5000)))]


def test_quantiles_and_tails_agree():
    sizes, scores = threshold_case(life=LIFE).original_part().size, np.linspace(-8, 12, 21)
    assert sizes.sf(sizes.from_score(scores)) == pytest.approx(
        special.ndtr(-scores), rel=1e-9, abs=0
    )
    assert sizes.cdf(sizes.from_score(-8.0)) == pytest.approx(special.ndtr(-8), rel=1e-9, abs=0)


@pytest.mark.parametrize("family", ["lognormal", "weibull"])
@pytest.mark.parametrize("uncracked", [1, 395])
def test_findings_are_regressed_and_fitted_with_their_nulls(family, uncracked):
    findings = [[20000, 0.03], [18000, 0.008], [27000, 1.0], [17000, 0.002], [19000, 0, uncracked]]
    life = life_of(threshold_case(findings=findings, fit=family, detectable=0.008))
    logs = np.log([20000, 21000, 23000, 25000])
    data = stats.CensoredData(uncensored=logs, right=np.log([22000] * uncracked))
    if family == "lognormal":
        ours, theirs = (math.log(life.median), life.sigma), stats.norm.fit(data)
    else:
        ours, theirs = (math.log(life.scale), 1 / life.shape), stats.gumbel_l.fit(data)
    assert ours == pytest.approx(theirs, abs=2e-4)
    times = [20000, 21000, 23000, 25000, 22000]
    lives = LifeData(times, [*times[:4], math.inf], count=[1, 1, 1, 1, uncracked])
    for name, value in fit_life(lives, family).parameters.items():
        assert getattr(life, name) == pytest.approx(value, rel=1e-6)


def test_an_anchor_borrows_the_scatter_of_findings():
    times = [15000, 17000, 18000, 21000]
    life = life_of(threshold_case(findings=[[t, 0.03] for t in times], anchor=ANCHOR))
    assert (life.sigma, life.cdf(22162)) == pytest.approx((np.log(times).std(), 1 / 396))


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("tail,crack_mm,hours\n1,0.762,21000\n2,0.762,19000\n3,0,20000\n", [1, 1, 1]),
        ("hours,crack_mm,count\n21000,0.762,2\n19000,0.762,1\n20000,0,40\n", [2, 1, 40]),
    ],
)
def test_findings_come_from_a_file_with_their_counts(tmp_path, text, counts):
    (tmp_path / "found.csv").write_text(text, encoding="utf-8")
    file = tmp_path / "case.toml"
    save_case(threshold_case(anchor=ANCHOR, sigma=0.125), file)
    edited = file.read_text("utf-8").replace("sigma = 0.125", 'findings = "found.csv"')
    file.write_text(edited, encoding="utf-8")
    case = load_case(file)
    assert case.eifs.findings == tuple(
        zip((21000, 19000, 20000), (0.03, 0.03, 0), counts, strict=True)
    )
    assert Case.from_dict(case.to_dict()) == case == pickle.loads(pickle.dumps(case))


@pytest.mark.parametrize(
    ("keys", "field", "message"),
    [
        ({}, "eifs", "has no scatter"),
        ({"sigma": 0.1}, "eifs.anchor", "is missing"),
        ({"life": LIFE, "sigma": 0.1}, "eifs", "both life and sigma"),
        ({"life": LIFE, "crack": 2}, "eifs.crack", "2 is past"),
        (
            {"anchor": {"at": 1, "inspected": 1}, "sigma": 0.1},
            "eifs.anchor.cracked",
            "inspected, 1",
        ),
        (
            {"anchor": {"at": 900, "inspected": 9, "size": 1}, "sigma": 0.1},
            "eifs.anchor.at",
            "0.03 to 1",
        ),
        ({"anchor": ANCHOR, "sigma": 50}, "eifs", "is 50"),
        ({"findings": [[9000, 0.03], [3000, 1.0]]}, "eifs.findings", "shorter than.*row 2"),
        ({"findings": [[9000, 0.03], [9000, 3.0]]}, "eifs.findings", "past the.*row 2"),
        ({"findings": [[9000, 0.03], [8000, 0]]}, "eifs.findings", "too few"),
        ({"life": LIFE, "curve": [[0, 0], [9000, 0.03], [9900, 1]]}, "eifs", "row at size 0"),
    ],
)
def test_bad_input_is_explained(keys, field, message):
    with pytest.raises(InputError, match=message) as caught:
        threshold_case(**keys)
    assert caught.value.field == field
