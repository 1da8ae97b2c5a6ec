"""Seeded damage to every kind of input: a clear error or a valid case, and nothing else."""

import copy
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskengine import InputError, load_case, sfpof
from riskengine.io.case import case_from_dict
from riskengine.io.examples import FOLDER
from riskengine.io.formats.toml import read_toml

FIXTURES = Path(__file__).parent / "fixtures" / "version-1"
ODD_VALUES = [
    0,
    -1,
    1,
    1e-300,
    1e300,
    10**30,
    0.5,
    math.nan,
    math.inf,
    True,
    "",
    "x",
    [],
    [[]],
    [1],
    {},
    [[0, 0], [0, 0]],
]
CASES = sorted(path for path in FOLDER.glob("*.toml") if "max_stress" in read_toml(path))


def damaged(data, rng):
    start, length = rng.integers(len(data)), rng.integers(1, 40)
    match rng.integers(4):
        case 0:
            return data[:start]
        case 1:
            return data[:start] + data[start + length :]
        case 2:
            return data[:start] + rng.bytes(length) + data[start + length :]
    return data[:start] + bytes([data[start] ^ 1 << rng.integers(8)]) + data[start + 1 :]


@pytest.mark.parametrize("name", ["case.toml", "growth.csv", "result.h5"])
def test_damaged_bytes(tmp_path, name):
    for file in filter(Path.is_file, FIXTURES.iterdir()):
        (tmp_path / file.name).write_bytes(file.read_bytes())
    rng, refused = np.random.default_rng(0), 0
    entry = tmp_path / ("case.toml" if name == "growth.csv" else name)
    for _ in range(40 if name == "result.h5" else 200):
        (tmp_path / name).write_bytes(damaged((FIXTURES / name).read_bytes(), rng))
        try:
            load_case(entry)
        except InputError as error:
            assert entry.name in str(error)
            assert "Fix:" in str(error)
            refused += 1
    assert refused >= 10


def places(value, path=()):
    items = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value[:2])
        if isinstance(value, list)
        else ()
    )
    for key, item in items:
        yield (*path, key)
        yield from places(item, (*path, key))


def with_value(data, path, value):
    changed = inner = copy.deepcopy(data)
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    return changed


@pytest.mark.parametrize("example", CASES, ids=lambda path: path.stem)
@settings(max_examples=150)
@given(draw=st.data())
def test_any_key_may_hold_anything(example, draw):
    data = read_toml(example)
    path = draw.draw(st.sampled_from(list(places(data))))
    try:
        case = case_from_dict(
            with_value(data, path, draw.draw(st.sampled_from(ODD_VALUES))), FOLDER
        )
    except InputError as error:
        assert "Fix:" in str(error)
    else:
        assert case.horizon >= 1


@pytest.mark.slow
def test_extreme_values_that_are_accepted_give_probabilities():
    data, solved = read_toml(FOLDER / "wing-hole.toml"), 0
    data["analysis"] = {"report_flights": [1, 7000, 12000], "tolerance": 0.1}
    for path in places(data):
        for value in (0, 1e-300, 1e-30, 1e30, 1e300):
            try:
                result = sfpof(case_from_dict(with_value(data, path, value), FOLDER))
            except InputError:
                continue
            solved += 1
            for name in ("sfpof", "sfpof_error", "cumulative_pof", "detected"):
                assert ((result[name] >= 0) & (result[name] <= 1)).all(), (path, value)
    assert solved > 20
