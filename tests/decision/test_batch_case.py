"""What a fleet row does to its base case."""

import numpy as np
import pytest

from riskengine import InputError, save_case, sfpof
from riskengine.decision import BatchCase, classify_batch
from riskengine.decision.batch import run as batch_run
from riskengine.decision.batch.dataset import diagnostics_by_case
from riskengine.model.service.history import History
from validation.decision_cases import POD, REPAIR, short_case

HAZARD = {"aircraft": "military", "severity": "B", "workers": 1}
KIND = {"pod": POD, "repair": REPAIR, "probability": 0.9, "correlation": 0.3}
CRACK = {"flights": 400, "size": 0.25, "sizing_sigma": 0.1}


def planned(case):
    return [flight for flight, _ in case.inspection_events()]


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        (None, {"distribution": "fixed", "value": 1.5}),
        (2.0, {"distribution": "fixed", "value": 3.0}),
        (
            {"distribution": "normal", "mean": 2.0, "sd": 0.5},
            {"distribution": "normal", "mean": 3.0, "sd": 0.75},
        ),
    ],
)
def test_usage_multiplies_the_base_cases(own, expected):
    base = short_case(scatter={"growth": 1.1, "usage": own})
    wanted = short_case(scatter={"growth": 1.1, "usage": expected})
    assert BatchCase("", base, usage=1.5).overridden() == wanted


@pytest.mark.parametrize("usage", [0, -1, float("nan"), float("inf"), 1e9])
def test_a_usage_out_of_range_is_refused(usage):
    with pytest.raises(InputError, match="usage"):
        BatchCase("", short_case(), usage=usage).overridden()


@pytest.mark.parametrize(
    ("times", "finding", "ahead"),
    [
        ({"flights": [300, 500, 700]}, 400, [500, 700]),
        ({"flights": [300, 500, 700]}, 500, [700]),
        ({"flights": [300]}, 400, []),
        ({"flights": {"every": 250}}, 400, [500, 750, 1000]),
        ({"hours": {"first": 199, "every": 400}}, 400, [500, 700, 900]),
        ({"hours": {"first": 199, "every": 400}}, 500, [700, 900]),
        ({"flights": {"first": 800, "every": 100, "last": 900}}, 400, [800, 900]),
        ({"flights": {"every": 100, "last": 500}}, 400, [500]),
        ({"flights": {"every": 100, "last": 499}}, 400, []),
    ],
)
def test_beside_findings_only_inspections_ahead_are_kept(times, finding, ahead):
    history = History(flights=500, inspection=[{"flights": finding}])
    case = BatchCase("", short_case(inspection=[KIND | times]), history=history).overridden()
    assert planned(case) == ahead
    assert case.history.pod.median == POD["median"]
    assert (case.history.correlation, case.history.inspection[0].probability) == (0.3, 0.9)


def test_the_base_cases_own_findings_and_pod_stay():
    finer = {**POD, "median": 0.02}
    base = short_case(history={"flights": 450, "pod": finer, "inspection": [{"flights": 9}, CRACK]})
    history = History(flights=500, inspection=[{"flights": 9, "probability": 0.5}])
    seen = BatchCase("", base, history=history).overridden().history.observations(2.0)
    found = [(each.flight, each.finding.probability, each.finding.size) for each in seen]
    assert found == [(9, 0.5, None), (400, 1, 0.25)]
    assert {each.pod.median for each in seen} == {0.02}


def test_a_known_crack_ranks_first_with_the_risk_of_its_own_case():
    history = History(flights=500, inspection=[CRACK])
    listed = ((400, ""), (1400, ""))
    items = [
        BatchCase("plain", short_case(), hours=1000),
        BatchCase("cracked", short_case(), hours=1000, history=history, inspections=listed),
    ]
    batch = classify_batch(items, period=200, **HAZARD)
    alone = short_case(history=history.replace(pod=POD), analysis={"report_flights": [501, 600]})
    expected = sfpof(alone)["sfhpof"].sel(sfpof_method="lincoln").values
    cracked = batch.sel(case="cracked")
    assert [cracked["now_sfhpof"], cracked["peak_sfhpof"]] == pytest.approx(expected, 2e-3, abs=0)
    assert cracked["peak_sfhpof"] > 100 * batch["peak_sfhpof"].sel(case="plain")
    codes = [each.code for each in diagnostics_by_case(batch)["cracked"]]
    assert "past-inspection-without-finding" in codes


@pytest.mark.parametrize("is_read", [True, False])
def test_too_many_values_are_refused_before_any_is_solved(is_read):
    wide = short_case(analysis={"flights": 100_000, "step": 1})
    items = [BatchCase(f"{n}", wide if is_read else lambda: (wide, ())) for n in range(101)]
    done = []
    with pytest.raises(InputError, match="would hold 50,500,000 values"):
        classify_batch(items, progress=lambda *counts: done.append(counts), **HAZARD)
    assert not done


def test_a_wide_case_that_was_not_read_ahead_stops_the_batch_at_once(monkeypatch):
    monkeypatch.setattr(batch_run, "MOST_VALUES", 5_000)
    monkeypatch.setattr(batch_run, "_FILES_READ_AHEAD", 1)
    cases = [short_case(analysis={"flights": 1000, "step": step}) for step in (500, 1, 500, 500)]
    items = [BatchCase(f"{n}", lambda case=case: (case, ())) for n, case in enumerate(cases)]
    with pytest.raises(InputError, match="would hold 20,000 values"):
        classify_batch(items, **HAZARD)


def test_exact_changes_nothing():
    both = [classify_batch({"a": short_case()}, exact=exact, **HAZARD) for exact in (False, True)]
    assert both[0].identical(both[1])
    assert np.all(both[0]["entry_resolution"] == 0)


def test_a_path_and_plain_keys_serve_for_a_case_and_a_history(tmp_path):
    save_case(short_case(), tmp_path / "a.toml")
    item = BatchCase("a", tmp_path / "a.toml", history={"flights": 500, "inspection": [CRACK]})
    assert item.case == short_case() and item.overridden().history.inspection[0].size == 0.25
    for wrong in ({"case": 3}, {"case": None, "history": 500}):
        with pytest.raises(InputError):
            BatchCase("a", **wrong)
