"""The command, from a wheel and without its extra."""

import os
import signal
import socket
import subprocess
import sys
import urllib.request
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(os.name == "nt", reason="it sends Ctrl-C as a signal")
def test_it_serves_from_a_wheel_outside_the_checkout(tmp_path, folder):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site := tmp_path / "site")
    page = ROOT / "riskengine" / "workbench" / "page"
    (site / page.relative_to(ROOT) / "mark.txt").write_text("from the wheel")
    names = [file.relative_to(page).as_posix() for file in page.rglob("*.*")]
    command = [sys.executable, "-m", "riskengine", "serve", "case.toml", "--no-browser", "--port=0"]
    with subprocess.Popen(
        command,
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(site)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A suite that is run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as server:
        try:
            address = server.stdout.readline().strip()
            root = address.replace("?token=", "")
            fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
            assert address.startswith("http://127.0.0.1:") and b"<main" in fetch(address).read()
            assert fetch(f"{root}/page/mark.txt").read() == b"from the wheel"
            assert all(fetch(f"{root}/page/{name}").read() for name in names)
            assert b'"first": "case.toml"' in fetch(f"{root}/start", b"{}").read()
            server.send_signal(signal.SIGINT)
            assert server.wait(60) == 130
            assert "Traceback" not in server.stderr.read()
        finally:
            server.kill()


def test_without_the_extra_it_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    run = cli("serve", "--no-browser")
    assert (run.status, run.out) == (2, "")
    assert "needs uvicorn" in run.err and 'pip install ".[workbench]"' in run.err


def test_a_wrong_file_folder_or_port_is_explained(cli, folder):
    (other := folder.parent / "other").mkdir()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, words in (
            ([folder / "absent.toml"], "no such file"),
            ([folder / "case.toml", "--folder", other], "is outside"),
            (["--folder", folder / "case.toml"], "is not a folder"),
            ([folder, "--port", taken.getsockname()[1]], "--port: cannot be used"),
        ):
            run = cli("serve", *arguments, "--no-browser")
            assert (run.status, run.out) == (2, "") and words in run.err


def test_no_other_command_loads_it():
    command = [sys.executable, "-X", "importtime", "-m", "riskengine", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "serve" in done.stdout
    assert not any(name in done.stderr for name in ("starlette", "uvicorn", "tomlkit", "workbench"))
