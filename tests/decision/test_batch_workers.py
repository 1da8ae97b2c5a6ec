"""Batches on real worker processes. Every socket here is one that the test opens on loopback."""

import contextlib
import functools
import json
import os
import socket
import subprocess
import sys
from typing import NamedTuple

import psutil
import pytest
import xarray as xr

from riskengine import InputError, load_case, load_result, save_case
from riskengine.decision import BatchCase, classify_batch
from riskengine.decision.jobs import pools as batch_pools
from riskengine.decision.jobs import run as jobs_run
from riskengine.decision.jobs.job import PreparedJob, Solved, run_tasks
from riskengine.io.examples import FOLDER
from riskengine.io.readers.batch.cases import find_batch_cases

HAZARD = {"aircraft": "military", "severity": "B"}
COUNT = 60

UNGUARDED = """
from riskengine.decision import BatchCase, classify_batch

classify_batch([BatchCase(name, None, problem="none") for name in "ab"], workers=2)
"""

# The command, which stops for good once a tenth of the cases are kept.
PAUSED = """
import sys, threading
from riskengine.cli import app, console

def advance(self, done, total):
    if 10 * done >= total:
        print("paused", file=sys.stderr, flush=True)
        threading.Event().wait()

console._Progress.advance = advance
app.run(sys.argv[1:])
"""

NODE = """
import asyncio, sys
from distributed import Scheduler, Worker

async def main():
    if not sys.argv[1:]:
        sys.modules["riskengine"] = None  # The scheduler must do without it.
    quiet = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    node = Worker(sys.argv[1], nthreads=1, **quiet) if sys.argv[1:] else Scheduler(port=0, **quiet)
    async with node:
        print(node.address, flush=True)
        await node.finished()

asyncio.run(main())
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    case = load_case(FOLDER / "fleet-batch" / "spar-cap.toml")
    for index in range(COUNT):
        analysis = case.analysis.replace(hours=18000 + 100 * index, step=3000)
        save_case(case.replace(analysis=analysis), folder / f"{index:02}.toml")
    return folder


@pytest.fixture(scope="module")
def expected(folder):
    return classify_batch(find_batch_cases([folder])[0], workers=1, **HAZARD)


def test_a_killed_batch_leaves_no_workers_and_resumes(cli, folder, expected, tmp_path):
    arguments = ["batch", folder, "--aircraft=military", "--severity=B", "-o", tmp_path / "all.h5"]
    command = [sys.executable, "-c", PAUSED, *arguments, "--workers=2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        assert "paused\n" in iter(run.stderr.readline, "")
        workers = psutil.Process(run.pid).children()
        run.kill()
        # The workers share this pipe, so it ends only when they do.
        run.communicate(timeout=60)
    assert len(workers) >= 2
    assert not (tmp_path / "all.h5").exists()
    assert cli(*arguments, "--workers=1", "--json").json["reused"] >= COUNT // 10
    xr.testing.assert_equal(load_result(tmp_path / "all.h5"), expected)


def test_a_case_that_kills_its_worker_fails_alone(folder, expected):
    cases = find_batch_cases([folder])[0]
    cases.insert(1, BatchCase("fatal", functools.partial(os._exit, 1)))
    result = classify_batch(cases, workers=2, **HAZARD)
    assert result["failed_case"].values.tolist() == ["fatal"]
    xr.testing.assert_identical(result.drop_dims("failed_case"), expected.drop_dims("failed_case"))


def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(UNGUARDED, encoding="utf-8")
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert run.stderr.count("Traceback") == 1
    assert "InputError: the workers cannot start" in run.stderr and "__main__" in run.stderr


def test_workers_start_only_for_enough_work(monkeypatch):
    class Slow(NamedTuple):
        name: str

        def prepared(self):
            return PreparedJob(
                self.name, lambda: Solved({"name": self.name}, {"risk": [[1.5], [2]], "none": []})
            )

    def timed(tasks):
        return run_tasks(tasks)[0], 0.25

    started = []
    monkeypatch.setattr(jobs_run, "run_tasks", timed)
    monkeypatch.setattr(batch_pools, "usable_cores", lambda: 4)
    monkeypatch.setattr(
        batch_pools, "LocalWorkers", lambda n: started.append(n) or batch_pools.ThisProcess()
    )
    for count, expected in ((12, []), (60, [4])):
        names = [f"{n}" for n in range(count)]
        done = list(jobs_run.run_jobs([Slow(name) for name in names]))
        assert [json.loads(each.facts)["name"] for each in done] == names
        arrays = {name: array.tolist() for name, array in done[-1].arrays().items()}
        assert arrays == {"risk": [[1.5], [2]], "none": []}
        assert started == expected


def test_a_cluster_that_loses_a_worker_gives_the_local_result(
    folder, expected, tmp_path, monkeypatch
):
    pytest.importorskip("distributed")
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-c", NODE, *arguments]
            streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
            environment = {**os.environ, "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
            node = subprocess.Popen(command, cwd=tmp_path, env=environment, **streams)
            stack.enter_context(node)
            stack.callback(node.kill)
            return node

        address = start().stdout.readline().strip()
        workers = [start(address), start(address)]
        assert all(w.stdout.readline().startswith("tcp://127.0.0.1:") for w in workers)
        alive_at = []

        def kill_one(done, total):
            if workers[0].poll() is None:
                alive_at.append(done)
                if done >= 5:
                    workers[0].kill()
                    workers[0].wait()

        # These relative names mean nothing in the workers' own folder.
        monkeypatch.chdir(folder)
        cases = find_batch_cases(["."])[0]
        result = classify_batch(cases, scheduler=address, progress=kill_one, **HAZARD)
        assert 5 <= alive_at[-1] < COUNT
        xr.testing.assert_identical(result.drop_vars("sources"), expected.drop_vars("sources"))

        workers[1].kill()
        monkeypatch.setattr(batch_pools, "CLUSTER_PATIENCE_SECONDS", 1.5)
        with pytest.raises(InputError, match="scheduler: "):
            classify_batch(cases, scheduler=address, **HAZARD)


def test_a_scheduler_that_does_not_answer_is_explained(folder, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(batch_pools, "CLUSTER_PATIENCE_SECONDS", 0.6)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot be reached"):
            classify_batch(find_batch_cases([folder])[0], scheduler=address, **HAZARD)
