"""Replacing a file changes its contents, and nothing else about it."""

import os
import stat

import pytest

from riskengine.io.files import replacing, write_text

pytestmark = pytest.mark.skipif(os.name == "nt", reason="it needs POSIX permissions")


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "case.toml").write_text("old", encoding="utf-8")
    os.utime(path, (1e9, 1e9))
    return path


@pytest.fixture
def other_group(old):
    groups = {12345} if os.geteuid() == 0 else set(os.getgroups()) - {old.stat().st_gid}
    if not groups:
        pytest.skip("this user is in one group only")
    os.chown(old, -1, min(groups))
    return min(groups)


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_it_keeps_its_mode_and_gets_a_new_time(old, mode):
    old.chmod(mode)
    write_text(old, "new")
    assert (old.read_bytes(), mode_of(old)) == (b"new", mode)
    assert old.stat().st_mtime > 1e9
    assert list(old.parent.iterdir()) == [old]


def test_a_new_file_has_the_usual_mode(old):
    write_text(new := old.with_name("new.toml"), "new")
    assert mode_of(new) == mode_of(old)


def test_it_keeps_its_group(old, other_group):
    old.chmod(0o660)
    write_text(old, "new")
    assert (old.stat().st_gid, mode_of(old)) == (other_group, 0o660)


def test_a_group_that_cannot_be_kept_passes_no_rights_to_another(old, other_group, monkeypatch):
    def refuse(*_):
        raise PermissionError

    old.chmod(0o664)
    monkeypatch.setattr(os, "chown", refuse)
    write_text(old, "new")
    assert (old.read_bytes(), mode_of(old)) == (b"new", 0o644)


def test_a_link_stays_and_its_file_is_replaced(old):
    old.chmod(0o640)
    (link := old.with_name("link.toml")).symlink_to(old.name)
    write_text(link, "new")
    assert link.is_symlink() and (old.read_bytes(), mode_of(old)) == (b"new", 0o640)


def test_no_one_else_can_read_it_while_it_is_written(old):
    with replacing(old) as scratch:
        scratch.touch()
        assert mode_of(scratch.parent) & 0o077 == 0
