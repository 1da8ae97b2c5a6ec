"""A location that is solved once for many aircraft gives what the full solver gives for each."""

import numpy as np
import pytest

from riskengine import load_case, run_study
from riskengine.decision.study.evaluation import evaluator
from riskengine.io.examples import FOLDER
from riskengine.solver.superposition.kernels import cells
from validation.checks.superposition import METHODS, aircraft_case, apart
from validation.damage_cases import lognormal
from validation.study_cases import INSPECTING, fleet_study, later

POD = lognormal(0.03, 0.5)
HISTORY = {"flights": 6400, "pod": POD, "inspection": [{"flights": 3000}, {"flights": 5200}]}
REPEATED = {"flights": [6400, 7000, 9000], "pod": POD, "repair": lognormal(0.001, 0.5)}


@pytest.fixture(scope="module")
def hole():
    case = load_case(FOLDER / "wing-hole.toml")
    return case.replace(analysis={"flights": 12_000}, inspection=())


@pytest.mark.parametrize("method", METHODS)
def test_an_inspected_aircraft_is_within_its_stated_error(hole, method):
    second_kind = REPEATED | {"flights": [9000], "probability": 0.7, "false_call": 0.02}
    case = hole.replace(
        history=HISTORY, scatter={"usage": 1.07}, inspection=[REPEATED, second_kind]
    )
    in_stated_errors, relative = apart(case, method)
    assert in_stated_errors < 1 and relative < 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_a_step_in_the_risk_is_within_the_stated_error(method):
    """Most of these parts reach the critical size, and their density in age has steps."""
    found = apart(aircraft_case(4), method)
    assert found is None or found.in_stated_errors < 1


@pytest.mark.parametrize("smallest", [0.0, 0.0002])
def test_a_point_mass_of_small_cracks_is_taken(hole, smallest):
    """Refitted sizes have one."""
    parts = [smallest, lognormal(0.001, 0.75)]
    eifs = {"distribution": "mixture", "weights": [0.3, 0.7], "components": parts}
    in_stated_errors, relative = apart(hole.replace(history=HISTORY, eifs=eifs), "freudenthal")
    assert in_stated_errors < 1 and relative < 1e-3


def test_repairs_that_start_weak_are_left_to_the_full_solver(hole):
    large = REPEATED | {"repair": lognormal(0.3, 0.6)}
    assert apart(hole.replace(history=HISTORY, inspection=[large]), "freudenthal") is None


@pytest.mark.parametrize(
    "sections",
    [
        {"scatter": {"growth": lognormal(1, 0.1)}},
        {"scatter": {"stress": 1.05, "stress_exponent": 3}},
        {"eifs": 0.05},
        {"max_stress": {"distribution": "fixed", "value": 25}},
        {"inspection": [REPEATED | {"repair": 0.005}]},
        {"inspection": [REPEATED | {"correlation": 0.5}]},
        {"history": HISTORY | {"correlation": 0.5}},
        {"history": HISTORY | {"inspection": [{"flights": 5200, "size": 0.03, "sizing_sd": 0.01}]}},
    ],
)
def test_what_is_no_sum_of_one_crack_is_left_to_the_full_solver(hole, sections):
    assert apart(hole.replace(**{"history": HISTORY, **sections}), "lincoln") is None


def test_a_study_is_the_same_with_each_row_solved_in_full(hole, monkeypatch):
    rows = [("A", 9000, 8000), ("B", 7000, None), ("C", 9600, 9500)]
    campaign = {"campaign": {"by": later(100), **INSPECTING}}
    cold_work = {"modification": [{"by": later(50), "growth_factor": 0.5}]}
    options = ({}, campaign, {"when_due": INSPECTING}, cold_work)
    study = fleet_study(hole, rows, *options, days=2000, method="lincoln")
    solved_in_full, in_full = [], evaluator.location_risk
    monkeypatch.setattr(
        evaluator, "location_risk", lambda *given: solved_in_full.append(1) or in_full(*given)
    )
    shared = run_study(study, workers=1)
    assert len(solved_in_full) == len(rows)  # Only for the cold work.
    monkeypatch.setattr(evaluator, "shared_location", lambda case: None)
    full = run_study(study, workers=1)
    for name in ("sfpof_today", "pof", "finds"):
        np.testing.assert_allclose(shared[name], full[name], rtol=3e-3)
    np.testing.assert_allclose(shared["due_hours"], full["due_hours"], atol=1.5)


def test_cells_conserve_mass_and_slide_as_a_plain_sum_does():
    masses = np.exp(-((np.arange(60) - 25.0) ** 2) / 50)[None] * (np.arange(60) > 1)
    found = np.linspace(0.1, 0.9, 60)
    both = cells.times(masses, found, 0.0, 1.0) + cells.times(masses, 1 - found, 0.0, 1.0)
    np.testing.assert_allclose(both, masses, rtol=1e-12, atol=1e-7)
    for shift in (0, 30, 200):
        assert cells.aged(masses, shift).sum() == pytest.approx(masses.sum(), rel=1e-12)
    plain = [masses[0] @ found.take(np.arange(60) + shift, mode="clip") for shift in range(-3, 70)]
    np.testing.assert_allclose(cells.slid(masses[0], found, -3, 73), plain, rtol=1e-12)
