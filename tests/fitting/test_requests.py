"""Each fit has one request, which every front end builds and spells in its own way."""

import numpy as np
import pandas as pd
import pytest

from riskengine import InputError, fit_table, fitting, load_case
from riskengine.io.examples import FOLDER
from tests.fitting.diagnostics import codes, only

DATA, CP140 = FOLDER / "field-data", FOLDER / "cp140"
FLEET, HITS, PANELS = DATA / "fleet.csv", DATA / "hits.csv", DATA / "panels.csv"
BLOCK = CP140 / "exceedances.csv"


@pytest.mark.parametrize(
    ("kind", "table", "keywords", "flags", "field", "flag"),
    [
        ("life", FLEET, {"sigma": 1}, "--sigma 1", "sigma", "--sigma"),
        ("life", FLEET, {"threshold": 1e6}, "--threshold 1e6", "threshold", "--threshold"),
        ("pod", HITS, {"size_scale": "ln"}, "--size-scale ln", "size_scale", "--size-scale"),
        ("growth", PANELS, {"time": "hours"}, "--time hours", "time", "--time"),
        (
            "stress",
            BLOCK,
            {"block_hours": 1, "points": 1},
            "--block-hours 1 --points 1",
            "points",
            "--points",
        ),
        ("chart", FLEET, {"outliers": ["T01"]}, "--outlier T01", "outliers", "--outlier"),
        (
            "chart",
            FLEET,
            {"critical_crack": 9},
            "--critical-crack 9",
            "critical_crack",
            "--critical-crack",
        ),
    ],
)
def test_an_error_names_the_option_as_the_user_wrote_it(
    cli, kind, table, keywords, flags, field, flag
):
    with pytest.raises(InputError) as refusal:
        fit_table(kind, table, **keywords)
    assert (refusal.value.field, refusal.value.file) == (field, None)
    assert "--" not in str(refusal.value)
    command = ["chart"] if kind == "chart" else ["fit", kind]
    run = cli(*command, table, *flags.split())
    assert run.status == 2 and f"error: {flag}: " in run.err


def test_fit_table_takes_none_arrays_and_one_item_for_a_list():
    expected = fit_table("chart", FLEET, log_sd=0.1, outliers=["T03"], exclude=["T01"])
    lenient = fit_table(
        "chart",
        FLEET,
        log_sd=np.float64(0.1),
        outliers="T03",
        exclude=np.array(["T01"]),
        severity=None,
        summary={},
        columns={},
        all_cracked=0,
    )
    assert (lenient.median_a, lenient.trendline) == (expected.median_a, expected.trendline)


def test_fit_table_charts_a_summary():
    chart = fit_table("chart", summary={"hours": 5000, "cracked": 1, "fleet": 66})
    assert chart.point == fitting.AveragedPoint.from_counts(5000, cracked=1, fleet=66)
    assert (chart.log_sd, codes(chart)) == (0.11, ["chart-scatter-assumed"])


def test_the_growth_curve_may_be_a_case_or_its_path():
    path = CP140 / "cp140.toml"
    case = load_case(path)
    fits = [fitting.fit_eifs(growth, **dict(case.eifs)) for growth in (case, path, str(path))]
    fits.append(fit_table("eifs", case=path))
    assert {(fit.life, fit.length) for fit in fits} == {(fits[0].life, "in")}


def test_findings_are_normalised_along_a_dataframe():
    curve = pd.DataFrame({"crack": [1, 8], "hours": [0, 3000]})
    found = fitting.Findings([5000, 5000], [1, 1], sizes=[4, 1])
    assert found.normalised(curve, 2).hours == pytest.approx([4000, 6000])


def test_compared_fits_keep_the_warnings_of_their_table():
    frame = pd.read_csv(FLEET, comment="#")
    alone, compared = fitting.fit_life(frame), fitting.compare_life_fits(frame)["weibull mle"]
    assert compared.accounts == alone.accounts
    assert compared.warnings == alone.warnings and "crack-sizes-ignored" in codes(compared)


def test_a_charts_warnings_name_their_aircraft_and_unit():
    names = ["A", "A", "B", "C", "D"]
    found = fitting.Findings([4000, 9000, np.nan, np.nan, 9500], [1, 1, 1, 0, 0], names=names)
    chart = fitting.fleet_chart(found, log_sd=0.1)
    assert only(chart, "chart-tail-repeated").subjects == ("A",)
    assert only(chart, "chart-cracked-hours-unknown").subjects == ("B",)
    assert only(chart, "chart-uncracked-hours-unknown").subjects == ("C",)
    assert " mm" in only(fit_table("chart", FLEET), "chart-sizes-differ")
