import numpy as np
import pytest

from riskengine import InputError, load_case, save_case
from riskengine.decision.planning.costs import Costs
from riskengine.decision.planning.planner import NoPlanError
from riskengine.decision.planning.schedule import plan_inspections
from validation.checks.scheduling import cheapest_of_all, fewest_of_all, peak_at_visits, two_kinds
from validation.decision_cases import POD, REPAIR, every_flight, short_case, stretched

LIMIT = 1e-6


def inspected(**keys):
    return short_case(inspection=[{"flights": [1], "pod": POD, "repair": REPAIR, **keys}])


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
        (inspected(), {"visits": [100, 500]}, "at every chance|or add visits"),
        (inspected(), {"max_inspections": 1}, "1 inspections reach only"),
        (inspected(), {"repeat": True, "first": 900}, "before the first inspection"),
        (inspected(), {"repeat": True, "visits": [500, 950]}, "no one repeat interval"),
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
        ({"visits": []}, "visits"),
        ({"visits": [1.5]}, "visits"),
        ({"visits": range(1, 10**12)}, "visits"),
        ({"first": 100}, "first"),
        ({"max_inspections": 10**6}, "max-inspections"),
        ({"costs": Costs(inspection={"x-ray": 1})}, "inspection cost"),
        ({"costs": Costs(inspection={1: 1}, repair_types={"weld": 1})}, "repair cost"),
    ],
)
def test_bad_options(options, field):
    with pytest.raises(InputError) as caught:
        plan_inspections(short_case(), **options)
    assert caught.value.field == field


def test_cases_that_cannot_be_planned():
    with pytest.raises(InputError, match="inspection: is missing, and the limit is reached"):
        plan_inspections(short_case(inspection=[]))
    with pytest.raises(InputError, match="can only be sampled"):
        plan_inspections(short_case(locations={"count": 4}))
    with pytest.raises(InputError, match="failure cost"):
        Costs(inspection={1: 1}, failure=float("inf"))
