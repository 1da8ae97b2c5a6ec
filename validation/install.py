"""Install from a wheel and from a local git URL into new environments, and use each as a new user.

Run `python -m validation.install PYTHON...`, naming the interpreters to try. It installs the last
commit, and needs a package index.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_SCRIPTS = "Scripts" if os.name == "nt" else "bin"


def _run(*command: str | Path, folder: Path, **variables: str) -> str:
    environment = {**os.environ, **variables}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=False)
    if done.returncode:
        raise SystemExit(f"FAIL {command}\n{done.stderr.decode(errors='replace')}")
    return done.stderr.decode(errors="replace")


def _try_workbench(scripts: Path, requirement: str, folder: Path) -> None:
    """Without its extra, `serve` says what to install. With it, a case gets its curve."""
    command = (scripts / "riskengine", "serve", "case.toml", "--no-browser", "--port", "0")
    bare = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    if bare.returncode != 2 or b"[workbench]" not in bare.stderr:
        raise SystemExit(f"FAIL: serve should name its extra\n{bare.stderr!r}")
    url = requirement if requirement.startswith("git+") else Path(requirement).as_uri()
    _run(
        scripts / "python", "-m", "pip", "install", f"riskengine[workbench] @ {url}", folder=folder
    )
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            root = server.stdout.readline().strip().replace("?token=", "")
            fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
            opened = json.load(fetch(f"{root}/open", b'{"path": "case.toml"}'))["document"]
            asked = json.dumps({**opened, "task": "read-case", "options": {}}).encode()
            if b'"verdict"' not in (reply := fetch(f"{root}/run", asked).read()):
                raise SystemExit(f"FAIL: the workbench gave no curve\n{reply!r}")
        finally:
            server.terminate()


def _try(python: str, requirement: str, folder: Path) -> None:
    folder.mkdir()
    _run(python, "-m", "venv", "env", folder=folder)
    scripts = folder / "env" / _SCRIPTS
    _run(scripts / "python", "-m", "pip", "install", requirement, folder=folder)
    _run(scripts / "riskengine", "init", folder=folder)
    command = (
        scripts / "riskengine",
        "sfpof",
        "case.toml",
        "-o",
        "result.h5",
        "--plot",
        "risk.png",
    )
    first, second = (_run(*command, folder=folder, PYTHONIOENCODING="ascii") for _ in range(2))
    if "Compiling" not in first or "Compiling" in second:
        raise SystemExit(f"FAIL: only the first run should compile\n{first}\n{second}")
    if not list((folder / "env").rglob("riskengine/py.typed")):
        raise SystemExit("FAIL: py.typed is not installed")
    _try_workbench(scripts, requirement, folder)


def main(pythons: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, url = Path(scratch), f"git+{ROOT.as_uri()}"
        _run(sys.executable, "-m", "pip", "wheel", "--no-deps", url, folder=folder)
        sources = {"wheel": str(next(folder.glob("*.whl"))), "git": url}
        for index, python in enumerate(pythons):
            for name, requirement in sources.items():
                _try(python, requirement, folder / f"{name}-{index}")
                print(f"pass: {name}, {python}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or [sys.executable])
