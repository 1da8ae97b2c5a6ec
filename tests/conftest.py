"""Fixtures that the whole suite shares."""

import os

# The test workers already fill the cores. OpenBLAS's own threads would only spin while they wait,
# which makes a small fit five times slower. It reads this when numpy is first imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import gc
import hashlib
import json
import pickle
from dataclasses import dataclass

import pytest
from hypothesis import settings

from riskengine import Case
from riskengine.cli import app
from riskengine.decision.jobs import job
from validation.reference import reference_folder

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
# As in `cli.app.main`: imports and figures make many objects, and little garbage to look for.
gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of outside reference data."""
    folder = reference_folder()
    if folder is None:
        reason = "no reference data in ../shared or in RISKENGINE_REFERENCE_DATA"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return folder


@pytest.fixture
def default_margins(monkeypatch):
    """Leave out the fitting of a figure's margins, which is a third of its time to draw."""
    engine = "matplotlib.layout_engine.ConstrainedLayoutEngine"
    monkeypatch.setattr(f"{engine}.execute", lambda engine, figure: None)


@pytest.fixture
def solving_once(monkeypatch, tmp_path_factory):
    """Several tests study the same fleet. In one run, an aircraft with the same inputs is solved
    only once, whichever of the run's workers meets it first."""
    run, base = job._run, tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "outcomes"
    folder.mkdir(exist_ok=True)

    def run_once(task):
        key = repr((task.job.name, task.job.prepared().asked, task.earlier_key))
        file = folder / hashlib.sha256(key.encode()).hexdigest()
        if not file.exists():
            draft = file.with_suffix(f".{os.getpid()}")
            draft.write_bytes(pickle.dumps(run(task)))
            draft.replace(file)
        return pickle.loads(file.read_bytes())

    monkeypatch.setattr(job, "_run", run_once)


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            app.run([str(argument) for argument in arguments])
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def make_case():
    """Build a small case with a life of about 150 flights, with any sections replaced."""

    def build(**sections):
        base = {
            "units": {"length": "in", "stress": "ksi"},
            "usage": {"hours_per_flight": 2.0},
            "analysis": {"report_flights": [1, 2, 20, 40, 60, 61, 80, 100]},
            "eifs": {"distribution": "lognormal", "median": 0.004, "sigma": 0.9},
            "growth": {
                "time": "flights",
                "table": [[0, 0.001], [70, 0.01], [130, 0.1], [170, 1.0]],
            },
            "max_stress": {"distribution": "gumbel", "location": 20, "scale": 1.5, "per": "flight"},
            "strength": {"toughness": {"distribution": "normal", "mean": 40, "sd": 3}, "beta": 1.1},
        }
        return Case(**{**base, **sections})

    return build
