"""How the faults that pydantic finds are worded."""

import datetime
import pickle
import re
from pathlib import Path
from typing import Annotated, Literal

import pytest
from pydantic import Field

import riskengine
from riskengine import InputError
from riskengine.model.distributions import Size
from riskengine.model.records.base import Count, Positive, Record


class Inner(Record):
    names: tuple[str, ...] = ()


class Outer(Record):
    share: Annotated[Positive, Field(lt=1)] = 0.5
    count: Annotated[Count, Field(le=10_000)] = 1
    per: Literal["flight", "hour"] = "flight"
    name: Annotated[str, Field(min_length=1)] = "x"
    flag: Annotated[bool, Field(strict=True)] = False
    day: datetime.date | None = None
    one: Inner | None = None
    several: Annotated[tuple[Inner, ...], Field(max_length=2)] = ()
    size: Size = 0.0


TABLE = {"names": ["WS120 spar cap", "WS140 spar cap", "WS160 spar cap"]}


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("share", 0, "0 is too low. Fix: give a number above 0."),
        ("share", 3.0, "3 is too high. Fix: give a number below 1."),
        ("share", float("nan"), "is nan, but must be a finite number. Fix: give a finite number."),
        (
            "share",
            "0.5",
            "is the text '0.5', but must be a number. Fix: write a number, without quotes.",
        ),
        ("share", [0.5], "is a list, but must be a number. Fix: give one number."),
        ("count", 10**9, "1,000,000,000 is too high. Fix: give 10,000 or less."),
        ("count", 2.5, "is 2.5, but must be a whole number. Fix: give a whole number."),
        ("per", "day", "'day' is not one of the choices. Fix: give 'flight' or 'hour'."),
        ("name", "", "is empty. Fix: give at least 1 character."),
        ("name", 7, "is 7, but must be text. Fix: put it in quotes."),
        ("several", [TABLE] * 3, "is too long. Fix: give at most 2 items."),
    ],
)
def test_it_says_what_was_given_and_what_to_give(key, value, message):
    with pytest.raises(InputError) as caught:
        Outer(**{key: value})
    assert str(caught.value) == f"{key}: {message}"


@pytest.mark.parametrize("key", Outer.model_fields)
@pytest.mark.parametrize("value", [[[TABLE]], {"other": TABLE}], ids=["list", "table"])
def test_no_list_or_table_is_echoed(key, value):
    with pytest.raises(InputError) as caught:
        Outer(**{key: value})
    assert caught.value.field.startswith(key)
    assert caught.value.fix
    assert "WS1" not in str(caught.value)


@pytest.mark.parametrize(
    ("keys", "brackets"), [({"one": [TABLE]}, "[single]"), ({"several": TABLE}, "[[double]]")]
)
def test_the_wrong_brackets_are_pointed_out(keys, brackets):
    with pytest.raises(InputError) as caught:
        Outer(**keys)
    assert brackets in caught.value.fix


def test_several_faults_are_one_error_that_keeps_each():
    with pytest.raises(InputError) as caught:
        Outer(share=3, count=0)
    error = pickle.loads(pickle.dumps(caught.value.within("case.toml")))
    assert (error.file, error.field) == ("case.toml", "share")
    assert [fault.field for fault in error.faults] == ["share", "count"]
    assert all(fault.problem in str(error) for fault in error.faults)


GUMBEL = {"distribution": "gumbel", "location": 20, "scale": 1.5, "per": "flight"}
POD = {"distribution": "lognormal", "median": 0.05, "sigma": 0.5}


@pytest.mark.parametrize(
    ("sections", "figure"),
    [
        ({"max_stress": GUMBEL | {"cutoff": 15}}, "15 ksi"),
        ({"geometry": {"kind": "hole", "diameter": 3, "width": 2}}, "3 in"),
        ({"inspection": [{"flights": [50], "pod": POD | {"smallest": 0.5}}]}, "0.5 in"),
    ],
)
def test_a_section_gives_its_sizes_and_stresses_in_the_cases_units(make_case, sections, figure):
    with pytest.raises(InputError, match=figure):
        make_case(**sections)


def test_no_message_of_the_model_has_a_bare_size_or_stress():
    bare = re.compile(
        r"\{[\w.]*(?:size|crack|cutoff|diameter|width|pitch|stress|smallest)s?(?:\[-?\d\])?"
        r':[,.\d]*g\}(?! \{| to | "$)',
        re.MULTILINE,
    )
    modules = (Path(riskengine.__file__).parent / "model").rglob("*.py")
    found = [each for path in modules for each in bare.findall(path.read_text("utf-8"))]
    assert not found, "add the unit, or use as_size or as_stress from records/case_units.py"
