"""The appendix of inputs, and the first page of one location's report."""

import tomllib

import pydantic
import pytest

from riskengine import InputError, load_case, sfpof
from riskengine.decision.sensitivity.keys import uncertain_inputs
from riskengine.io.examples import FOLDER
from riskengine.model.service.pod import Pod
from riskengine.model.units import Units
from riskengine.report import html_report
from riskengine.report.answers.inputs.as_typed import input_rows, label_of, record_text, unit_words

pytestmark = pytest.mark.usefixtures("undrawn")

WORDS = unit_words(Units(length="mm", stress="MPa"))


def pod(**keys):
    return pydantic.TypeAdapter(Pod).validate_python({"distribution": "lognormal", **keys})


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"a90": 1.5, "sigma": 0.45}, "a90 = 1.5 mm, sigma = 0.45"),
        ({"a50": 0.8, "a90": 1.55}, "a50 = 0.8 mm, a90 = 1.55 mm"),
        ({"median": 0.9, "sigma": 0.5}, "median = 0.9 mm, sigma = 0.5 (so a90 ≈ 1.71 mm)"),
        ({"a90": 2, "sigma": 0.3, "maximum": 0.95}, "a90 = 2 mm, sigma = 0.3, maximum = 0.95"),
        ({"a90": 2, "sigma": 0.3, "smallest": 0.2}, "a90 = 2 mm, sigma = 0.3, smallest = 0.2 mm"),
        ({"median": 1, "sigma": 0.3, "maximum": 0.8}, "maximum = 0.8 (so it has no a90)"),
    ],
)
def test_a_pod_is_given_as_it_was_typed(keys, text):
    assert record_text(pod(**keys), WORDS).endswith(text)


def test_the_size_found_is_read_from_any_kind_of_curve():
    table = pod(distribution="table", table=[[1, 0], [2, 0.8], [3, 1]])
    assert table.size_found(0.9) == pytest.approx(2.5)
    assert pod(distribution="exponential", rate=2).size_found(0.9) == pytest.approx(1.1512925)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.stem)
def test_every_section_of_an_example_is_listed_and_every_input_has_a_name(path):
    case = load_case(path)
    rows = list(input_rows(case, unit_words(case.units)))
    listed = {key.partition(".")[0].partition("[")[0] for row in rows for key in row.keys}
    assert listed >= tomllib.loads(path.read_text("utf-8")).keys() - {"title", "accept"}
    assert not any("{" in row.text or "_" in row.label for row in rows)
    assert all(label_of(case, key) for key in uncertain_inputs(case))


def test_units_follow_the_case():
    case = load_case(FOLDER / "repair-types.toml")
    texts = {row.keys[0]: row.text for row in input_rows(case, unit_words(case.units))}
    assert texts["max_stress"] == "Gumbel: location = 150 MPa, scale = 7.5 MPa, per flight"
    assert "MPa√m" in texts["strength.toughness"]
    assert "time (hours) → crack size (mm)" in texts["growth.table"]


def test_a_locations_report_has_its_classification_trial_date_and_signatures(
    cli, inspected, parsed
):
    printed = cli("fit", "pod", FOLDER / "field-data" / "hits.csv", "--unit", "in", "--toml").out
    fitted = tomllib.loads(printed)["pod"]
    assert (fitted["trial"]["cracks"], fitted["trial"]["found"]) == (70, 34)
    notes = {"aircraft": "military", "severity": "B", "date": "2027-02-03", "issue": "C7"}

    def page(curve):
        kind = inspected.inspection[0].replace(pod=curve)
        return parsed(html_report(sfpof(inspected.replace(inspection=[kind], report=notes))).html)

    first, _, rest = page(fitted).text.partition("Noted by")
    for words in ("2027-02-03", "C7", "severity B", "from a trial of 70 cracks, in hits.csv"):
        assert words in first
    assert "do not approve flying" in first and "34 of 70" in rest
    assert "changed since its fit" in page(fitted | {"median": 0.03}).text


def test_a_class_needs_its_severity(inspected):
    with pytest.raises(InputError) as refusal:
        inspected.replace(report={"aircraft": "military"})
    assert refusal.value.field == "report.severity"
