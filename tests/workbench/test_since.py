"""The study's tab compares with an earlier result."""

from riskengine import run_study, save_result

STUDY = """case = "case.toml"
limit = 1e-7
[fleet]
table = "fleet.csv"
date = 2026-12-01
until = 2027-12-01
hours_per_year = 500
"""


def test_the_tab_says_what_changed_and_refuses_a_file_that_is_no_study_s_result(client, folder):
    (folder / "study.toml").write_text(STUDY)
    (folder / "fleet.csv").write_text("Tail,Hours\nA,3000\nB,3000\n")
    save_result(run_study(folder / "study.toml", workers=1), folder / "last.h5")
    (folder / "fleet.csv").write_text("Tail,Hours\nA,3000\nC,3000\n")
    html = client.run("study", path="study.toml", since="last.h5")["html"]
    assert "Added to the fleet: C" in html and "Gone from the fleet: B" in html
    assert client.run("study", path="study.toml", since="case.toml")["errors"]
