"""What a release offers to other programs: its names, its flags, its JSON keys and its results.

Run as a script with the release importable, it writes `interface.json` and `results/` into a
fixture folder that holds the inputs: `python tests/released/record.py tests/fixtures/release-NAME`.
"""

import contextlib
import dataclasses
import enum
import importlib
import inspect
import io
import json
import shutil
import sys
import tempfile
import typing
from pathlib import Path

import typer

from riskengine.cli import app

FIXTURES = Path(__file__).parents[1] / "fixtures"
# Each release has a folder, which is never changed once it is recorded.
FOLDERS = sorted(file.parent for file in FIXTURES.glob("*/interface.json"))
PACKAGES = ("", ".decision", ".fitting", ".fleet", ".fracture", ".report")
HAZARD = "--aircraft military --severity B"
# Each is run in a copy of the fixture folder, with --json.
WRITES_RESULT = {
    "quadrature": "sfpof case.toml",
    "sampled": "sfpof case.toml --solver monte-carlo --seed 7",
    "history": "sfpof inputs/aircraft-history.toml",
    "schedule": "schedule inputs/wing-hole.toml --limit 1e-7 --method lincoln",
    "update": "update inputs/aircraft-history.toml",
    "bands": "bands inputs/few-findings.toml --draws 100",
    "tornado": "sensitivity case.toml --vary max_stress.location --vary max_stress.scale",
    "sweep": "sensitivity case.toml --sweep max_stress.location=145:155:2",
    "drivers": "sensitivity inputs/wing-hole.toml --drivers",
    "batch": f"batch inputs/fleet-batch/fleet.csv {HAZARD} --period 1000 --workers 1",
    "simulation": "simulate inputs/narrow-body/fleet.toml --seed 1",
    "grown": "sfpof inputs/drawing-to-plan/case.toml",
    "modified": "sfpof inputs/modified.toml",
    "fixed-stress": "sfpof inputs/fixed-stress.toml",
    "study": "study inputs/fleet-study/study.toml --workers 1",
    "study-refit": "study inputs/fleet-study/refit.toml --workers 1",
}
COMMANDS = [
    "sfpof case.toml --output result.h5",
    *(f"{command} --output results/{name}.h5" for name, command in WRITES_RESULT.items()),
    "init new.toml",
    "init --list",
    "check case.toml",
    "schedule inputs/wing-hole.toml --limit 1e-7 --method lincoln --repeat",
    "schedule inputs/wing-hole.toml --method lincoln --horizon 7000"
    " --visit-every 500 --inspection-cost 9",
    "sensitivity case.toml --keys",
    f"classify --sfhpof 2.1e-6 {HAZARD}",
    f"classify --sfpof 1e-5 --hours-per-flight 6 --life-pof 1e-3 {HAZARD}",
    f"classify case.toml {HAZARD} --at 9000 --hours 3000 --period 1000",
    f"report results/quadrature.h5 {HAZARD}",
    "report results/batch.h5",
    "report results/simulation.h5",
    "chart --hours 5000 --cracked 1 --fleet 66 --log-sd 0.1 --probability 0.025 --at 13500",
    "chart inputs/field-data/fleet.csv --log-sd 0.1 --growth-curve inputs/field-data/growth.csv"
    " --crack 1 --critical-crack 25",
    "fit life inputs/field-data/fleet.csv --distribution lognormal --compare --at 12000",
    "fit life inputs/field-data/fleet.csv --distribution weibull",
    "fit pod inputs/field-data/hits.csv",
    "fit pod inputs/field-data/signals.csv --threshold 30 --floor 10 --ceiling 100",
    "fit eifs --case inputs/cp140/cp140.toml",
    "fit eifs inputs/findings.csv --growth inputs/cp140/growth-1-2.csv --crack 0.03",
    "fit stress inputs/cp140/exceedances.csv --block-hours 15000 --hours-per-flight 6",
    "fit stress inputs/maxima.csv --maxima --per flight",
    "fit growth inputs/specimens.csv --per-flight 40",
    "grow inputs/drawing-to-plan/case.toml",
    "grow inputs/growth/retarded.toml",
    "grow inputs/growth/rate-table.toml",
    "study inputs/fleet-study/easa.toml --workers 1",
    "report results/study.h5",
    "report results/update.h5",
    "check inputs/squadron/december.toml",
    "check inputs/growth/retarded.toml",
    "check inputs/narrow-body/fleet.toml",
    "check inputs/field-data/hits.csv",
    "check results/batch.h5",
]


def parameters(function):
    """A function's parameters, as `kind name` or `kind name=default`."""
    return [
        f"{each.kind.name.lower()} {each.name}"
        + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(function).parameters.values()
        if not each.name.startswith("_")
    ]


def _class(name, cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("riskengine")]
    fields = getattr(cls, "model_fields", None)
    if fields is None:
        yield name, parameters(cls)
    else:
        defaults = {key: "" if f.is_required() else f"={f.default!r}" for key, f in fields.items()}
        # A record's own default is held by the stored cases, and its repr is free to change.
        yield (
            name,
            [f"keyword_only {key}{text.partition('(')[0]}" for key, text in defaults.items()],
        )
    members = {key for base in own for key in [*vars(base), *inspect.get_annotations(base)]}
    if dataclasses.is_dataclass(cls):
        members |= {field.name for field in dataclasses.fields(cls)}
    for member in sorted(members - {"model_config", "model_post_init"}):
        if not member.startswith("_"):
            value = getattr(cls, member, None)
            yield f"{name}.{member}", parameters(value) if callable(value) else None
    for base in cls.__mro__[1:]:
        if base.__module__ == "builtins" and base is not object:
            yield f"{name} is a {base.__name__}", None


def names():
    """Every public name and class member, with its parameters if it is called."""
    found = {}
    for package in (importlib.import_module(f"riskengine{end}") for end in PACKAGES):
        for public in package.__all__:
            name, value = f"{package.__name__}.{public}", getattr(package, public)
            if inspect.isclass(value):
                found.update(_class(name, value))
            else:
                found[name] = parameters(value) if callable(value) else None
    return found


def _choices(hint):
    if isinstance(hint, enum.EnumType):
        return [member.value for member in hint]
    if typing.get_origin(hint) is typing.Literal:
        return list(typing.get_args(hint))
    return [choice for inner in typing.get_args(hint) for choice in _choices(inner)]


def flags(command=None, name="riskengine"):
    """Every command's options, and its arguments by their places."""
    command = command or typer.main.get_command(app._build([]))
    found, place = {}, 0
    hints = typing.get_type_hints(inspect.unwrap(command.callback)) if command.callback else {}
    for each in command.params:
        spellings = [*each.opts, *each.secondary_opts]
        if each.param_type_name == "argument":
            place += 1
            spellings = [f"argument {place}"]
        for spelling in spellings:
            found[f"{name} {spelling}"] = {
                "takes_value": not getattr(each, "is_flag", False),
                "repeats": each.multiple or each.nargs == -1,
                "required": each.required,
                "default": None if each.default is None else str(each.default),
                "choices": _choices(hints.get(each.name)),
            }
    for word, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{name} {word}")
    return found


def keys(value, path=""):
    """The path of every key in a JSON value, with the kind of value that it holds."""
    found = {}
    if isinstance(value, list):
        for item in value:
            inner = keys(item, f"{path}[]")
            found |= {key: kind or found.get(key) for key, kind in inner.items()}
    elif isinstance(value, dict):
        kinds = {bool: "boolean", int: "number", float: "number", str: "text", list: "list"}
        for key, item in value.items():
            found[f"{path}.{key}"] = None if item is None else kinds.get(type(item), "object")
            found |= keys(item, f"{path}.{key}")
    return found


def _json_of(command):
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        app.run([*command.split(), "--json"])
    return json.loads(printed.getvalue())


def _lines(mapping):
    rows = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in mapping.items())
    return "{\n" + ",\n".join(rows) + "\n}"


def main(folder):
    (folder / "results").mkdir(exist_ok=True)
    printed = {}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copytree(folder, scratch, dirs_exist_ok=True)
        for command in COMMANDS:
            printed[command] = keys(_json_of(command))
        for name in WRITES_RESULT:
            shutil.copy(f"results/{name}.h5", folder / "results")
        shutil.copy("result.h5", folder)
    parts = {"names": names(), "flags": flags(), "json": printed}
    text = ",\n".join(f'"{key}": {_lines(part)}' for key, part in parts.items())
    (folder / "interface.json").write_text(f"{{\n{text}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
