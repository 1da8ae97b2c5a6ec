"""What each kind of page holds."""

import base64
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from riskengine import InputError, load_case, sfpof
from riskengine.decision import case_summary
from riskengine.fleet import summarise
from riskengine.io.examples import FOLDER
from riskengine.report import html_report
from riskengine.report.answer import Answer, Picture, Verdict
from riskengine.report.plots.inputs import input_panels
from riskengine.report.plots.style import new_figure
from riskengine.report.render.html import fragment
from riskengine.report.words import number

KINDS = ("risk", "batch", "simulation")


@pytest.mark.parametrize("kind", KINDS)
def test_a_page_stands_alone_and_users_text_stays_text(reports, parsed, markup, kind):
    page = parsed(reports[kind].html)
    assert markup in page.text
    assert not {"script", "iframe", "object"} & set(page.tags)
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert "url(" not in reports[kind].html
    drawings = [address for address in page.addresses if address.startswith("data:image/svg")]
    assert len(drawings) == page.tags.count("img") >= 5
    for address in drawings:
        root = ElementTree.fromstring(base64.b64decode(address.partition(",")[2]))
        assert not any(node.tag.endswith("script") for node in root.iter())


def test_the_verdict_comes_first_and_the_digest_last(reports, inspected, parsed):
    report = reports["risk"]
    pieces = parsed(report.html).pieces[::-1]
    order = [
        *(report.verdict.headline, "Risk curves", "Methods side by side", "Detections", "Warnings"),
        *("Numerical error", "Appendix: inputs", sfpof(inspected).attrs["input_digest"]),
    ]
    places = [pieces.index(piece) for piece in order]
    assert places == sorted(places, reverse=True)


def test_all_five_methods_are_compared_with_reasons(reports, inspected, parsed):
    analysis = inspected.analysis.replace(methods=["lincoln", "prof-v3.0", "prof-v3.2"])
    values = sfpof(inspected.replace(analysis=analysis))["sfpof"]
    lincoln, below, _ = values.values[:, values.values[0].argmax()]
    page = parsed(reports["risk"].html)
    assert {"lincoln", "prof-v2†", "prof-v3.0†", "prof-v3.2†", "freudenthal"} <= set(page.pieces)
    assert f"lincoln is {lincoln / below:.3g} times prof-v3.0, because" in page.text
    assert number(float(sfpof(inspected)["detected"][0, 1]), 4) in page.pieces


def drawn(case):
    return {panel.title: panel.lines for panel in input_panels(case) if panel.lines}


def test_inputs_are_drawn_as_given():
    panels = drawn(load_case(FOLDER / "repair-types.toml"))
    (sizes,), (pod,), (stress,) = (
        panels[title]
        for title in ("Initial size (EIFS)", "Probability of detection", "Largest stress")
    )
    close = {"rel": 1e-6, "abs": 0}
    assert sizes.y == pytest.approx(stats.lognorm.sf(sizes.x, 0.75, scale=0.02), **close)
    assert pod.y == pytest.approx(stats.lognorm.cdf(pod.x, 0.5, 0.2, 0.7), **close)
    assert stress.y == pytest.approx(stats.gumbel_r.sf(stress.x, 150, 7.5), **close)
    assert [line.label for line in panels["Size after repair"]] == ["ream", "oversize", "replace"]
    ends = [(line.x[-1], line.y[-1]) for line in panels["Crack growth"]]
    assert np.array(ends) == pytest.approx(np.array([(30400, 30), (25000, 24)]))
    # Toughness is in MPa√m, and sizes are in mm.
    assert panels["Residual strength"][0].y[-1] == pytest.approx(50 / (1.1 * np.sqrt(np.pi * 0.03)))


ROW = {"holes": 3, "pitch": 0.15, "diameter": 0.005, "yield_strength": 350}
CORROSION = {"onset": 8000, "time": "hours", "growth_factor": 2}


@pytest.mark.parametrize(
    ("example", "sections", "titles"),
    [
        ("few-findings", {}, {"Time to crack size", "Geometry factor", "Fracture toughness"}),
        ("aircraft-history", {}, {"History", "Inspection times"}),
        ("paris-scatter", {"multi_site": ROW}, {"Growth spectrum", "Scatter", "Multi-site row"}),
        ("wing-hole", {"corrosion": CORROSION}, {"Corrosion onset", "Growth under corrosion"}),
    ],
)
def test_each_section_has_its_plot(example, sections, titles):
    assert titles <= drawn(load_case(FOLDER / f"{example}.toml").replace(**sections)).keys()


def test_a_case_with_no_crack_and_no_growth_is_drawn(make_case):
    growth, analysis = {"rate": 0, "time": "flights"}, {"report_flights": [5]}
    report = html_report(make_case(eifs=0.0, growth=growth, analysis=analysis))
    assert report.verdict.status == "within"
    assert "No inspection is planned" in report.html


def test_a_crowded_plot_stays_small():
    figure, (axes,) = new_figure(size=(3, 2))
    axes.plot(np.arange(5_000), "x")
    assert len(fragment(Answer(kind="", lead=[Picture(lambda: figure, "")]))) < 100_000


def test_a_batch_counts_what_is_above_the_limit_and_what_failed(batch, reports):
    peaks, report = case_summary(batch)["peak_sfpof"], reports["batch"]
    assert peaks[0] > 1e-7 > peaks[1]
    assert report.verdict.status == "exceeded"
    assert "in 1 of 2 cases, in the next 20 hours" in report.verdict.headline
    assert "Cases that could not be solved, and are in no total: 1." in report.verdict.caveats
    assert "unconfirmed cell" in report.verdict.details[1]


@pytest.mark.usefixtures("undrawn")
def test_a_batch_is_not_called_safe(batch):
    doubtful = batch.assign(case_converged=batch["case_converged"].copy(data=[True, False]))
    limit = float(batch["peak_sfpof"].max()) * (1 + 1e-6)
    verdict = html_report(doubtful, limits=[limit], aircraft="military").verdict
    assert verdict.status == "unproven"
    for words in ("did not converge: 1", "error of the limit: 1"):
        assert words in " ".join(verdict.caveats)
    unsolved = html_report(batch.isel(case=[])).verdict
    assert (unsolved.status, unsolved.headline) == ("unproven", "No case could be solved.")
    assert unsolved.caveats[0].endswith(": 1.")
    with pytest.raises(InputError) as refusal:
        html_report(batch, severity="B")
    assert refusal.value.field == "severity"


def test_ten_thousand_cases_fit_in_an_email(batch):
    names = np.array([f"aircraft-{number}" for number in range(10_000)], dtype=object)
    large = batch.isel(case=np.arange(names.size) % 2).assign_coords(case=names)
    large = large.drop_vars("diagnostics")  # Each case has one warning of its own, as text alone.
    large = large.assign(warnings=("case", names), tail_number=("case", names[::50].repeat(50)))
    report = html_report(large)
    assert len(report.html.encode()) < 1_500_000
    assert "in 5,000 of 10,000 cases" in report.verdict.headline
    assert "The first 50 of 10,000 are shown" in report.html
    assert len(report.warnings) == 10_000


def test_a_simulation_gives_its_estimates_and_no_assurance(simulation, reports):
    mean, low, high = summarise(simulation)["failure_rate"][0].values
    verdict = reports["simulation"].verdict
    assert (verdict.status, verdict.limit) == ("estimate", None)
    assert f"{mean:.2e}" in verdict.headline
    assert f"{low:.2e} to {high:.2e}" in verdict.headline
    with pytest.raises(InputError) as refusal:
        html_report(simulation, limits=[1e-7])
    assert refusal.value.field == "limits"


def test_a_number_is_not_broken_at_the_sign_of_its_exponent():
    page = fragment(Answer(kind="any", verdict=Verdict("within", 1e-7, "It is 3.08e-02.")))
    assert 'It is <span class="whole">3.08e-02</span>.' in page
