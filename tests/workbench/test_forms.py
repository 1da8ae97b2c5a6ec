"""The forms' schema."""

import re

from riskengine import Case
from riskengine.io import labels as wording
from riskengine.io.tables.options import KEYS
from riskengine.workbench.forms.spelling import Labels
from riskengine.workbench.tasks import schema

WORDS = "length stress toughness own time horizon load law_length law_k money per"


def types_in(node):
    yield node["type"]
    for inner in (*node.get("either", ()), *filter(None, [node.get("item")])):
        yield from types_in(inner)


def fields():
    for name, record in schema()["records"].items():
        yield from ((f"{name}.{field['key']}", field) for field in record["fields"])


def test_every_section_of_a_case_has_a_form():
    assert {field["key"] for field in schema()["records"]["Case"]["fields"]} == {*Case.model_fields}
    assert not [name for name, field in fields() if "raw" in types_in(field["node"])]


def test_every_field_has_help_and_every_number_a_unit():
    """A new field gets them in riskengine/data/wording.toml."""
    assert not [name for name, field in fields() if not field.get("help")]
    numbers = [(n, f) for n, f in fields() if {"number", "numbers"} & {*types_in(f["node"])}]
    assert not [name for name, field in numbers if "unit" not in field]
    used = {word for _, field in numbers for word in re.findall(r"{(\w+)}", field["unit"])}
    assert used <= set(WORDS.split())


def test_the_wording_names_only_what_exists():
    from riskengine.model.records.base import Record

    def family(record):
        yield record
        for each in record.__subclasses__():
            yield from family(each)

    schema()
    entries, records = wording.entries(), [*family(Record)]
    assert entries["record"].keys() <= {each.__name__.lstrip("_") for each in records}
    known = {
        (base.__name__.lstrip("_"), key)
        for record in records
        for base in record.__mro__
        for key in record.model_fields
    }
    named = {(name, key) for name in entries.keys() - {"any", "record"} for key in entries[name]}
    assert named - known == {("Option", "set"), ("TornadoRequest", "show")}


def test_the_form_for_reading_a_table_has_every_option_of_the_reader():
    reading = schema()["roots"]["reading"]["name"]
    assert {field["key"] for field in schema()["records"][reading]["fields"]} == set(KEYS)


def test_messages_are_spelt_as_the_form_labels_things():
    labels = Labels(schema(), "plan", {})
    assert labels.setting("repeat", True) == 'a tick in "One repeat interval"'
    assert labels.setting("method", "lincoln") == '"Method" set to "lincoln"'
    assert labels.field_of(labels.option("costs.repair")) == ("costs.repair", True)
    assert labels.field_of(labels.option("tolerance")) == ("analysis.tolerance", False)
    assert labels.field_of("inspection[1].pod") == ("inspection[1].pod", False)
    assert labels.section("[[history.inspection]]") == (
        '"Past inspection" in the form\'s section "History"'
    )
    assert labels.section("[costs]") == 'the form\'s section "Costs"'
    assert labels.setting("columns", {"time": "AFHRS"}).endswith('set to "AFHRS" for time')


def test_an_option_of_a_fit_has_the_label_of_the_fit_that_is_chosen():
    for fit, label in (("eifs", '"Assumed sigma"'), ("life", '"Fixed sigma"')):
        labels = Labels(schema(), "fit", {"what": {"fit": fit}})
        assert labels.option("sigma") == label
        assert labels.field_of(label) == ("what.sigma", True)


def test_no_menu_lists_a_kind_twice():
    def menus(node):
        if "either" in node:
            yield [each for each in node["either"] if not each.get("unlisted")]
        if "item" in node:
            yield from menus(node["item"])

    def label(node):
        named = node.get("label") or schema()["records"].get(node.get("name"), {}).get("label")
        return named or {"number": "One value"}.get(node["type"], node["type"])

    for name, field in fields():
        for menu in menus(field["node"]):
            assert len({*map(label, menu)}) == len(menu), name
