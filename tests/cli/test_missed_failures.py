"""Failures that lie between a case's report points, and a usage that is random."""

import pytest

RATED = ("--aircraft", "military", "--severity", "B", "--json")


def close(value):
    return pytest.approx(value, rel=2e-3, abs=0)


def test_a_peak_between_report_points_sets_the_index(cli, shared):
    case = shared / "faults" / "peak-between-points" / "case.toml"
    classify = ("classify", case, *RATED, "--method", "freudenthal")
    span = cli(*classify, "--hours", 19900, "--period", 1000).json
    assert (span["index"], span["peak_hours"]) == ("B2", 20575.5)
    assert (span["usaf"]["probability"], span["period_pof"]) == close((5.488e-4, 6.30e-4))
    life = cli(*classify).json
    assert (life["usaf"]["probability"], life["peak_hours"]) == (
        close(7.05e-4),
        pytest.approx(23575, abs=1.5),
    )


def test_failures_between_report_points_count_in_a_period(cli, shared):
    fleet = shared / "faults" / "failures-between-points" / "fleet.csv"
    (row,) = cli("batch", fleet, *RATED, "--period", 2000).json["cases"]
    assert row["period_pof"] == close(5.005e-4)
    (row,) = cli("batch", fleet, *RATED, "--period", 2000, "--method", "freudenthal").json["cases"]
    assert row["peak_sfpof"] == close(5.0e-4)


def test_a_rows_usage_multiplies_a_random_one(cli, shared):
    fleet = shared / "faults" / "usage-drops-scatter" / "fleet.csv"
    rows = cli("batch", fleet, *RATED, "--period", 1000, "--workers", 1).json["cases"]
    risk = {row["tail"]: row["period_pof"] for row in rows}
    assert risk["one"] == risk["blank"] < risk["worse"] / 2


def test_a_sweep_warns_of_a_peak_between_report_points(cli, shared):
    case = shared / "faults" / "peak-between-points" / "case.toml"
    sweep = ("--sweep", "usage.hours_per_flight=1.5,1.6", "--method", "freudenthal", "--json")
    diagnostics = cli("sensitivity", case, *sweep).json["diagnostics"]
    (missed,) = (each for each in diagnostics if each["code"] == "peak-not-reported")
    assert "0.000705" in missed["message"] and "15,717" in missed["message"]
