"""A file, a DataFrame and the command give one fit, with one description."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from riskengine import InputError, fit_table, fitting, report
from riskengine.cli.spelling import Flags
from riskengine.core.spelling import spelled_by
from riskengine.io.examples import FOLDER
from riskengine.report.registry import describe

DATA, CP140 = FOLDER / "field-data", FOLDER / "cp140"
CURVE = pd.DataFrame({"hours": [0, 10_000], "crack (in)": [0.001, 1.024]})
TESTS = pd.DataFrame(
    {"crack (mm)": [1, 2, 4], "P1": [0, 50, 80], "P2": [0, 60, 99], "P3": [0, 55, 85]}
)
FOUND = pd.DataFrame({"hours": [9000, 11_000, 9500], "crack (mm)": [0.8128, 1.6256, 0]})
# The command, its table, the same call in Python, its plot and that plot's panels.
FITS = {
    "life": (
        "fit life",
        pd.read_csv(DATA / "fleet.csv", comment="#"),
        fitting.fit_life,
        "plot_life",
        2,
    ),
    "hits": (
        "fit pod",
        pd.read_csv(DATA / "hits.csv", comment="#"),
        fitting.fit_pod_hit_miss,
        "plot_pod",
        1,
    ),
    "signals": (
        "fit pod --threshold 30",
        pd.read_csv(DATA / "signals.csv", comment="#"),
        lambda table: fitting.fit_pod_signal(table, threshold=30),
        "plot_pod",
        2,
    ),
    "growth": ("fit growth", TESTS, fitting.fit_growth, "plot_growth", 2),
    "exceedances": (
        "fit stress --block-hours 15000",
        pd.read_csv(CP140 / "exceedances.csv", comment="#"),
        lambda table: fitting.fit_exceedances(table, block_hours=15000),
        "plot_stress_fit",
        1,
    ),
    "maxima": (
        "fit stress --maxima --per hour",
        pd.Series([20, 21.5, 19, 23], name="stress (ksi)"),
        lambda table: fitting.fit_maxima(table, per="hour"),
        "plot_stress_fit",
        1,
    ),
    "eifs": (
        "fit eifs --growth curve.csv --crack 0.032 --sigma 0.2",
        FOUND,
        lambda table: fitting.fit_eifs(CURVE, crack=0.032, sigma=0.2, findings=table),
        "plot_eifs_fit",
        2,
    ),
    "chart": (
        "chart --log-sd 0.1",
        pd.read_csv(DATA / "fleet.csv", comment="#"),
        lambda table: fitting.fleet_chart(table, log_sd=0.1),
        "plot_chart",
        1,
    ),
}


@pytest.mark.parametrize("name", FITS)
def test_a_frame_gives_what_the_command_does(name, cli, tmp_path, monkeypatch):
    command, table, call, plot, panels = FITS[name]
    monkeypatch.chdir(tmp_path)
    table.to_csv("t.csv", index=False)
    CURVE.to_csv("curve.csv", index=False)
    run = cli(*command.split(), "t.csv", "--json", "-o", "block.toml", "--csv", "out.csv")
    assert run.status == 0, run.err
    with spelled_by(Flags()):
        fit = call(table)
    answer = describe(fit)
    frame = type(table).__name__
    block = answer.toml.replace(frame, "t.csv")  # A POD's block names its trial.
    assert block == run.json["toml"].rstrip() == (tmp_path / "block.toml").read_text().rstrip()
    lines = "\n".join(run.json["warnings"]).splitlines()
    assert [text.replace(frame, "t.csv") for text in fit.warnings] == lines
    assert run.json["tables"][-1]["count"] == fit.accounts[-1].count == len(table)
    assert "Read t.csv" in run.err and len(pd.read_csv("out.csv")) > 0
    figure = Figure()
    assert getattr(report, plot)(fit, ax=figure.subplots(1, panels)) is figure
    assert all(axes.lines for axes in figure.axes) and not figure.get_suptitle()


def test_a_page_holds_the_plot_and_the_account(cli, tmp_path):
    assert cli("fit", "pod", DATA / "hits.csv", "--report", tmp_path / "p.html").status == 0
    page = (tmp_path / "p.html").read_text(encoding="utf-8")
    assert "a90/95" in page and "<img" in page and "hits.csv" in page


def test_findings_are_converted_to_the_cases_unit(make_case):
    found = pd.DataFrame({"flights": [120, 150], "crack (mm)": [2.54, 25.4]})
    fit = fitting.fit_eifs(make_case(), crack=0.1, time="flights", findings=found)
    assert fit.times == pytest.approx([120, 110]) and fit.length == "in"


def test_series_are_read_by_their_names_and_paired_by_position():
    sizes, hits = [1, 2, 3, 4, 5, 6], [0, 1, 0, 1, 1, 1]
    doubled = pd.Series(2 * np.array(sizes), name="2a (mm)", index=range(50, 56))
    fit = fitting.fit_pod_hit_miss(doubled, pd.Series(["NY"[hit] for hit in hits]))
    assert (fit.a90, fit.unit) == (pytest.approx(fitting.fit_pod_hit_miss(sizes, hits).a90), "mm")
    assert fitting.fit_life(pd.Series([5, 7, 9], name="flights")).data.unit == "flights"
    assert "weibull mle" in fitting.compare_life_fits(pd.Series([5, 7, 9]))


def test_the_growth_tables_columns_can_be_named(cli, tmp_path):
    (tmp_path / "g.csv").write_text("x,y,z\n0.001,7,0\n1.024,9,10000\n", encoding="utf-8")
    names = ("--growth-column", "time=z", "--growth-column", "crack=x")
    anchor = ("--crack", 0.032, "--at", 9000, "--inspected", 2, "--sigma", 0.1)
    answer = cli("fit", "eifs", "--growth", tmp_path / "g.csv", *names, *anchor, "--json").json
    assert answer["sizes"]["size"][2] == pytest.approx(0.032 / 2**9)


@pytest.mark.parametrize("wrong", [None, "text", 3.5, {"a": 1}, object(), [["a"]]])
@pytest.mark.parametrize("name", FITS)
def test_anything_else_is_an_input_error(name, wrong):
    with pytest.raises(InputError):
        FITS[name][2](wrong)


@pytest.mark.parametrize(
    ("kind", "options", "field"),
    [
        ("lives", {}, "kind"),
        ("life", {"shap": 2}, "shap"),
        ("pod", {"trials": 3}, "trials"),
        ("stress", {"maxima": True, "per": "hour", "rows": [1]}, "rows"),
    ],
)
def test_an_unknown_kind_or_option_is_refused(kind, options, field):
    with pytest.raises(InputError) as refusal:
        fit_table(kind, DATA / "hits.csv", **options)
    assert (refusal.value.field, refusal.value.file) == (field, None)


@pytest.mark.parametrize("name", ["wide", "noisy"])
def test_other_layouts_of_growth_tests(cli, shared, name):
    run = cli("fit", "growth", shared / "faults" / "growth-other-layouts" / f"{name}.csv", "--json")
    assert run.status == 0, run.err
    # Each specimen's cycles to 1.7, the last size that all reach, straight in ln size.
    readings = {
        "wide": [(2000, 1.5, 1.8), (2000, 1.6, 2.1)],
        "noisy": [(1500, 1.195, 1.8), (1000, 1.3, 2.1)],
    }[name]
    lives = [t + (3000 - t) * np.log(1.7 / a) / np.log(b / a) for t, a, b in readings]
    to_common_size = np.interp(1.7, run.json["sizes"], run.json["times"])
    assert to_common_size == pytest.approx(np.exp(np.log([*lives, 3000]).mean()))
    assert run.json["sizes"][-1] == 2.1
