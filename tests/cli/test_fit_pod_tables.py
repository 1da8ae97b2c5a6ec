"""`riskengine fit pod`, on each layout of trials."""

import tomllib

import numpy as np
import pydantic
import pytest

from riskengine.fitting import fit_pod_hit_miss, fit_pod_signal
from riskengine.model.service.pod import Pod

SIZES = [1, 2, 3, 4, 5, 6]
FIRST, SECOND = [0, 1, 0, 1, 1, 1], [0, 0, 1, 0, 1, 1]


@pytest.fixture
def fault(cli, shared):
    def run(name, *options):
        done = cli("fit", "pod", shared / name, *options, "--json")
        assert done.status == 0, done.err
        answer = done.json
        curve = pydantic.TypeAdapter(Pod).validate_python(tomllib.loads(answer["toml"])["pod"])
        assert curve(answer["a50"]) == pytest.approx(0.5, abs=1e-3)
        return answer

    return run


@pytest.fixture
def pod(cli, tmp_path):
    def run(header, columns, *options):
        rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
        (tmp_path / "t.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        return cli("fit", "pod", tmp_path / "t.csv", *options, "--json")

    return run


def test_a_pod_that_levels_off_has_no_a90(fault, cli, shared):
    answer = fault("faults/pod-ceiling/trials.csv")
    assert answer["maximum"] == answer["parameters"]["maximum"] == pytest.approx(0.856, abs=5e-4)
    deviances = answer["deviance"], answer["deviances"]["logit, log"]
    assert deviances == pytest.approx((168.2, 187.0), abs=0.05)
    assert answer["a90"] is answer["a90_95"] is None
    assert answer["diagnostics"][0]["code"] == "pod-fit-ceiling"
    text = cli("fit", "pod", shared / "faults/pod-ceiling/trials.csv").out
    assert "does not exist" in text and "maximum = 0.8557" in text


def test_the_complementary_log_log_link(fault):
    answer = fault("faults/pod-cloglog/trials.csv", "--link", "cloglog", "--size-scale", "linear")
    sizes = [answer[key] for key in ("a50", "a90", "a90_95")]
    assert sizes == pytest.approx([0.08837, 0.1501, 0.2706], rel=2e-4)


def test_marks_counts_and_blank_sites(fault):
    marks = fault("faults/pod-other-layouts/marks.csv", "--threshold", 30)
    sizes, signals = [0.5, 0.8, 1, 1.5, 2, 3, 4], [0, 22, 24, 41, 58, 77, 999]
    censored = fit_pod_signal(sizes, signals, threshold=30, floor=10, ceiling=100)
    assert marks["a90_95"] == pytest.approx(censored.a90_95)
    grouped = fault("faults/pod-other-layouts/grouped.csv")
    single = np.repeat([1, 2, 3, 4], 10), (np.arange(10) < np.c_[[1, 4, 8, 10]]).ravel()
    assert (grouped["trials"], grouped["a90_95"]) == (
        40,
        pytest.approx(fit_pod_hit_miss(*single).a90_95),
    )
    blanks = fault("faults/pod-other-layouts/blanks.csv")
    assert (blanks["false_calls"]["calls"], blanks["false_calls"]["trials"], blanks["trials"]) == (
        1,
        3,
        5,
    )


def test_every_operator_is_in_the_one_curve(fault):
    answer = fault("faults/pod-repeated-columns/trials.csv", "--threshold", 40)
    signals = [22, 48, 61, 83, 90, 30, 41, 70, 77, 99]
    slope, intercept = np.polyfit(np.log([1, 2, 3, 4, 5] * 2), signals, 1)
    assert answer["a50"] == pytest.approx(np.exp((40 - intercept) / slope))
    assert (answer["trials"], answer["cracks"], [*answer["inspectors"]]) == (
        10,
        5,
        ["Op A", "Op B"],
    )


@pytest.mark.parametrize(
    ("number", "options", "counts"), [(2, ("--threshold", 200), (368, 92)), (5, (), (933, 311))]
)
def test_the_handbooks_repeated_measures_run_as_saved(fault, number, options, counts):
    answer = fault(f"life-data/mh1823/example-{number}.xlsx", *options)
    assert (answer["trials"], answer["cracks"]) == counts
    own = [each["a90"] for each in answer["inspectors"].values()]
    assert min(own) < answer["a90"] < min(max(own), answer["a90_95"])


WORDS = [["miss", "hit"][hit] for hit in FIRST], ["NY"[hit] for hit in SECOND]


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("size,hit 1,hit 2", (SIZES, FIRST, SECOND), ()),
        ("Inspector 1,Inspector 2,length (mm)", (*WORDS, SIZES), ()),
        ("a,found,a,found", (SIZES, FIRST, SIZES[::-1], SECOND[::-1]), ()),
        ("size,left,right", (SIZES, FIRST, SECOND), ("--inspection", "left", "--inspection", 3)),
        ("crack no,size,hit", ([*"abcdef"] * 2, SIZES * 2, FIRST + SECOND), ()),
        ("operator,size,hit", ("xxxxxxyyyyyy", SIZES * 2, FIRST + SECOND), ()),
        ("2a,run1,run2", (2 * np.array(SIZES), FIRST, SECOND), ()),
        ("size,hit A,hit B", ([*SIZES, 9], [*FIRST, "n/a"], [*SECOND, "n/a"]), ()),
        (
            "tag,size,hits,n",
            ("abcdef", SIZES, np.add(FIRST, SECOND), [2] * 6),
            ("--column", "target=tag"),
        ),
    ],
)
def test_each_layout_of_repeated_measures(pod, header, columns, options):
    expected = fit_pod_hit_miss(SIZES * 2, FIRST + SECOND, target=SIZES * 2, confidence=0.6)
    run = pod(header, columns, *options, "--confidence", 0.6)
    assert run.status == 0, run.err
    assert (run.json["trials"], run.json["cracks"]) == (12, 6)
    assert run.json["a90_95"] == pytest.approx(expected.a90_95)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("size,hits,misses", ([1, 2, 3], [1, 3, 4], [4, 2, 1])),
        ("id,size,found,attempts", ([1, 2, 3], [1, 2, 3], [1, 3, 4], [5, 5, 5])),
        ("size,hits", ([1, 2, 3], ["1/5", "3 of 5", "4/5"])),
        ("size,hit,count", ([1, 2, 3] * 2, [1, 1, 1, 0, 0, 0], [1, 3, 4, 4, 2, 1])),
    ],
)
def test_each_layout_of_counts(pod, header, columns):
    expected = fit_pod_hit_miss([1, 2, 3], [1, 3, 4], trials=5, confidence=0.6)
    assert pod(header, columns, "--confidence", 0.6).json["a90_95"] == pytest.approx(
        expected.a90_95
    )


@pytest.mark.parametrize(
    ("header", "columns", "options", "words"),
    [
        ("size,left,right", (SIZES, FIRST, SECOND), (), "--inspection"),
        ("size,hit,Op B", (SIZES, FIRST, SECOND), (), "another inspection"),
        ("size,hit,n", (SIZES, FIRST, [3] * 6), (), "--column trials=n or --column count=n"),
        ("size,hits", (SIZES, [0, 2, 1, 3, 4, 4]), (), "--column trials="),
        ("size,hits,trials", (SIZES, [0, 2, 1, 3, 4, 4], [3] * 6), (), "row 6, column hits"),
        ("a,length,hit", (SIZES, SIZES, FIRST), (), "--column size=1 or --column size=2"),
        ("size,signal", (SIZES, [1, 3, "", 5, 7, 7]), ("--threshold", 3), "--floor"),
        ("size,signal", (SIZES, SIZES), ("--threshold", 3, "--maximum", "fit"), "--maximum"),
    ],
)
def test_what_could_change_the_curve_is_refused(pod, header, columns, options, words):
    run = pod(header, columns, *options)
    assert run.status == 2 and words in run.err


def test_a_column_that_may_mark_censored_signals_blocks(pod):
    run = pod("size,signal,saturated", (SIZES, [1, 3, 2, 5, 7, 7], FIRST), "--threshold", 3)
    first = run.json["diagnostics"][0]
    assert (first["code"], first["severity"]) == ("column-not-used", "blocking")


def test_one_inspection_may_be_chosen_and_the_others_are_named(pod):
    answer = pod("size,Op A,Op B", (SIZES, FIRST, SECOND), "--column", "hit=Op A").json
    assert answer["a90"] == pytest.approx(fit_pod_hit_miss(SIZES, FIRST).a90)
    first = answer["diagnostics"][0]
    assert first["code"] == "inspection-column-not-named" and "'Op B'" in first["message"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("frequency", [200] * 6),
        ("frequency (kHz)", [200, 500] * 3),
        ("probe 1", ["pencil"] * 6),
        ("size 2", SIZES[::-1]),
        ("id", ["", "", *"abcd"]),
        ("operator", ["Al", *[""] * 5]),
        ("n", SIZES),
        ("painted", SECOND),
    ],
)
def test_columns_that_only_describe_the_trials_change_nothing(pod, header, cells):
    answer = pod(f"{header},size,hit", (cells, SIZES, FIRST), "--confidence", 0.6).json
    assert answer["a90_95"] == pytest.approx(fit_pod_hit_miss(SIZES, FIRST, confidence=0.6).a90_95)
