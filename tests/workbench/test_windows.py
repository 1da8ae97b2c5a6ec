"""What Windows does to files, by mocks."""

import ntpath
import os
import threading
from pathlib import Path

import pytest

from riskengine import InputError, copy_example, load_study
from riskengine.io import files
from riskengine.workbench import documents
from riskengine.workbench.folder import TABLES, Folder, checked_name


def test_a_study_reads_a_case_on_another_drive(tmp_path, monkeypatch):
    copy_example("fleet-study", tmp_path / "study")
    monkeypatch.setattr(os.path, "relpath", lambda *_: ntpath.relpath("D:\\case.toml", "C:\\"))
    (name,) = load_study(tmp_path / "study" / "study.toml").cases
    assert name == (tmp_path / "study" / "case.toml").as_posix()


@pytest.mark.parametrize(("denials", "names"), [(2, ["a.txt"]), (99, ["a-1.txt", "a.txt"])])
def test_a_rename_that_is_denied_briefly_is_tried_again(tmp_path, monkeypatch, denials, names):
    file, replace, tries = tmp_path / "a.txt", Path.replace, iter(range(100))
    file.write_text("old")

    def scanned(source, target):
        if next(tries) < denials:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", scanned)
    monkeypatch.setattr(files.time, "sleep", lambda _: None)
    if len(names) == 1:
        files.write_text(file, "new")
    else:
        with pytest.raises(InputError, match="open in another program"):
            files.write_text(file, "new")
    assert sorted(each.name for each in tmp_path.iterdir()) == names
    assert (tmp_path / names[0]).read_text() == "new"


def test_the_watch_does_not_read_a_file_while_it_is_saved(folder, monkeypatch):
    file, replace, seen = folder / "case.toml", Path.replace, []
    watch = threading.Thread(target=lambda: seen.append(documents.stamp_of(file)))

    def watched(source, target):
        watch.start()
        watch.join(0.2)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", watched)
    stamp = documents.save(Folder(folder), "case.toml", 'title = "new"', documents.stamp_of(file))
    watch.join()
    assert seen == [stamp]


@pytest.mark.parametrize("name", ["aux.csv", "nul.csv", "CON.toml", "Lpt1.a.csv", "com² .csv"])
def test_the_name_of_a_device_is_refused(name):
    with pytest.raises(InputError, match="device"):
        checked_name(name, (*TABLES, ".toml"))
    assert checked_name(f"my-{name}", (*TABLES, ".toml"))
    assert checked_name("console.csv", TABLES)
