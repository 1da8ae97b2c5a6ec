import pickle

import pydantic
import pytest

from riskengine import Case, InputError

INSPECTION = {"pod": {"distribution": "lognormal", "median": 0.05, "sigma": 1}, "repair": 0.001}


def test_a_case_is_immutable_and_survives_dictionaries_and_pickling(make_case):
    case = make_case(inspection=[{**INSPECTION, "hours": {"every": 50}}])
    assert Case.from_dict(case.to_dict()) == case == pickle.loads(pickle.dumps(case))
    assert hash(case) == hash(Case.from_dict(case.to_dict()))
    with pytest.raises(pydantic.ValidationError):
        case.title = "changed"
    with pytest.raises(ValueError, match="read-only"):
        case.growth.table.x[0] = 1


def test_a_horizon_reports_its_steps_its_end_and_both_sides_of_each_inspection(make_case):
    inspections = [
        {**INSPECTION, "hours": {"first": 51, "every": 80}},
        {**INSPECTION, "flights": [45]},
    ]
    case = make_case(analysis={"hours": 190, "step": 60}, inspection=inspections)
    assert case.inspection_events() == [(26, 0), (45, 1), (66, 0)]
    assert case.report_flights().tolist() == [26, 27, 30, 45, 46, 60, 66, 67, 90, 95]


def test_a_table_within_one_percent_of_the_critical_size_holds_its_last_value(make_case):
    case = make_case(strength={"residual": [[0, 50], [0.991, 20]]})
    assert case.strength.residual_strength(1.0) == 20


def nested(depth):
    return (
        {"distribution": "mixture", "weights": [1], "components": [nested(depth - 1)]}
        if depth
        else 0.01
    )


def inspected(**keys):
    return {"inspection": [{**INSPECTION, **keys}]}


@pytest.mark.parametrize(
    ("sections", "field", "figure"),
    [
        ({"strength": {"residual": [[0, 50], [0.98, 20]]}}, "strength.residual", "0.98 in"),
        ({"strength": {"toughness": 40, "beta": 1, "critical_crack": 2}}, "growth.table", "2 in"),
        ({"strength": {"toughness": 40}}, "strength", "no stress intensity"),
        ({"strength": {}}, "strength", "no failure criterion"),
        ({"usage": {"hours_per_flight": True}}, "usage.hours_per_flight", "must be a number"),
        ({"analysis": {"flights": 10, "hours": 10}}, "analysis", "one horizon"),
        ({"analysis": {"flights": 10**7 + 1}}, "analysis", "10,000,000 flights"),
        ({"analysis": {"flights": 10**6, "step": 1}}, "analysis.step", "100,000 points"),
        ({"analysis": {"flights": 10, "methods": ["linkoln"]}}, "analysis.methods[1]", "'lincoln'"),
        (
            {"analysis": {"flights": 5000}, **inspected(flights={"every": 1})},
            "inspection",
            "1,000 inspections",
        ),
        (inspected(flights=[5, 5]), "inspection", "flight 5"),
        (inspected(flights=[5], repair=[{"type": "ream"}]), "inspection[1].repair", "'ream'"),
        ({"eifs": nested(5)}, "eifs", "5 deep"),
        ({"eifs": nested(400)}, "eifs", "nested"),
        (
            {"growth": {"time": "cycles", "table": [[0, 0.001], [9, 1]]}},
            "growth.time",
            "per_flight",
        ),
        (
            {"max_stress": {"table": [[10, 0.1], [20, 0.5]], "per": "hour"}},
            "max_stress.table",
            "rises in data row 2",
        ),
    ],
)
def test_bad_input_in_code_names_the_field_and_a_fix(make_case, sections, field, figure):
    with pytest.raises(InputError) as caught:
        make_case(**sections)
    assert caught.value.field == field
    assert figure in str(caught.value)
    assert caught.value.fix
    assert len(str(caught.value)) < 1500
