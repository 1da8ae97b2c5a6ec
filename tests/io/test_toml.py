"""A TOML file that is not Unicode gives a warning in every answer, and is never written over."""

import re
import shutil
from pathlib import Path

import pytest

import riskengine
from riskengine.core.diagnostics import from_attributes
from riskengine.io.examples import FOLDER

CODE = "file-not-unicode"
TITLE = "Нервюра"
RATED = "--aircraft military --severity B"


@pytest.fixture(autouse=True)
def examples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOLDER, tmp_path / "work"))
    shutil.copy(FOLDER.parent / "data" / "rarm-matrix.toml", "matrix.toml")


def save_in(encoding, name):
    text = Path(name).read_text(encoding="utf-8")
    text = re.sub(r"(?m)^title = .*", f'title = "{TITLE}"', text, count=1)
    content = f"# {TITLE}\n{text}".encode(encoding, errors="replace")
    Path(name).write_bytes(content)
    return content


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("wing-hole.toml", "check {}"),
        ("wing-hole.toml", "sfpof {} --horizon 5000f"),
        ("wing-hole.toml", "schedule {} --limit 1e-5 --no-confirm"),
        ("wing-hole.toml", "sensitivity {}"),
        ("wing-hole.toml", "sensitivity {} --drivers"),
        ("wing-hole.toml", f"classify {{}} {RATED}"),
        ("wing-hole.toml", f"batch {{}} {RATED}"),
        ("wing-hole.toml", "report {} -o page.html"),
        ("aircraft-history.toml", "update {}"),
        ("few-findings.toml", "bands {}"),
        ("drawing-to-plan/case.toml", "grow {}"),
        ("narrow-body/fleet.toml", "check {}"),
        ("narrow-body/fleet.toml", "simulate {} --seed 1 --replications 2"),
        ("fleet-batch/spar-cap.toml", f"batch fleet-batch/fleet.csv {RATED} --workers 1"),
        ("fleet-study/study.toml", "check {}"),
        ("fleet-study/case.toml", "check fleet-study/study.toml"),
        ("fleet-study/easa.toml", "study {} --workers 1"),
        ("matrix.toml", "check {}"),
        ("matrix.toml", f"classify --sfhpof 1e-6 {RATED} --matrix {{}}"),
        ("matrix.toml", f"batch wing-hole.toml {RATED} --matrix {{}}"),
    ],
)
def test_every_answer_warns_of_it(cli, name, command):
    save_in("cp1251", name)
    run = cli(*command.format(name).split(), "--json")
    assert run.status == 0, run.err
    (found,) = (each for each in run.json["diagnostics"] if each["code"] == CODE)
    assert found["severity"] == "warning" and Path(name).name in found["subjects"]


def test_a_result_in_python_keeps_the_warning():
    save_in("cp1251", "wing-hole.toml")
    result = riskengine.sfpof(riskengine.load_case("wing-hole.toml").replace(title="Rib"))
    assert CODE in [each.code for each in from_attributes(result.attrs)]


def test_a_rerun_of_its_result_keeps_the_warning(cli):
    save_in("cp1251", "wing-hole.toml")
    cli("sfpof", "wing-hole.toml", "-o", "result.h5")
    assert CODE in [
        each["code"] for each in cli("sfpof", "result.h5", "--json").json["diagnostics"]
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_is_read_exactly_and_may_be_saved_over(encoding):
    from riskengine.io.formats.toml import encoding_diagnostics

    save_in(encoding, "wing-hole.toml")
    assert encoding_diagnostics("wing-hole.toml") == []
    riskengine.save_case(riskengine.load_case("wing-hole.toml"), "wing-hole.toml")
    assert riskengine.load_case("wing-hole.toml").title == TITLE


def test_nothing_writes_over_it(cli):
    original = save_in("cp1251", "wing-hole.toml")
    with pytest.raises(riskengine.InputError) as refusal:
        riskengine.save_case(riskengine.load_case("wing-hole.toml"), "wing-hole.toml")
    assert refusal.value.file == "wing-hole.toml"
    assert cli("schedule", "inspection-plan.toml", "-o", "wing-hole.toml").status == 2
    assert cli("init", "wing-hole.toml", "--force").status == 2
    assert Path("wing-hole.toml").read_bytes() == original
