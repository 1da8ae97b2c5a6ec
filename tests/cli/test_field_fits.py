import tomllib

import pydantic
import pytest

from riskengine.io.examples import FOLDER
from riskengine.model.service.pod import Pod
from riskengine.model.sizes.ttcs import Ttcs

DATA = FOLDER / "field-data"
FLEET, HITS, SIGNALS = (DATA / f"{name}.csv" for name in ("fleet", "hits", "signals"))
SUMMARY = ("chart", "--hours", 5000, "--cracked", 1, "--fleet", 66, "--log-sd", 0.1)
SIGNAL = ("fit", "pod", SIGNALS, "--threshold", 30, "--floor", 10, "--ceiling", 100)
CURVE = ("--growth-curve", DATA / "growth.csv", "--crack", 1, "--critical-crack", 25)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (("fit", "life", FLEET, "--compare", "--b-life", 5, "--at", 9000), "lognormal mle"),
        (("fit", "pod", HITS), "a90/95"),
        (SIGNAL, "decision threshold 30"),
        (("chart", FLEET, *CURVE, "--outlier", "T03", "--title", "$1$", "--at", 9000), "outlier"),
    ],
)
def test_tables_and_plots(cli, tmp_path, command, expected):
    run = cli(*command, "--plot", tmp_path / "plot.svg")
    assert run.status == 0 and expected in run.out and run.out.isascii()
    assert (tmp_path / "plot.svg").stat().st_size > 10_000


@pytest.mark.parametrize("command", [("fit", "life", FLEET), SUMMARY])
def test_a_life_block_is_a_cases_eifs(cli, command):
    eifs = Ttcs.from_dict(tomllib.loads(cli(*command, "--crack", 1, "--toml").out)["eifs"])
    for name, value in cli(*command, "--json").json["parameters"].items():
        assert getattr(eifs.life, name) == pytest.approx(value)


@pytest.mark.parametrize(
    "command", [("fit", "pod", HITS), ("fit", "pod", HITS, "--size-scale", "linear"), SIGNAL]
)
def test_a_pod_block_is_a_cases_pod(cli, command):
    block = tomllib.loads(cli(*command, "--unit", "mils", "--toml").out)
    curve = pydantic.TypeAdapter(Pod).validate_python(block["pod"])
    assert curve(cli(*command, "--json").json["a90"] / 25.4) == pytest.approx(0.9, abs=1e-3)


def test_the_summary_sheet(cli):
    options = ("--severity", 1.16, "--growth-hours", 2000, "--probability", 0.025, "--fi-rate", 10)
    row = cli(*SUMMARY, *options, "--json").json["hours_at"][0]
    assert (row["cracking"], row["failure"]) == pytest.approx((6082, 8082), abs=0.5)
    assert row["cracking_fatigue_index"] == pytest.approx(60.82, abs=0.005)


def test_no_maximum_exits_2_and_suggests_a_shape(cli, tmp_path):
    (tmp_path / "t.csv").write_text("lower,upper\n5,\n9,9\n", encoding="utf-8")
    run = cli("fit", "life", tmp_path / "t.csv", "--json")
    assert (run.status, run.out) == (2, "") and "no maximum" in run.err and "--shape" in run.err
    scale = cli("fit", "life", tmp_path / "t.csv", "--shape", 1, "--json").json["parameters"][
        "scale"
    ]
    assert scale == pytest.approx(14)


@pytest.mark.parametrize(
    "command",
    [
        ("fit", "life", FLEET, "--shape", "nan"),
        ("fit", "life", FLEET, "--at", "inf"),
        ("fit", "life", FLEET, "--column", "time"),
        ("fit", "life", FLEET, "--unit", "flights"),
        ("fit", "life", HITS),
        ("fit", "pod", SIGNALS),
        ("chart",),
        ("chart", FLEET, "--hours", 5),
        (*SUMMARY, "--probability", 2.5),
        ("chart", "--hours", 5, "--cracked", 3, "--fleet", 2),
    ],
)
def test_bad_input(cli, command):
    run = cli(*command)
    assert (run.status, run.out) == (2, "") and "Fix:" in run.err


def test_a_time_may_name_the_tables_unit_and_no_other(cli, tmp_path):
    for command in (("fit", "life", FLEET), SUMMARY):
        bare = cli(*command, "--at", 9000, "--json").json
        assert cli(*command, "--at", "9000h", "--json").json == bare
        run = cli(*command, "--at", "9000f")
        assert run.status == 2 and "in flights" in run.err
    (tmp_path / "t.csv").write_text("life\n5\n7\n9\n", encoding="utf-8")
    assert "--unit hours" in cli("fit", "life", tmp_path / "t.csv", "--threshold", "2h").err
