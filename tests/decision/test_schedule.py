import numpy as np
import pytest

from riskengine import InputError, load_case, save_case
from riskengine.decision import plan_inspections
from riskengine.decision.planning import schedule
from riskengine.decision.planning.costs import Costs
from riskengine.decision.planning.no_plan import NoPlanError
from riskengine.solver.curve import PlanTrials, risk_curve
from validation.checks.scheduling import cheapest_of_all, fewest_of_all, peak_at_visits, two_kinds
from validation.decision_cases import POD, REPAIR, every_flight, short_case, stretched

LIMIT = 1e-6


def inspected(**keys):
    return short_case(inspection=[{"flights": [1], "pod": POD, "repair": REPAIR, **keys}])


def by_code(plan):
    return {each.code: each for each in plan.warnings}


def assert_safe_and_tight(plan):
    assert every_flight(plan.case, plan.method).max() <= plan.limit
    for index in range(len(plan.inspections)):
        longer = stretched(plan.inspections, index)
        assert every_flight(plan.case, plan.method, longer).max() > plan.limit


@pytest.mark.parametrize(("method", "count"), [("lincoln", 3), ("freudenthal", 2)])
def test_cp7ext_holds_on_every_flight_of_the_written_case(shared, tmp_path, method, count):
    case = load_case(shared / "benchmarks" / "cp7ext" / "case.toml")
    plan = plan_inspections(case, limit=1e-7, method=method)
    save_case(plan.case, tmp_path / "plan.toml")
    curve = every_flight(load_case(tmp_path / "plan.toml"), method)
    assert (curve.size, len(plan.inspections), plan.is_tight) == (9231, count, True)
    assert 0.99e-7 < curve.max() <= 1e-7


@pytest.mark.parametrize("method", ["lincoln", "prof-v3.0", "prof-v3.2", "freudenthal"])
def test_a_plan_is_safe_and_tight(method):
    plan = plan_inspections(short_case(), limit=LIMIT, method=method, confirm=True)
    assert plan.is_confirmed and plan.is_tight and len(plan.inspections) > 1
    assert_safe_and_tight(plan)
    assert plan.safe_life == np.argmax(every_flight(short_case(), method, []) > LIMIT)


def test_a_loose_tolerance_does_not_loosen_the_plan():
    case = short_case(analysis={"flights": 850, "tolerance": 0.1})
    assert_safe_and_tight(plan_inspections(case, limit=LIMIT))


@pytest.mark.parametrize("method", ["prof-v3.0", "freudenthal"])
def test_a_spike_of_one_flight_is_planned_for(method):
    main = {"distribution": "lognormal", "median": 1e-5, "sigma": 0.3}
    eifs = {"distribution": "mixture", "weights": [1 - 1e-5, 1e-5], "components": [main, 0.01]}
    strength = {"residual": [[0, 90], [0.1, 90]], "critical_crack": 0.1}
    kind = {"flights": [1], "pod": {**POD, "median": 0.02}, "repair": main}
    case = short_case(eifs=eifs, strength=strength, inspection=[kind])
    plan = plan_inspections(case, limit=LIMIT, method=method)
    # 0.01 in reaches 0.1 in after ln 10 / 0.004 = 575.6 flights.
    assert (plan.safe_life, plan.inspections) == (575, (575,))


def test_a_flight_is_safe_only_with_room_for_its_error_and_for_a_later_runs():
    case, flight = short_case(), 560
    curve = PlanTrials(case, "lincoln", (0,), case.horizon).curve(())
    (value,), (error,) = curve.sfpof("lincoln", [flight]), curve.error("lincoln", [flight])
    assert error > 0

    def first(limit):
        return plan_inspections(case, limit=limit, visits=range(1, 999)).inspections[0]

    assert first((value + error) * 1.001 * (1 + 1e-9)) == flight
    assert first((value + error / 2) * 1.001) == flight - 1
    assert first((value + error) * 1.0005) == flight - 1


def test_a_plan_that_a_fresh_run_does_not_confirm_is_made_again(monkeypatch):
    def harsher(case, **options):
        return risk_curve(case.replace(scatter={"usage": 1.01}), **options)

    monkeypatch.setattr(schedule, "risk_curve", harsher)
    first, again = (plan_inspections(short_case(), limit=LIMIT, confirm=c) for c in (False, True))
    assert again.is_confirmed and not first.is_confirmed
    peaks = [harsher(plan.case).peak("lincoln")[1] for plan in (again, first)]
    assert peaks[0] <= LIMIT < peaks[1]


def test_the_safe_life_of_a_part_that_is_already_over_the_limit_is_past():
    new = plan_inspections(inspected(), limit=LIMIT)
    late = inspected(flights=[999]).replace(history={"flights": new.safe_life + 20})
    plan = plan_inspections(late, limit=LIMIT)
    assert (plan.safe_life, plan.inspections[0]) == (new.safe_life, new.safe_life + 20)
    assert f"flight {new.safe_life + 1} " in by_code(plan)["plan-starts-over-limit"]
    with pytest.raises(NoPlanError, match="before the first visit") as caught:
        plan_inspections(late, limit=LIMIT, visits=[900])
    assert caught.value.safe_life == new.safe_life
    due = plan_inspections(late.replace(history={"flights": new.safe_life}), limit=LIMIT)
    assert "plan-starts-over-limit" not in by_code(due)


def test_visits_that_are_too_far_apart_are_blamed_and_not_the_repairs():
    case = inspected(repair={**REPAIR, "median": 0.012})
    free = plan_inspections(case, limit=LIMIT, horizon=900)
    with pytest.raises(
        NoPlanError, match=r"too far apart.* flight 500 .* next visit at flight 850"
    ) as caught:
        plan_inspections(case, limit=LIMIT, horizon=900, visits=[150, 500, 850])
    assert f" {min(np.diff(free.inspections))} flights " in caught.value.fix


def test_a_plan_says_when_it_leans_on_independent_misses():
    weak = {**POD, "median": 0.15, "sigma": 1.0}
    plans = [
        plan_inspections(inspected(pod=weak, correlation=given), limit=1e-5, horizon=900)
        for given in (None, 0.2)
    ]
    assert ["independent-misses-matter" in by_code(plan) for plan in plans] == [True, False]


def test_a_safe_part_needs_no_inspection():
    plan = plan_inspections(short_case(), limit=LIMIT, horizon=300)
    assert (plan.inspections, plan.safe_life, plan.case.inspection) == ((), None, ())
    assert plan_inspections(plan.case, limit=LIMIT).inspections == ()


def test_one_repeat_interval_is_the_longest():
    plan = plan_inspections(short_case(), limit=LIMIT, repeat=True)
    first, every = plan.safe_life, plan.repeat_interval
    assert plan.inspections == tuple(range(first, 1000, every))
    assert [flight for flight, _ in plan.case.inspection_events()] == list(plan.inspections)
    assert every_flight(plan.case, "lincoln").max() <= LIMIT
    assert every_flight(plan.case, "lincoln", list(range(first, 1000, every + 2))).max() > LIMIT


@pytest.mark.parametrize("visits", [range(20, 1001, 20), [*range(400, 1000, 40), 555]])
def test_a_repeat_interval_keeps_to_visits(visits):
    plan = plan_inspections(short_case(), limit=LIMIT, repeat=True, visits=visits)
    assert set(plan.inspections) <= set(visits) and len(set(np.diff(plan.inspections))) == 1
    assert every_flight(plan.case, "lincoln").max() <= LIMIT


def test_the_first_time_can_be_fixed():
    plan = plan_inspections(short_case(), limit=LIMIT, repeat=True, first=500, horizon=800)
    assert plan.inspections[0] == 500
    assert every_flight(plan.case, "lincoln").max() <= LIMIT


@pytest.mark.parametrize(
    "visits", [[450, 560, 650, 730, 800, 870, 940], [500, 540, 560, 750, 760, 880]]
)
def test_no_fewer_visits_would_do(visits):
    plan = plan_inspections(inspected(), limit=LIMIT, visits=visits)
    assert set(plan.inspections) <= set(visits)
    assert every_flight(plan.case, "lincoln").max() <= LIMIT
    assert len(plan.inspections) == fewest_of_all(inspected(), "lincoln", LIMIT, visits)


def test_other_inspections_keep_their_times():
    first, second = two_kinds().inspection
    plan = plan_inspections(
        short_case(inspection=[first, second.replace(flights=[550])]), limit=LIMIT
    )
    assert plan.kept == (550,) and plan.inspections[0] > plan.safe_life
    assert_safe_and_tight(plan)


def test_a_plan_starts_from_today():
    history = {"flights": 700, "pod": POD, "inspection": [{"flights": 550}, {"flights": 700}]}
    plan = plan_inspections(short_case(history=history), limit=LIMIT, method="freudenthal")
    assert plan.today == 700 < plan.inspections[0]
    assert 0.9 * LIMIT < every_flight(plan.case, "freudenthal")[700:].max() <= LIMIT


def rogue(share):
    large = {"distribution": "lognormal", "median": 3.0, "sigma": 0.1}
    return {"distribution": "mixture", "weights": [1 - share, share], "components": [REPAIR, large]}


def test_an_inspection_comes_earlier_to_leave_room_for_its_repairs():
    case = inspected(repair=rogue(2e-6))
    plan = plan_inspections(case, limit=LIMIT, method="freudenthal", horizon=720)
    assert plan.inspections[0] < plan.safe_life
    assert every_flight(plan.case, "freudenthal").max() <= LIMIT


@pytest.mark.parametrize(
    ("case", "options", "reason"),
    [
        (short_case(eifs=rogue(1e-3)), {}, "on flight 1 .* before any inspection"),
        (inspected(probability=0), {}, "cannot find the cracks"),
        (inspected(repair=rogue(0.5)), {}, "the repairs themselves"),
        (inspected(), {"visits": [900]}, "before the first visit"),
        (
            inspected(),
            {"visits": [100, 500]},
            "too far apart: .* visit at flight 500 .* the horizon",
        ),
        (inspected(probability=0), {"visits": [100, 500]}, "cannot find the cracks"),
        (inspected(repair=rogue(0.5)), {"visits": [500, 600]}, "the repairs themselves"),
        (inspected(), {"max_inspections": 1}, "stops at 1 inspection"),
        (inspected(), {"repeat": True, "first": 900}, "before the first inspection"),
        (inspected(), {"repeat": True, "visits": [500, 950]}, "apart.* no one repeat interval"),
        (inspected(), {"repeat": True, "visits": [500, 700, 870]}, "interval that falls on the"),
    ],
)
def test_no_plan_says_why(case, options, reason):
    with pytest.raises(NoPlanError, match=reason) as caught:
        plan_inspections(case, limit=LIMIT, **options)
    assert caught.value.safe_life == np.argmax(every_flight(case, "lincoln", []) > LIMIT)


@pytest.mark.parametrize("failure", [0, 1e9])
def test_the_cost_at_visits_is_the_lowest_of_all(failure):
    case, visits = two_kinds().replace(analysis={"flights": 850}), [450, 550, 650, 750]
    costs = Costs(inspection={"thorough": 500, 2: 100}, repair=1000, failure=failure)
    plan = plan_inspections(case, limit=LIMIT, visits=visits, costs=costs)
    assert plan.is_cheapest
    assert plan.expected_cost.total == pytest.approx(
        cheapest_of_all(case, LIMIT, visits, costs), 1e-3
    )


def test_free_times_cost_no_more_than_visits_and_costly_failures_buy_inspections():
    case = two_kinds().replace(analysis={"flights": 750})
    counts = []
    for failure in (0, 3e9):
        costs = Costs(inspection={"thorough": 500, "quick": 150}, repair=200, failure=failure)
        plan = plan_inspections(case, limit=LIMIT, costs=costs, confirm=True)
        at_visits = plan_inspections(case, limit=LIMIT, costs=costs, visits=[450, 550, 650])
        assert plan.expected_cost.total <= at_visits.expected_cost.total
        counts.append(plan.expected_cost.inspections)
    assert counts[1] > counts[0]


def test_repairs_are_priced_by_type():
    types = [{"name": "ream", "size": REPAIR}, {"name": "patch", "size": REPAIR}]
    rules = [{"type": "ream", "up_to": 0.08}, {"type": "patch"}]
    case = short_case(inspection=[{"flights": [1], "pod": POD, "repair": rules}], repair_type=types)
    paid = []
    for prices in ({}, {"ream": 0}, {"patch": 0}):
        costs = Costs(inspection={1: 1e6}, repair=10, repair_types=prices)
        plan = plan_inspections(case, limit=LIMIT, horizon=750, visits=[600], costs=costs)
        paid.append(plan.expected_cost.repairs)
    assert paid[0] == pytest.approx(
        10 * peak_at_visits(case, "lincoln", [600], {0: [600]})[1], 1e-3
    )
    assert paid[0] == pytest.approx(paid[1] + paid[2]) and min(paid) > 0


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"limit": float("nan")}, "limit"),
        ({"limit": 1e-30}, "limit"),
        ({"method": "prof"}, "method"),
        ({"horizon": 10**9}, "horizon"),
        ({"horizon": 700.5}, "horizon"),
        ({"repeat": True, "first": 500.5}, "first"),
        ({"repeat": True, "first": 500, "visits": [400]}, "first"),
        ({"visits": []}, "visits"),
        ({"visits": [1.5]}, "visits"),
        ({"visits": range(1, 10**12)}, "visits"),
        ({"first": 100}, "first"),
        ({"max_inspections": 10**6}, "max_inspections"),
        ({"costs": Costs(inspection={"x-ray": 1})}, "costs.inspection"),
        ({"costs": Costs(inspection={1: 1}, repair_types={"weld": 1})}, "costs.repair"),
    ],
)
def test_bad_options(options, field):
    with pytest.raises(InputError) as caught:
        plan_inspections(short_case(), **options)
    assert caught.value.field == field


def test_cases_that_cannot_be_planned():
    with pytest.raises(InputError, match="inspection: is missing, and the limit is reached"):
        plan_inspections(short_case(inspection=[]))
    with pytest.raises(InputError, match=r"costs\.failure"):
        Costs(inspection={1: 1}, failure=float("inf"))
