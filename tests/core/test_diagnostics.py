"""The one record of a warning, and the catalogue of its codes."""

import ast
import copy
import pickle
import re
from pathlib import Path

import pytest

import riskengine
from riskengine import Diagnostic, InputError
from riskengine.core import diagnostics
from riskengine.core.diagnostics import as_attributes, by_code, catalogue, from_attributes, merged

PACKAGE = Path(riskengine.__file__).parent


def made(code, statement, subjects=(), severity="warning"):
    return Diagnostic(code, statement, subjects, severity=severity)


def codes_in_source():
    """The first argument of each call of `Diagnostic`, or of a function that takes a `code`."""
    trees = [ast.parse(file.read_text(encoding="utf-8")) for file in PACKAGE.rglob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    makers = {"Diagnostic"}
    for node in nodes:
        if isinstance(node, ast.FunctionDef):
            names = [each.arg for each in node.args.args if each.arg not in ("self", "cls")]
            if names[:1] == ["code"]:
                makers.add(node.name)
    given = set()
    for node in nodes:
        if isinstance(node, ast.Call):
            if getattr(node.func, "id", getattr(node.func, "attr", "")) in makers:
                given.update(node.args[:1])
            given.update(keyword.value for keyword in node.keywords if keyword.arg == "code")
    return {each.value for each in given if isinstance(each, ast.Constant) and each.value}


def test_the_catalogue_lists_exactly_the_codes_that_the_source_gives():
    assert codes_in_source() == set(catalogue())


def test_each_code_is_listed_once_and_explained():
    files = (PACKAGE / "data" / "diagnostics").glob("*.toml")
    headers = [re.findall(r"^\[(.*)\]", file.read_text("utf-8"), re.MULTILINE) for file in files]
    assert sum(map(len, headers)) == len(catalogue())
    for code, entry in catalogue().items():
        assert re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)+", code)
        assert entry.severity in diagnostics.WORST_FIRST
        assert entry.meaning.endswith(".") and entry.remedy.endswith("."), code


def test_it_is_its_message_and_survives_pickling():
    one = made("a-b", "Too\nhigh.", ["eifs"]).about("T-1")
    assert one == one.message == "T-1: eifs: Too high."
    assert type(one.message) is str
    for again in (pickle.loads(pickle.dumps(one)), copy.deepcopy(one)):
        assert again.to_dict() == one.to_dict()
        assert again.subjects == ("T-1", "eifs")
    with pytest.raises(AttributeError):
        one.code = "other"


def test_the_same_warning_of_many_aircraft_is_one_and_keeps_every_tail():
    tails = [f"T-{number}" for number in range(31)]
    (one,) = merged(made("a-b", "Too high.").about(tail) for tail in tails)
    assert one.subjects == tuple(tails)
    assert one.count("Too high.") == 1
    assert "T-11 and 19 more: " in one


def test_a_warning_of_the_whole_answer_is_not_narrowed_to_some_subjects():
    (one,) = merged([made("a-b", "Too high.", ["T-1"]), made("a-b", "Too high.")])
    assert (one, one.subjects) == ("Too high.", ("T-1",))


def test_each_code_is_shown_once_worst_first_and_no_message_is_lost():
    shown = by_code(
        [
            made("a-note", "Noted.", severity="note"),
            made("a-warning", "By 2.", ["T-1"]),
            made("a-block", "Blocked.", severity="blocking"),
            made("a-warning", "By 3.", ["T-2"]),
        ]
    )
    assert [each.code for each in shown] == ["a-block", "a-warning", "a-note"]
    assert shown[1].message.splitlines() == ["T-1: By 2.", "T-2: By 3."]
    assert shown[1].subjects == ("T-1", "T-2")


def test_a_result_keeps_its_records_and_an_older_one_its_text():
    given = [made("a-b", "Too high.", ["eifs"]).about("T-1"), made("c-d", "Noted.", (), "note")]
    attributes = as_attributes(given)
    assert attributes["warnings"] == "T-1: eifs: Too high.\nNoted."
    assert [each.to_dict() for each in from_attributes(attributes)] == [d.to_dict() for d in given]
    (old,) = from_attributes({"warnings": "From an earlier release."})
    assert (old.code, old.severity, old) == (
        "stored-warning",
        "warning",
        "From an earlier release.",
    )


def test_a_fresh_diagnostic_and_its_stored_copy_are_one():
    fresh = [made("a-b", "Too high.", [tail]) for tail in ("T-1", "T-2")]
    for given in (fresh[:1], fresh):
        stored = from_attributes(as_attributes(given))
        assert merged([*given, *stored]) == merged([*stored, *given]) == merged(given)


@pytest.mark.parametrize("text", ["{", "[1]", '[{"code": "a"}]', 5])
def test_damaged_records_are_bad_input(text):
    with pytest.raises(InputError) as refusal:
        from_attributes({"diagnostics": text})
    assert refusal.value.field == "diagnostics"
