"""A program written against a release keeps working: its interface may only grow."""

import json
import shutil

import pytest

from tests.released import record

FOLDERS = record.FOLDERS
RELEASES = {
    folder: json.loads((folder / "interface.json").read_text(encoding="utf-8"))
    for folder in FOLDERS
}
each_release = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def parsed(parameters):
    """Each parameter's kind and default (None if it is required), by name."""
    found = {}
    for text in parameters:
        kind, rest = text.split(" ", 1)
        name, has_default, default = rest.partition("=")
        found[name] = kind, default if has_default else None
    return found


def broken_calls(released, current):
    old, new = parsed(released), parsed(current)
    places = [name for name, (kind, _) in new.items() if kind.startswith("positional")]
    kinds = {kind for kind, _ in new.values()}
    for place, (name, (kind, default)) in enumerate(old.items()):
        if kind.startswith("var_"):
            if kind not in kinds:
                yield f"no longer takes any {name}"
        elif name not in new:
            yield f"{name} is gone"
        elif new[name][0] not in (kind, "positional_or_keyword"):
            yield f"{name} is now {new[name][0]}"
        elif kind.startswith("positional") and places.index(name) != place:
            yield f"{name} has moved"
        elif default not in (None, new[name][1]):
            yield f"{name} defaults to {new[name][1]}, not {default}"
    for name, (kind, default) in new.items():
        if name not in old and default is None and not kind.startswith("var_"):
            yield f"{name} is new, and required"


@pytest.mark.parametrize(
    ("current", "is_kept"),
    [
        (["positional_or_keyword a", "positional_or_keyword b=1", "keyword_only c=2"], True),
        (["positional_or_keyword a", "keyword_only b=2"], False),
        (["positional_or_keyword a", "keyword_only b"], False),
        (["positional_or_keyword a"], False),
        (["keyword_only a", "keyword_only b=1"], False),
        (["positional_or_keyword c=0", "positional_or_keyword a=0", "keyword_only b=1"], False),
        (["positional_or_keyword a", "keyword_only b=1", "keyword_only c"], False),
    ],
)
def test_what_counts_as_a_break(current, is_kept):
    assert is_kept != any(broken_calls(["positional_or_keyword a", "keyword_only b=1"], current))


@each_release
def test_names_members_and_parameters_are_kept(folder):
    current, broken = record.names(), []
    for name, parameters in RELEASES[folder]["names"].items():
        if name not in current:
            broken.append(f"{name} is gone")
        elif (parameters is None) != (current[name] is None):
            broken.append(f"{name} has changed between a value and a function")
        elif parameters is not None:
            broken += [f"{name}: {why}" for why in broken_calls(parameters, current[name])]
    assert not broken


def same_default(old, new):
    try:
        return old == new or float(old) == float(new)
    except (TypeError, ValueError):
        return False


@each_release
def test_flags_are_kept(folder):
    released, current, broken = RELEASES[folder]["flags"], record.flags(), []
    for name, old in released.items():
        new = current.get(name)
        if (
            new is None
            or new["takes_value"] != old["takes_value"]
            or new["repeats"] < old["repeats"]
            or new["required"] > old["required"]
            or not (old["default"] is None or same_default(old["default"], new["default"]))
            or (new["choices"] and not set(old["choices"]) <= set(new["choices"]))
        ):
            broken.append(f"{name} was {old}, and is {new}")
    commands = {name.split(" -")[0].split(" argument")[0] for name in released}
    for name in current.keys() - released.keys():
        if current[name]["required"] and name.split(" -")[0].split(" argument")[0] in commands:
            broken.append(f"{name} is new, and required")
    assert not broken


@pytest.mark.parametrize(
    ("folder", "command"),
    [
        pytest.param(folder, command, id=f"{folder.name} {command}")
        for folder, release in RELEASES.items()
        for command in release["json"]
    ],
)
def test_commands_still_run_and_keep_their_json_keys(folder, command, cli, tmp_path, monkeypatch):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    run = cli(*command.split(), "--json")
    assert run.status == 0, run.err
    released, current = RELEASES[folder]["json"][command], record.keys(run.json)
    assert not sorted(released.keys() - current.keys())
    assert not [key for key, kind in released.items() if kind and current[key] not in (kind, None)]
