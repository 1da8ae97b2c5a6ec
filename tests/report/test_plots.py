"""Plots lead with the case's unit, miss no flight, and go on a caller's axes."""

import inspect
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from riskengine import InputError, load_result, report, sfpof
from riskengine.report.plots.inputs import input_panels

RESULTS = Path(__file__).parents[1] / "fixtures" / "version-1" / "results"
SMALL = {"distribution": "lognormal", "median": 0.001, "sigma": 0.5}
POD = {"distribution": "lognormal", "median": 0.02, "sigma": 0.5}


@pytest.mark.parametrize("name", [name for name in report.__all__ if name.startswith("plot_")])
def test_every_plot_takes_axes(name):
    assert "ax" in inspect.signature(getattr(report, name)).parameters


@pytest.mark.parametrize(
    ("name", "file", "panels"),
    [
        ("risk", "sampled", 1),
        ("update", "update", 1),
        ("bands", "bands", 1),
        ("sweep", "sweep", 1),
        ("tornado", "tornado", 2),
        ("drivers", "drivers", 3),
        ("simulation", "simulation", 4),
    ],
)
def test_a_caller_s_figure_keeps_its_own_title_and_legend(name, file, panels):
    figure = Figure()
    spare, *axes = figure.subplots(1, panels + 1)
    plot, result = getattr(report, f"plot_{name}"), load_result(RESULTS / f"{file}.h5")
    assert plot(result, ax=axes if panels > 1 else axes[0]) is figure
    assert all(each.has_data() for each in axes) and not spare.has_data()
    assert not figure.legends and not figure.get_suptitle()
    with pytest.raises(InputError, match="ax"):
        plot(result, ax=[spare, *axes])


def test_a_plot_leads_with_the_case_s_unit_from_near_today_and_shows_in_a_notebook(make_case):
    case = make_case(analysis={"methods": ["lincoln"], "hours": 200}, history={"hours": 160})
    figure = report.plot_risk(sfpof(case))
    (axes,) = figure.axes
    assert (axes.get_xlabel(), axes.child_axes[0].get_xlabel()) == ("Flight hours", "Flight")
    assert 150 < axes.get_xlim()[0] < 160
    assert axes.lines[0].get_xdata()[-1] == 200
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_spike_of_one_flight_is_drawn(make_case):
    # One part in a thousand starts at 0.1, and reaches the critical size on flight 40.
    sizes = {"distribution": "table", "probability": "exceedance"}
    sizes["table"] = [[0.001, 1], [0.0011, 1e-3], [0.1, 1e-3], [0.1, 0]]
    stress = {"distribution": "gumbel", "location": 10, "scale": 0.5, "per": "flight"}
    analysis = {"methods": ["freudenthal"], "report_flights": [10, 70]}
    result = sfpof(make_case(eifs=sizes, max_stress=stress, analysis=analysis))
    flights, values = report.plot_risk(result).axes[0].lines[0].get_data()
    assert result["sfpof"].max() < 1e-9
    assert values.max() == pytest.approx(1e-3, rel=0.01, abs=0)
    assert flights[values > 1e-5].tolist() in ([40], [41])


def test_the_new_keys_are_drawn_as_given(make_case):
    repaired = {"flights": 20, "size": 0.01, "sizing_sd": 0.002, "repair": SMALL}
    case = make_case(
        max_stress={"distribution": "fixed", "value": 20},
        scatter={"stress": {"distribution": "normal", "mean": 1, "sd": 0.05}, "stress_exponent": 3},
        history={"flights": 30, "pod": POD, "inspection": [repaired]},
        inspection=[{"flights": [50], "pod": POD, "repair": 0.002, "correlation": 0.5}],
        modification=[
            {"name": "doubler", "flights": 60, "growth_factor": 0.5, "stress_factor": 0.8}
        ],
    )
    panels = {panel.title: panel for panel in input_panels(case)}
    lines = {(title, line.label): line for title, p in panels.items() for line in p.lines}
    for name, top in (("as built", 20), ("after doubler", 16)):
        step = lines["Largest stress", name]
        assert step.x[step.y > 0.5].max() == pytest.approx(top)
    built, slowed = (lines["Crack growth", name].x[-1] for name in ("as built", "after doubler"))
    assert slowed == pytest.approx(2 * built)
    factor = lines["Scatter", "stress"]
    assert factor.y == pytest.approx(stats.norm.cdf(factor.x, 1, 0.05), rel=1e-6, abs=0)
    hardest = lines["Probability of detection", "hardest 5%, correlation 0.5"]
    scores = np.log(hardest.x / 0.02) / 0.5 / np.sqrt(0.5) - stats.norm.ppf(0.95)
    assert hardest.y == pytest.approx(stats.norm.cdf(scores), rel=1e-6, abs=0)
    assert ("Size after repair", "past repair 1") in lines
    assert ("x", 20.0, "repaired") in panels["History"].marks
    assert panels["Inspections and modifications"].rows == ["inspection 1", "doubler"]
