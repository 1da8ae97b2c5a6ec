"""A real SIGINT ends each command at once, and leaves nothing behind.

Each command runs in a process group of its own, which is all that these tests signal.
"""

import contextlib
import ctypes
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import psutil
import pytest

import riskengine
from riskengine.core.errors import InputError
from riskengine.core.interrupt import as_keyboard_interrupt
from riskengine.decision.jobs.job import PreparedJob, Solved
from riskengine.decision.jobs.run import run_jobs
from riskengine.io.examples import FOLDER

pytestmark = pytest.mark.skipif(os.name == "nt", reason="it sends Ctrl-C as a signal")

# The real command, held at one moment. Workers import this script too.
#
# To hold it in a kernel, its first call of a kernel of the package in MOMENT is repeated without
# end. A second thread can then take the GIL only when that kernel has released it, and sends the
# signal from there. At any other moment, a stand-in kernel that would run for an hour holds the
# command, and the test sends the signal. Either sets a byte in a file, to say that it is time.
HELD_COMMAND = """
import copy, math, os, signal, sys, threading, time
import numba, numpy as np
from riskengine.cli.app import main
from riskengine.core import jit

moment = os.environ["MOMENT"]
is_worker = __name__ != "__main__"
started = np.asarray(np.memmap(os.environ["STARTED"], mode="r+"))
is_in_kernel = False

@numba.njit(nogil=True, cache=True)
def long_kernel(started):
    started[0] = 1
    x = 0.0
    for step in range(10**11):
        x = math.sin(x + step)
    return x

def hold(*_):
    long_kernel(started)

def signal_during_kernel():
    while not is_in_kernel:
        time.sleep(0.001)
    started[0] = 1
    if not is_worker:
        os.killpg(0, signal.SIGINT)
    sys.setswitchinterval(0.005)

def repeat_kernel(kernel, *arguments):
    global is_in_kernel
    is_wanted = moment.split()[-1] in kernel.py_func.__module__.split(".")
    if not (is_wanted and kernel.targetoptions.get("nogil")):
        return call_kernel(kernel, *arguments)
    call_kernel(kernel, *copy.deepcopy(arguments))  # This loads it.
    sys.setswitchinterval(1000)
    threading.Thread(target=signal_during_kernel, daemon=True).start()
    while True:
        own = copy.deepcopy(arguments)
        is_in_kernel = True
        call_kernel(kernel, *own)
        is_in_kernel = False

if moment.startswith("in ") or (moment.startswith("workers in ") and is_worker):
    call_kernel = numba.core.registry.CPUDispatcher.__call__
    numba.core.registry.CPUDispatcher.__call__ = repeat_kernel
elif moment == "compiling":
    jit._Cache.load_overload = lambda *_: None
    compile_kernel = numba.core.compiler.compile_extra
    numba.core.compiler.compile_extra = lambda typing, target, function, **keys: (
        compile_kernel(typing, target, function, **keys)
        if function is long_kernel.py_func else hold()
    )
elif moment == "writing":
    os.fsync = hold
elif moment == "last case":
    from riskengine.decision.jobs import job
    run = job._run
    job._run = lambda task: hold() if task.job.name.startswith("z") else run(task)
elif moment == "workers starting" and is_worker:
    signal.raise_signal(signal.SIGINT)  # As if it reached this worker before its parent.
    hold()

if __name__ == "__main__":
    main()
"""
RATED = "--aircraft military --severity B"
BATCH = f"batch fleet-batch/fleet.csv {RATED} -o old.h5"
STUDY = "study fleet-study/study.toml -o old.h5"


@pytest.fixture(scope="module")
def script(tmp_path_factory):
    path = tmp_path_factory.mktemp("script") / "held.py"
    path.write_text(HELD_COMMAND, encoding="utf-8")
    return path


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def is_running(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def interrupt(script, tmp_path, monkeypatch):
    """Run a command among the examples, press Ctrl-C at a moment, and check how it ends."""
    folder, started = shutil.copytree(FOLDER, tmp_path / "work"), tmp_path / "started"
    monkeypatch.chdir(folder)
    for name in ("old.h5", "old.csv"):
        (folder / name).write_bytes(b"an earlier run's")
    (folder / "old.html").write_text("<!DOCTYPE html>", encoding="utf-8")

    def run(command, moment, *, whole_group=True):
        started.write_bytes(b"\0")
        before = contents(folder)
        package = str(Path(riskengine.__file__).parents[1])
        with subprocess.Popen(
            [sys.executable, script, *command.split()],
            env=os.environ | {"MOMENT": moment, "STARTED": str(started), "PYTHONPATH": package},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            # A suite that is run in the background inherits an ignored SIGINT.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            try:
                deadline = time.monotonic() + 600
                while started.read_bytes() == b"\0":
                    has_ended = process.poll() is not None and started.read_bytes() == b"\0"
                    assert not has_ended, process.stderr.read()
                    assert time.monotonic() < deadline
                    time.sleep(0.01)
                workers = []
                if not moment.startswith("in "):  # Otherwise the command has signalled itself.
                    children = psutil.Process(process.pid).children()
                    workers = [each for each in children if "spawn_main" in str(each.cmdline())]
                    (os.killpg if whole_group else os.kill)(process.pid, signal.SIGINT)
                # Sooner than the command's own last resort, which waits five seconds.
                assert process.wait(4.5) == 130
                assert not any(map(is_running, workers))
                out, err = process.communicate(timeout=60)
            except BaseException:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                raise
        assert out == "" and "Traceback" not in err and "Warning" not in err
        assert err.splitlines()[-1].startswith("Interrupted")
        after = contents(folder)
        after.pop(folder / "old.h5.resume", None)
        assert after == before
        return len(workers)

    return run


@pytest.mark.parametrize(
    ("command", "package"),
    [
        ("sfpof wing-hole.toml -o old.h5", "quadrature"),
        ("sfpof wing-hole.toml --solver monte-carlo -o old.h5", "sampling"),
        ("grow drawing-to-plan/case.toml --csv old.csv", "fracture"),
        ("schedule wing-hole.toml -o old.h5", "quadrature"),
        ("sensitivity wing-hole.toml --csv old.csv", "quadrature"),
        ("update aircraft-history.toml --csv old.csv", "quadrature"),
        ("bands few-findings.toml --csv old.csv", "quadrature"),
        (f"classify wing-hole.toml {RATED} --csv old.csv", "quadrature"),
        (f"{BATCH} --workers 1", "quadrature"),
        (f"{STUDY} --workers 1", "quadrature"),
        ("simulate narrow-body/fleet.toml --seed 1 -o old.h5", "fleet"),
        ("report wing-hole.toml -o old.html", "quadrature"),
        ("check wing-hole.toml", "quadrature"),
    ],
)
def test_in_one_of_its_own_kernels(interrupt, command, package):
    interrupt(command, f"in {package}")


@pytest.mark.parametrize("how", ["module", "script", "library"])
def test_while_the_package_is_being_imported(how, tmp_path):
    # This stands in for the package's first outside import.
    (tmp_path / "lazy_loader.py").write_text("import signal; signal.raise_signal(2)", "utf-8")
    (tmp_path / "bin").mkdir()
    script = tmp_path / "bin" / "riskengine"
    script.write_text("from riskengine.cli.app import main", "utf-8")
    starts = {
        "module": ["-m", "riskengine"],
        "script": [script],
        "library": ["-c", "import riskengine"],
    }
    paths = os.pathsep.join(map(str, (tmp_path, Path(riskengine.__file__).parents[1])))
    done = subprocess.run(
        [sys.executable, *starts[how], "sfpof", "case.toml"],
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    if how == "library":
        assert "KeyboardInterrupt" in done.stderr
    else:
        assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.parametrize(
    ("command", "moment", "whole_group"),
    [
        (BATCH, "workers in quadrature", False),
        (STUDY, "workers in quadrature", True),
        (BATCH, "workers starting", True),
        (STUDY, "workers starting", True),
    ],
)
def test_with_two_workers(interrupt, command, moment, whole_group):
    assert interrupt(f"{command} --workers 2", moment, whole_group=whole_group) >= 1


def test_in_a_compilation(interrupt):
    interrupt("sfpof wing-hole.toml -o old.h5", "compiling")


def test_while_a_file_is_being_written(interrupt):
    interrupt(f"classify --sfhpof 1e-6 {RATED} --csv old.csv", "writing")


def test_an_interrupted_batch_resumes(interrupt, cli):
    for name in "az":
        shutil.copy("wing-hole.toml", f"{name}.toml")
    command = f"batch a.toml z.toml {RATED} -o old.h5 --workers 1"
    interrupt(command, "last case")
    assert cli(*command.split(), "--json").json["reused"] == 1
    assert riskengine.load_result("old.h5").sizes["case"] == 2


@pytest.fixture(scope="module")
def kernel_that_is_interrupted():
    raise_signal = ctypes.CDLL(None)["raise"]
    raise_signal.argtypes, raise_signal.restype = [ctypes.c_int], ctypes.c_int

    @numba.njit(nogil=True)
    def kernel(number, values):
        raise_signal(number)
        return values, values

    def call(*_, **__):
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            return kernel(int(signal.SIGINT), np.zeros(1))
        finally:
            signal.signal(signal.SIGINT, before)

    return call


def test_in_python_it_is_never_a_failed_job(kernel_that_is_interrupted):
    class Job(NamedTuple):
        name: str

        def prepared(self):
            return PreparedJob("", lambda: Solved({}, {"x": kernel_that_is_interrupted()}))

    with pytest.raises(KeyboardInterrupt):
        list(run_jobs([Job("a"), Job("b")], workers=1))


def test_a_public_function_raises_keyboard_interrupt(kernel_that_is_interrupted, monkeypatch):
    monkeypatch.setattr("riskengine.io.netcdf.require_file", kernel_that_is_interrupted)
    with pytest.raises(KeyboardInterrupt):
        riskengine.load_result("any.h5")


def test_it_is_found_behind_an_error_that_hides_it(kernel_that_is_interrupted):
    with pytest.raises(KeyboardInterrupt), as_keyboard_interrupt():
        try:
            kernel_that_is_interrupted()
        except Exception:
            raise InputError("is damaged") from None


def test_one_that_the_caller_has_caught_is_not_raised_again():
    try:
        raise KeyboardInterrupt
    except KeyboardInterrupt:
        with pytest.raises(InputError), as_keyboard_interrupt():
            raise InputError("is damaged") from None
