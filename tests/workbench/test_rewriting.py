"""Saving keeps a file's comments and its layout."""

import copy
import datetime
import json
import re
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskengine.io.examples import FOLDER
from riskengine.workbench.rewriting import rewritten
from riskengine.workbench.wire import packed, unpacked

TEXTS = [file.read_text(encoding="utf-8") for file in sorted(FOLDER.rglob("*.toml"))]
TEXT = """# Top.
title = "a # b"

# About the first.
[[inspection]]
name = "one"   # first
pod = { distribution = "lognormal", median = 4e-2, sigma = 0.50 }  # measured

# About the second.
[[inspection]]
name = "two"   # second
hours = [
  100,  # depot
  200,
]

# About the units.
[units]
length = "in"
"""


def changed(change, text=TEXT):
    data = tomllib.loads(text)
    change(data)
    new = rewritten(text, data)
    assert tomllib.loads(new) == data
    return new


def test_only_what_changed_is_written_anew():
    assert changed(lambda data: None) == TEXT
    assert changed(lambda d: d["inspection"][0]["pod"].update(median=0.05)) == TEXT.replace(
        "4e-2", "0.05"
    )
    assert changed(lambda d: d["inspection"][1].update(hours=[100, 250])) == TEXT.replace(
        "200", "250"
    )


def test_a_comment_stays_with_its_own_block():
    added = changed(lambda data: data["inspection"][1].update(probability=0.9))
    assert "probability = 0.9\n\n# About the units.\n[units]" in added
    third = changed(lambda data: data["inspection"].append({"name": "three"}))
    assert '\n\n[[inspection]]\nname = "three"\n\n# About the units.\n[units]' in third
    kept, _, orphans = changed(lambda data: data["inspection"].pop(0)).partition("# Comments on")
    assert '# About the second.\n[[inspection]]\nname = "two"   # second' in kept
    assert "first" not in kept and '# name = "one"  # first' in orphans


def test_values_that_json_lacks_come_back_unchanged():
    data = {
        "date": datetime.date(2026, 12, 1),
        "seed": 2**62 + 1,
        "far": [float("inf")],
        "on": True,
    }
    assert unpacked(json.loads(json.dumps(packed(data), allow_nan=False))) == data
    assert rewritten("on = 1\n", {"on": True}) == "on = true\n"
    assert isinstance(unpacked(10**19), float)


def places(value):
    steps = value if isinstance(value, dict) else range(len(value))
    for step in steps:
        yield value, step
        if isinstance(value[step], dict | list):
            yield from places(value[step])


VALUES = [1.5, 'a "#" \\ é\n', [], [1, 2], [[0, 1], [2, 3]], {}, {"a b": {"c": 1}}, [{"x": 1}]]


@pytest.mark.parametrize("part", range(3))
@given(st.data())
def test_any_edit_of_any_example_keeps_its_values_and_every_comment(part, drawn):
    text = drawn.draw(st.sampled_from(TEXTS[part::3]))

    def change(data):
        for _ in range(3):
            holder, step = drawn.draw(st.sampled_from(list(places(data))))
            value = copy.deepcopy(drawn.draw(st.sampled_from([None, *VALUES])))
            if value is None:
                del holder[step]
            else:
                holder["new" if isinstance(step, str) and drawn.draw(st.booleans()) else step] = (
                    value
                )

    new = changed(change, text)
    assert all(comment in new for comment in re.findall(r"#.*", text))
