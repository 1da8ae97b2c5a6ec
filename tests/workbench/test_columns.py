"""A role and a unit over each column of a table, in a real browser."""

import tomllib

from playwright.sync_api import expect

from riskengine import copy_example
from riskengine.io.study import load_study

SHEET = """Kestrel status
A/C,Wing hours,Cycles,Last inspection,Finding (in),FH/yr,Category,<b>Lease</b>,Base
A-1,5480,2700,4210,NCF,520,A,3,Det
A-2,5735,2900,5100,NCF,480,C,7,Main
"""


def test_a_studys_guesses_are_each_settled_by_a_click_and_saved(opened, folder):
    copy_example("fleet-study", folder, force=True)
    study = folder / "study.toml"
    text = study.read_text().partition('[[option]]\nname = "Inspect all')[0]
    study.write_text(text.replace("[fleet]\n", '[fleet]\nignore_columns = ["Base"]\n'))
    (folder / "fleet.csv").write_text(SHEET)
    bench = opened(study)
    page, guesses = bench.page, bench.page.locator("dialog .guess")
    bench.row("fleet.table").get_by_text("Columns, or paste").click()
    expect(guesses).to_have_count(5)
    bench.press("Confirm the title")
    bench.press("Confirm the role of Wing hours")
    bench.press("Confirm the unit of Last inspection")
    page.get_by_label("Change the role of Category").select_option(label="severity")
    bench.press("Confirm the role of <b>Lease</b>")
    expect(guesses).to_have_count(0)
    bench.press("Use this table")
    bench.save()
    fleet = tomllib.loads(study.read_text(encoding="utf-8"))["fleet"]
    assert "ignore_columns" not in fleet
    assert fleet["table"] == {
        "file": "fleet.csv",
        "columns": {"hours": "Wing hours", "severity": "Category"},
        "column_units": {"Last inspection": "hours"},
        "title_words": ["kestrel"],
        "ignore_columns": ["Base", "<b>Lease</b>"],
    }
    assert not [each for each in load_study(study).warnings if each.severity == "blocking"]


def test_a_pasted_table_cannot_be_used_until_its_guesses_are_settled(bench, folder):
    page = bench.page
    bench.section("Crack growth")
    bench.press("Edit Crack growth, Master curve")
    text = "Hours\tRiss (Zehntel)\n0\t0.00254\n15000\t0.254\n30000\t30.48\n"
    page.get_by_label("The table's text").fill(text)
    expect(page.locator("dialog .error")).to_contain_text("is not a known unit")
    page.get_by_label("Change the unit of Riss (Zehntel)").select_option(label="mm")
    expect(page.locator("dialog .chart .line")).to_be_attached()
    expect(page.get_by_role("button", name="Use this table")).to_be_disabled()
    bench.press("Confirm the role of Riss (Zehntel)")
    bench.press("Use this table")
    bench.save()
    table = tomllib.loads((folder / "case.toml").read_text("utf-8"))["growth"]["table"]
    assert table[-1] == [30000, 1.2]


def test_a_fits_table_shows_its_columns(client):
    source = {"text": "Size (mm),Hit,Wear\n1,0,3\n2,1,9\n3,1,4\n"}
    reply = client.run("table", layout="fit", source=source, beside={"fit": "pod"})
    shown = [(each["role"], each["unit"], bool(each["guess"])) for each in reply["view"]["columns"]]
    assert shown == [("size", "mm", False), ("hit", None, False), (None, None, True)]


def test_a_fit_of_a_guess_cannot_be_put_into_the_case_until_it_is_confirmed(client):
    table = {"text": "Net stress (ksi)\n19\n21\n20.5\n18\n23\n"}
    asked = {"fit": "stress", "maxima": True, "per": "flight"}
    assert client.run("fit", what={**asked, "table": table})["uses"] == []
    confirmed = {**table, "columns": {"stress": 1}}
    assert client.run("fit", what={**asked, "table": confirmed})["uses"]
