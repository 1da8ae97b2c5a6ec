"""`riskengine report`."""

import pytest

from riskengine import save_case, save_result, sfpof
from riskengine.io.examples import FOLDER

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def case_file(inspected, tmp_path):
    save_case(inspected.replace(title="Rib"), tmp_path / "rib.toml")
    return tmp_path / "rib.toml"


def test_a_case_needs_no_flags(cli, case_file):
    for _ in range(2):
        run = cli("report", case_file)
        assert run.status == 0
    assert run.out.startswith("Rib\n\nVerdict: limit exceeded\n") and run.out.isascii()
    assert "<h1>Rib</h1>" in case_file.with_suffix(".html").read_text(encoding="utf-8")


def test_json_agrees_with_sfpof(cli, case_file, tmp_path):
    own = cli("sfpof", case_file, "--output", tmp_path / "rib.h5", "--json").json
    flags = ("--json", "--aircraft", "uav", "--severity", "major", "-o", tmp_path / "out.html")
    answer = cli("report", tmp_path / "rib.h5", *flags).json
    assert answer["input_digest"] == own["input_digest"]
    assert answer["output"] == str(tmp_path / "out.html")
    assert answer["classification"]["severity"] == "C"
    for method, found in own["summary"].items():
        assert answer["summary"][method]["first_above"] == found["first_above"]
        assert answer["summary"][method]["peak"] == pytest.approx(found["peak"], rel=1e-3, abs=0)


@pytest.mark.parametrize("kind", ["batch", "simulation"])
def test_a_stored_result_reads_as_it_did_in_memory(cli, request, reports, tmp_path, kind):
    save_result(request.getfixturevalue(kind), tmp_path / "result.h5")
    answer = cli("report", tmp_path / "result.h5", "--json").json
    assert (answer["kind"], answer["input_digest"]) == (kind, reports[kind].input_digest)
    assert answer["verdict"]["headline"] == reports[kind].verdict.headline
    assert (tmp_path / "result.html").is_file()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--limit", "nan"), "--limit: is nan"),
        (("--limit", "1"), "--limit: 1 is too high"),
        (("--limit", "1e-7") * 21, "--limit: is given too often"),
        (("--aircraft", "military"), "--severity: is needed"),
        (("--aircraft", "glider", "--severity", "A"), "--aircraft: 'glider'"),
        (("--output", "report.pdf"), "end the name with .html"),
        (("--output", "no-such-folder/report.html"), "its folder does not exist"),
    ],
)
def test_bad_options_are_refused(cli, case_file, flags, words):
    run = cli("report", case_file, *flags)
    assert (run.status, run.out) == (2, "")
    assert words in run.err
    assert not case_file.with_suffix(".html").exists()


def test_other_files_are_refused_with_the_way_forward(cli, inspected, tmp_path):
    save_result(sfpof(inspected).assign_attrs(kind="weather"), tmp_path / "weather.h5")
    for path, words in (
        (tmp_path / "weather.h5", "which has no report"),
        (tmp_path / "absent.toml", "no such file"),
        (FOLDER / "narrow-body" / "fleet.toml", "riskengine simulate"),
        (FOLDER / "fleet-batch" / "fleet.csv", "riskengine batch"),
    ):
        run = cli("report", path, "--output", tmp_path / "out.html")
        assert run.status == 2
        assert words in run.err and path.name in run.err


def test_someone_elses_page_is_not_replaced_unasked(cli, case_file):
    page = case_file.with_suffix(".html")
    page.write_text("notes", encoding="utf-8")
    assert cli("report", case_file).status == 2
    assert page.read_text(encoding="utf-8") == "notes"
