"""The page, used in a real browser. The fixtures fail a test whose page asks another host."""

import re
import threading
import time
import tomllib

import numpy as np
import pytest
from playwright.sync_api import expect

import riskengine
from riskengine import copy_example
from riskengine.io.examples import FOLDER
from riskengine.workbench import tasks
from riskengine.workbench.documents import list_examples

GROWTH = "Hours\tCrack (mm)\tNote\n0\t0.00254\tx\n15000\t0.254\t\n30000\t30.48\t\n"
MARKUP = "<img src=x onerror=alert(1)><b>wing</b>"


def saved(file):
    return tomllib.loads(file.read_text(encoding="utf-8"))


@pytest.fixture
def gate(monkeypatch):
    """Makes each solve of the live curve wait for a pass, once it is shut."""

    class Gate:
        is_shut, passes, arrivals = False, threading.Semaphore(0), threading.Semaphore(0)

    lane, solve = tasks.TASKS["read-case"]

    def gated(job):
        if Gate.is_shut:
            Gate.arrivals.release()
            while Gate.is_shut and not Gate.passes.acquire(timeout=0.01):
                job.progress(1, 4)
        return solve(job)

    monkeypatch.setitem(tasks.TASKS, "read-case", (lane, gated))
    yield Gate
    Gate.is_shut = False


def test_open_edit_paste_plan_reload_save_and_download(opened, tmp_path, cli):
    bench = opened(tmp_path)
    page, file = bench.page, tmp_path / "wing-hole.toml"
    page.get_by_role("button", name="wing-hole").click()
    first = bench.curve()
    expect(bench.status).to_contain_text("limit exceeded")
    bench.field("eifs.median").fill("6e-4")
    assert bench.curve() != first

    bench.section("Crack growth")
    bench.press("Edit Crack growth, Master curve")
    page.get_by_label("The table's text").fill(GROWTH)
    expect(page.locator("dialog")).to_contain_text("crack from 'Crack (mm)'")
    expect(page.locator("dialog .chart .line")).to_be_attached()
    bench.press("Use this table")
    expect(bench.row("growth.table")).to_contain_text(re.compile("3 rows.*Left out", re.DOTALL))

    bench.tab("Plan")
    expect(bench.run("plan")).to_contain_text("inspections needed")
    bench.press("Use this plan")
    planned = bench.curve()
    expect(bench.status).to_contain_text("within the limit")

    page.reload()
    assert bench.curve() == planned and not file.exists()
    expect(page.locator("#saved")).to_contain_text("Unsaved edits")
    bench.save()
    text = file.read_text(encoding="utf-8")
    comments = re.findall("#.*", (FOLDER / file.name).read_text(encoding="utf-8"))
    assert all(comment in text for comment in comments)
    assert saved(file)["eifs"]["median"] == 6e-4
    assert np.allclose(saved(file)["growth"]["table"], [[0, 1e-4], [15e3, 0.01], [30e3, 1.2]])

    command = cli("sfpof", file, "--json").json
    result = riskengine.load_result(bench.download("Download result"))
    assert result.attrs["input_digest"] == command["input_digest"]
    assert result["sfpof"].values.tolist() == list(command["sfpof"].values())
    expect(bench.status).to_contain_text(command["verdict"]["headline"])
    assert command["input_digest"] in bench.download("Download report").read_text(encoding="utf-8")
    assert [each.name for each in tmp_path.iterdir()] == [file.name]


def test_a_bad_input_is_shown_beside_its_field_and_the_curve_is_marked(bench):
    good = bench.curve()
    for key, text, words in (
        ("eifs.sigma", "-1", "above 0"),
        ("max_stress.location", "22,5", "not a number"),
        ("inspection[1].pod.median", "", "This is needed"),
    ):
        old = bench.field(key).input_value()
        bench.field(key).fill(text)
        expect(bench.row(key).locator(".error")).to_contain_text(words)
        expect(bench.field(key)).to_have_attribute("aria-invalid", "true")
        expect(bench.risk.locator(".stamp")).to_be_visible()
        expect(bench.page.get_by_role("button", name="Download result")).to_be_disabled()
        expect(bench.status).not_to_contain_text("limit")
        assert bench.line() == good
        bench.field(key).fill(old)
        assert bench.curve() == good
        expect(bench.page.locator("#form .error")).to_have_count(0)
    bench.field("eifs.median").fill("8.12345678e-5")
    assert bench.field("eifs.median").evaluate("(box) => box.scrollWidth <= box.clientWidth")
    bench.page.get_by_label("Inspection 1, When, kind").select_option("A list")
    bench.field("inspection[1].flights").fill("6,500, 8,250")
    expect(bench.row("inspection[1].flights")).to_contain_text("no thousands marks")


def test_a_tools_error_leads_to_its_field_and_warnings_have_their_codes(opened, folder):
    file = folder / "case.toml"
    file.write_bytes("# Нервюра\n".encode("cp1251") + file.read_bytes())
    bench = opened(file)
    page = bench.page
    expect(bench.risk.locator('[data-code="file-not-unicode"]')).to_contain_text("Warning: case")
    bench.tab("Plan")
    bench.field("limit").fill("2")
    bench.press("Plan inspections")
    expect(page.locator('#plan [data-key="limit"] .error')).to_contain_text("Limit: 2")
    page.locator("#plan .messages").get_by_role("button", name="Limit").click()
    expect(bench.field("limit")).to_be_focused()
    bench.tab("Update")
    bench.press("Update from findings")
    page.locator("#update .messages").get_by_role("button", name="History").click()
    expect(page.get_by_role("button", name="Add History")).to_be_focused()


def test_an_overtaken_answer_is_never_current(gate, bench):
    page, median = bench.page, bench.field("eifs.median")
    curves = {}
    for value in ("0.002", "0.001", "0.0008"):
        median.fill(value)
        curves[value] = bench.curve()
    page.evaluate(
        """() => {
          const view = document.getElementById("risk");
          window.seen = [];
          new MutationObserver(() => view.dataset.state === "current" && seen.push([
            document.getElementsByName("eifs.median")[0].value,
            [...view.querySelectorAll(".data .line")].at(-1).getAttribute("d"),
          ])).observe(view, { attributes: true, childList: true, subtree: true });
        }"""
    )
    page.clock.install()
    page.clock.pause_at(time.time() + 60)  # So that the page waits for the overtaken answer.
    gate.is_shut = True
    median.fill("0.002")
    assert gate.arrivals.acquire(timeout=60)
    median.fill("0.001")
    gate.passes.release()
    expect(bench.risk.locator(".data .line").last).to_have_attribute("d", curves["0.002"].path)
    expect(bench.risk).to_have_attribute("data-state", "updating")
    expect(bench.risk.locator(".state")).to_contain_text("Out of date")
    page.clock.resume()
    gate.is_shut = False
    assert bench.curve() == curves["0.001"]
    seen = page.evaluate("seen")
    assert seen and all(curves[value].path == drawn for value, drawn in seen)


def test_long_work_shows_progress_and_stops_when_cancelled(gate, bench, monkeypatch):
    stopped = threading.Event()

    def endless(job):
        try:
            while True:
                job.progress(3, 10)
                time.sleep(0.01)
        finally:
            stopped.set()

    monkeypatch.setitem(tasks.TASKS, "rank", ("tools", endless))
    bench.tab("Rank")
    bench.press("Rank the inputs")
    expect(bench.page.locator("#work")).to_contain_text("3 of 10")
    bench.field("eifs.sigma").fill("0.7")
    bench.curve()
    bench.page.locator("#work button").click()
    assert stopped.wait(60)
    expect(bench.page.locator("#rank")).to_contain_text("Cancelled")

    bench.tab("Risk curve")
    gate.is_shut = True
    bench.field("eifs.sigma").fill("0.6")
    expect(bench.status).to_contain_text("1 of 4")
    bench.press("Cancel")
    expect(bench.risk).to_have_attribute("data-state", "cancelled")
    gate.is_shut = False
    bench.press("Run again")
    bench.curve()


def test_a_change_on_disk_is_noticed_and_never_overwritten_unasked(opened, folder):
    file, table = folder / "case.toml", folder / "growth.csv"
    table.write_text(GROWTH)
    text = re.sub(r"table = \[\n.*?\n\]", 'table = "growth.csv"', file.read_text(), flags=re.DOTALL)
    file.write_text(text)
    bench = opened(file)
    page, first = bench.page, bench.curve()
    table.write_text(GROWTH.replace("15000", "12000"))
    expect(page.locator("#notice")).to_contain_text("growth.csv")
    assert bench.curve() != first
    file.write_text(text.replace("sigma = 0.75", "sigma = 0.7"))
    expect(bench.field("eifs.sigma")).to_have_value("0.7")

    bench.field("eifs.median").fill("0.001")
    file.write_text(theirs := text.replace("sigma = 0.75", "sigma = 0.65"))
    expect(page.locator("#alerts")).to_contain_text("has changed on disk")
    page.reload()
    bench.press("Save")
    bench.press("Save under another name…")
    page.get_by_label("File name").fill("mine")
    page.keyboard.press("Enter")
    expect(page.locator("#name")).to_have_text("mine.toml")
    assert file.read_text() == theirs
    assert saved(folder / "mine.toml")["eifs"].items() >= {("median", 0.001), ("sigma", 0.7)}


def test_it_works_by_keyboard_and_without_colour(bench, folder):
    page, first = bench.page, bench.curve()
    keys, tip = page.keyboard, bench.risk.locator(".tip")

    def tab_to(name):
        focus = "(x = document.activeElement) => x.ariaLabel ?? x.textContent"
        for _ in range(120):
            keys.press("Tab")
            if page.evaluate(f"({focus})()").startswith(name):
                return
        pytest.fail(f"Tab never reaches {name}")

    tab_to("Initial crack size, Median, slider")
    keys.press("PageUp")
    assert bench.curve() != first
    keys.press("Control+z")
    assert bench.curve() == first
    tab_to("Pin curve")
    keys.press("Enter")
    tab_to("Risk curve. Left and right")
    keys.press("End")
    last = riskengine.sfpof(folder / "case.toml")["sfpof"].values[0, -1]
    expect(tip).to_contain_text("Flight 12,000 (18,000 h)")
    assert float(tip.locator("td").nth(1).inner_text()) == pytest.approx(last, rel=1e-3, abs=0)
    keys.press("+")
    expect(bench.risk.locator(".inspection-mark")).to_have_count(5)
    keys.press("+")
    expect(bench.risk.locator(".inspection-mark")).to_have_count(3)
    keys.press("0")
    tab_to("Eddy current, time 2")
    keys.press("Shift+ArrowLeft")
    keys.press("ArrowLeft")
    assert bench.curve() != first
    expect(bench.risk.locator(".legend")).to_contain_text("Pin A: Inspection 1, When differs")
    keys.press("Control+s")
    expect(page.locator("#saved")).to_have_text("Saved")
    assert saved(folder / "case.toml")["inspection"][0]["flights"] == [
        6000,
        7390,
        9000,
        10500,
        12000,
    ]

    lines = bench.risk.locator(".data .series:not(.pinned) .line").all()
    assert len({line.get_attribute("stroke-dasharray") for line in lines}) == len(lines) == 3
    unnamed = """[...document.querySelectorAll("input:not([hidden]), select, textarea, button")]
        .filter((x) => !(x.ariaLabel || x.labels.length || x.textContent) && x.offsetParent)"""
    assert page.evaluate(f"{unnamed}.length") == 0


def test_times_keep_their_meaning_and_units_change_only_when_meant(bench, folder):
    page, first = bench.page, bench.curve()
    page.get_by_label("Inspection 1, Times in").select_option("hours")
    expect(bench.field("inspection[1].hours.first")).to_have_value("9000")
    assert bench.curve() == first
    box = bench.risk.locator(".inspection-mark").first.bounding_box()
    plot = bench.risk.locator(".area").bounding_box()
    page.mouse.move(middle := box["x"] + box["width"] / 2, box["y"] + 8)
    page.mouse.down()
    page.mouse.move(middle - plot["width"] / 12, box["y"] + 8, steps=5)
    page.mouse.up()
    bench.save()
    moved, *rest = saved(folder / "case.toml")["inspection"][0]["hours"]
    assert moved == pytest.approx(7_500, abs=40) and rest == [11_250, 13_500, 15_750, 18_000]

    bench.section("Units")
    bench.section("Strength")
    unit = bench.row("strength.toughness.mean").locator(".unit")
    for answer, shown in (("Cancel", "ksi√in"), ("Keep the numbers", "MPa√m")):
        bench.field("units.length").select_option("mm")
        expect(page.locator("dialog")).to_contain_text("1 in would then become 1 mm")
        bench.press(answer)
        expect(unit).to_have_text(shown)
        expect(bench.field("strength.toughness.mean")).to_have_value("45")


def test_an_uploaded_table_is_fitted_and_used_while_it_is_current(bench, folder):
    page = bench.page
    bench.tab("Fit")
    page.locator("#fit input[type=file]").set_input_files(FOLDER / "field-data" / "hits.csv")
    expect(bench.field("what.table")).to_have_value("hits.csv")
    expect(bench.run("fit")).to_contain_text("a90/95")
    bench.section("Units")
    bench.field("units.length").select_option("mm")
    bench.press("Convert the case")
    expect(page.get_by_role("button", name="Use the mean curve")).to_be_disabled()
    expect(page.locator("#fit")).to_contain_text("Out of date")
    bench.press("Undo")
    bench.press("Use the mean curve as the POD of Eddy current")
    bench.field("inspection[1].pod.median").focus()
    median = riskengine.fit_table("pod", folder / "hits.csv").curve().median / 25.4
    shown = float(bench.field("inspection[1].pod.median").input_value())
    assert shown == pytest.approx(median, rel=1e-6, abs=0)


def test_a_study_lists_its_tails_in_any_order_and_keeps_text_as_text(opened, folder):
    copy_example("fleet-study", folder, force=True)
    study, sheet = folder / "study.toml", folder / "fleet.csv"
    study.write_text(study.read_text().partition('[[option]]\nname = "Inspect all')[0])
    sheet.write_text(sheet.read_text().replace("A-201", MARKUP))
    bench = opened(study)
    expect(bench.row("fleet.sizing_sd").locator(".unit")).to_have_text("in")
    bench.field("title").fill(MARKUP)
    result = bench.run("study")
    table = result.locator("table", has_text="RARM today")

    def column(header):
        place = [text.strip() for text in table.locator("th").all_text_contents()].index(header)
        return table.locator(f"tbody tr:visible td:nth-child({place + 1})").all_text_contents()

    for header, is_falling in (("Hours", False), ("Risk today", False), ("Risk today", True)):
        table.get_by_role("button", name=re.compile(f"^{header}")).click()
        values = [float(text.replace(",", "")) for text in column(header)]
        assert len(values) == 20 and values == sorted(values, reverse=is_falling)
    result.get_by_label("Find a tail").first.fill("wing")
    assert column("Tail") == [MARKUP]
    expect(result.locator("h1")).to_have_text(MARKUP)
    assert bench.page.locator("img[src=x], #results b").count() == 0
    bench.field("fleet.until").fill("2029-01-31")
    expect(bench.page.locator("#study > .state")).to_contain_text("Out of date")
    bench.save()
    assert "until = 2029-01-31 " in study.read_text()


def test_a_file_that_is_not_toml_can_be_mended_as_text(opened, folder):
    text = (folder / "case.toml").read_text().replace("Eddy current", MARKUP)
    (folder / "case.toml").write_text(text.replace("0.0008", "0,0008"))
    bench = opened(folder / "case.toml")
    line = text.partition("0.0008")[0].count("\n") + 1
    expect(bench.page.locator("#text")).to_contain_text(f"line {line},")
    bench.page.get_by_label("The file's text").fill(text)
    expect(bench.field("inspection[1].name")).to_have_value(MARKUP)
    bench.field("eifs.median").fill("0.0007")
    expect(bench.page.get_by_label("The file's text")).to_have_value(
        text.replace("0.0008", "0.0007")
    )
    bench.tab("Risk curve")
    bench.curve()
    assert bench.page.locator("img[src=x]").count() == 0


def test_every_example_has_a_field_and_a_unit_for_each_value(opened, tmp_path, monkeypatch):
    monkeypatch.setitem(tasks.TASKS, "read-case", ("live", lambda job: {"errors": []}))
    bench = opened(tmp_path)
    page = bench.page
    for example in (each for each in list_examples() if each["file"]):
        bench.press("Open…")
        page.locator("dialog").get_by_role(
            "button", name=re.compile(f"^{example['name']}")
        ).last.click()
        expect(page.locator("#name")).to_contain_text(example["file"])
        expect(page.locator("#form .unit", has_text="?")).to_have_count(0)
        assert page.locator("#form .raw").count() == 0, example["name"]
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
