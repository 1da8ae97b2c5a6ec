"""Whole jobs in a real browser, from a blank page, and what each tool shows first."""

import re
import tomllib

import numpy as np
import pytest
from playwright.sync_api import expect

import riskengine
from riskengine import copy_example
from riskengine.io.examples import FOLDER
from riskengine.report.answers.inputs.pods import evidence_for

GROWTH = "Hours\tCrack (mm)\n0\t0.002\n15000\t0.25\n30000\t30\n"
SPECTRUM = "maximum (MPa)\tminimum (MPa)\tcycles\n130\t20\t40\n90\t30\t900\n"
SHEET = "Tail,Airframe hours,Hours per year\nN-1,4000,500\nN-2,14500,600\nN-3,11000,800\n"
EVERY_CASE = {
    "eifs.median": 0.02,
    "eifs.sigma": 0.6,
    "strength.toughness.mean": 40,
    "strength.toughness.sd": 3,
    "analysis.hours": 18000,
    "usage.hours_per_flight": 1.5,
}


def start(bench, button, title, what=None):
    bench.press(button)
    bench.page.locator("dialog").get_by_label("Title").fill(title)
    if what:
        bench.page.get_by_role("radio", name=what).check()
    bench.look("questions")
    bench.press("Start")


def fill(bench, values):
    for key, value in values.items():
        bench.field(key).fill(str(value))


def paste(bench, name, text):
    bench.press(f"Edit {name}")
    bench.page.get_by_label("The table's text").fill(text)
    bench.press("Use this table")


def fill_in_growth_curve(bench):
    fill(bench, EVERY_CASE | {"max_stress.location": 150, "max_stress.scale": 8})
    paste(bench, "Crack growth, Master curve", GROWTH)
    bench.page.get_by_label("Strength, β, kind").select_option("One value")
    fill(bench, {"strength.beta": 1.2})


def assert_leads_with_a_picture(result):
    """Most of it is on the first screen, and no table comes before it."""
    box = result.locator(".leading img").bounding_box()
    assert min(box["y"] + box["height"], 768) - box["y"] > 0.9 * box["height"] > 100
    assert all(table.bounding_box()["y"] > box["y"] for table in result.locator("table").all()[:1])


def test_from_a_blank_page_to_a_saved_metric_case_and_to_inches_and_back(opened, tmp_path):
    bench = opened(tmp_path)
    page, file = bench.page, tmp_path / "rear-spar.toml"
    expect(page.locator("#welcome")).to_contain_text("Start from nothing")
    bench.look("welcome")
    start(bench, "New case", "Rear spar")
    expect(bench.status).to_contain_text(re.compile("Still to give.*Master curve", re.DOTALL))
    expect(page.locator("#form .error")).to_have_count(0)
    bench.look("blank")
    bench.status.get_by_role("button", name="Initial crack size, Median").click()
    expect(bench.field("eifs.median")).to_be_focused()
    bench.field("eifs.median").fill("-1")
    expect(bench.row("eifs.median").locator(".error")).to_contain_text("-1 is too low")
    fill_in_growth_curve(bench)
    first = bench.curve()
    bench.save()
    text, case = file.read_text(encoding="utf-8"), riskengine.load_case(file)
    assert (case.units.length, case.units.toughness, case.eifs.median) == (
        "mm",
        "MPa*sqrt(m)",
        0.02,
    )

    bench.press("Units…")
    bench.look("units")
    bench.press("Convert the case")
    expect(bench.field("eifs.median")).to_have_value("0.000787402")
    assert bench.curve() == first
    bench.look("converted")
    bench.save()
    risks = [riskengine.sfpof(each)["sfpof"].values for each in (case, file)]
    np.testing.assert_allclose(*risks, rtol=1e-6, atol=1e-20)
    bench.press("Units…")
    bench.press("Convert the case")
    expect(bench.field("eifs.median")).to_have_value("0.02")
    bench.save()
    assert tomllib.loads(file.read_text(encoding="utf-8")) == tomllib.loads(text)


def test_from_a_blank_page_to_a_studys_report_and_one_aircraft(opened, tmp_path):
    (tmp_path / "fleet.csv").write_text(SHEET)
    bench = opened(tmp_path)
    page = bench.page
    start(bench, "New study", "Rear spar")
    fill_in_growth_curve(bench)
    bench.press("Save it, and go on to the study")
    expect(page.locator("#name")).to_have_text("rear-spar-study.toml")
    bench.look("blank-study")
    fill(bench, {"limit": "1e-7", "fleet.date": "2027-01-01", "fleet.until": "2029-01-01"})
    bench.field("fleet.table").select_option("fleet.csv")
    result = bench.run("study")
    assert_leads_with_a_picture(result)
    report = bench.download("Download report").read_text(encoding="utf-8")
    assert "Rear spar" in report and "N-3" in report and "Timeline of the fleet" in report
    bench.save()
    assert len(riskengine.load_study(tmp_path / "rear-spar-study.toml").tails) == 3

    # The aircraft that is due first has the top row.
    result.locator(".timeline button").first.click()
    expect(page.locator("dialog")).to_contain_text(re.compile("N-2.*flown 14,500 h", re.DOTALL))
    expect(page.locator("dialog .leading img")).to_be_visible()


def test_a_tail_opens_its_findings_from_the_timeline_or_a_table(opened, folder):
    copy_example("fleet-study", folder, force=True)
    study = folder / "study.toml"
    study.write_text(study.read_text().partition('[[option]]\nname = "Inspect two')[0])
    bench = opened(study)
    result = bench.run("study")
    for name in ("Open A-217", "A-217"):
        result.get_by_role("button", name=name, exact=True).first.click()
        expect(bench.page.locator("dialog")).to_contain_text(re.compile(r"A crack of [\d.]+ in"))
        bench.look("aircraft")
        bench.press("Close")


def test_a_drawing_is_to_scale_as_it_is_edited_and_grow_leads_with_the_threshold(opened, tmp_path):
    bench = opened(tmp_path)
    page = bench.page
    start(bench, "New case", "Lug", "A drawing")
    fill(bench, {"geometry.width": 60, "geometry.thickness": 6})
    for diameter in (6, 15):
        fill(bench, {"geometry.diameter": diameter})
        drawing = bench.row("geometry").locator(".drawing")
        hole, plate = drawing.locator("circle"), drawing.locator(".metal").first
        share = 2 * float(hole.get_attribute("r")) / float(plate.get_attribute("width"))
        assert share == pytest.approx(diameter / 60)
    bench.look("drawing")
    bench.field("growth.material").select_option("7075-T651")
    law = {"growth.initial_crack": 0.0001, "growth.block_flights": 100}
    fill(bench, EVERY_CASE | law | {"strength.yield_strength": 480})
    paste(bench, "Crack growth, Spectrum", SPECTRUM)
    page.get_by_label("Largest stress, kind").select_option("Gumbel")
    fill(bench, {"max_stress.location": 130, "max_stress.scale": 8})
    bench.field("max_stress.per").select_option("flight")
    bench.curve()
    bench.press("Add Damage tolerance")
    fill(bench, {"damage_tolerance.flaw": 1.27, "damage_tolerance.detectable": 2.5})
    bench.tab("Grow")
    result = bench.run("grow")
    headline = "^The inspection threshold is .* hours, from a crack of 1.27 mm. The repeat interval"
    expect(result.locator(".headline")).to_have_text(re.compile(headline))
    assert_leads_with_a_picture(result)


def test_each_tool_leads_with_its_picture_and_classify_reaches_the_report(bench, folder):
    page = bench.page
    bench.tab("Plan")
    assert_leads_with_a_picture(bench.run("plan"))
    bench.press("Use this plan")
    bench.tab("Rank")
    ranked = bench.run("rank")
    assert_leads_with_a_picture(ranked)
    of_pod = ranked.locator("tr", has_text="Inspection 1: detection (POD), median").first
    assert float(of_pod.locator("td").nth(5).inner_text()) > 0.1
    bench.tab("Classify")
    bench.field("aircraft").select_option("uav")
    bench.field("severity").select_option("C: major")
    assert_leads_with_a_picture(bench.run("classify"))
    bench.tab("Report")
    expect(bench.run("report").locator(".first-page")).to_contain_text(re.compile(r"RARM.* C\d"))
    assert re.search(r"RARM.* C\d", bench.download("Download report").read_text(encoding="utf-8"))

    bench.tab("Fit")
    page.locator("#fit input[type=file]").set_input_files(FOLDER / "field-data" / "hits.csv")
    expect(bench.field("what.table")).to_have_value("hits.csv")
    assert_leads_with_a_picture(bench.run("fit"))
    bench.press("Use the 95% bound as the POD of Eddy current")
    bench.save()
    pod = riskengine.load_case(folder / "case.toml").inspection[0].pod
    fit = riskengine.fit_table("pod", folder / "hits.csv")
    assert 25.4 * pod.size_found(0.9) == pytest.approx(fit.a90_95, rel=1e-5)
    sizes = np.geomspace(0.01, 100, 300)
    assert np.all(pod(sizes / 25.4) <= fit.pod(sizes))
    assert re.fullmatch("from the 95% confidence bound of a trial .* hits.csv", evidence_for(pod))


def test_messages_name_inputs_as_the_form_does_and_warnings_are_in_view(opened, folder):
    file = folder / "case.toml"
    file.write_text(file.read_text().replace("median = 0.04,", "median = 0.00004,"))
    bench = opened(file)
    bench.curve(checked=True)
    expect(bench.risk.locator(".warnings li").first).to_be_in_viewport(ratio=1)
    expect(bench.risk.locator(".warnings")).not_to_contain_text("inspection[1]")
    bench.look("warnings")
    plain = "async (text) => (await import(new URL('words.js', script))).plain(text, 'growth')"
    bench.page.evaluate("window.script = document.querySelector('script').src")
    for text, expected in {
        "raise max_stress.location to 1.23456789012": "raise “Largest stress, Location” to 1.2346",
        "give rate_factor = 2": "give “Rate factor” set to 2",
        "use `update`, or a `wibble`": "use the Update tab, or a “wibble”",
        "add it to [scatter]": "add it to the form's section “Scatter”",
        "growth.csv has 'eifs.median' and 0.999999999": None,
    }.items():
        assert bench.page.evaluate(plain, text) == (expected or text)
