"""Compiling every tool's kernels in the background, so that no first use has to wait.

The risk curve is compiled by the server itself, which needs it at once. The rest is compiled by
another process, at a low priority, into the cache on disk. numba compiles one thing at a time in
each process, so in the server that work would hold up the live curve.
"""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Callable
from typing import Any

from numba.core import event

from riskengine.core.errors import InputError
from riskengine.decision.crack_growth import grow
from riskengine.decision.planning.request import ScheduleRequest
from riskengine.decision.planning.schedule import find_schedule
from riskengine.decision.study.request import StudyRequest
from riskengine.decision.study.run import solve_study
from riskengine.io.case import load_case
from riskengine.io.examples import FOLDER
from riskengine.io.formats.toml import read_toml
from riskengine.io.study import study_from_dict
from riskengine.model.analysis import Analysis
from riskengine.solver.dispatch import sfpof
from riskengine.workbench.processes import messages_from
from riskengine.workbench.work import is_compiling

_LOWEST_PRIORITY = 19


def _crack_growth() -> None:
    case = load_case(FOLDER / "drawing-to-plan" / "case.toml")
    grow(case)
    retarded = {"retardation": {"shutoff": 3}, "spectrum": {"sequence": [0, 150, 20, 100]}}
    grow(case.replace(growth=case.growth.replace(initial_crack=2, **retarded)))


def _planning() -> None:
    find_schedule(load_case(FOLDER / "wing-hole.toml"), ScheduleRequest())


def _studies() -> None:
    keys = read_toml(FOLDER / "fleet-study" / "study.toml")
    study, _ = study_from_dict({**keys, "option": keys["option"][:2]}, FOLDER / "fleet-study")
    solve_study(study, StudyRequest())


def _one_flight_of(example: str) -> None:
    case = load_case(FOLDER / f"{example}.toml")
    roughly = {"report_flights": [case.horizon], "sampling": {"target_error": 0.5}}
    sfpof(case.replace(analysis=Analysis.from_dict({"methods": ["freudenthal"], **roughly})))


# What the page calls each step, and a small run that needs its kernels. The commonest come first.
STEPS: dict[str, Callable[[], None]] = {
    "crack growth": _crack_growth,
    "planning": _planning,
    "updating from findings": lambda: _one_flight_of("aircraft-history"),
    "fleet studies": _studies,
    "cases with several cracks": lambda: _one_flight_of("multi-site-damage"),
    "fail-safe structures": lambda: _one_flight_of("multi-element-damage"),
}


class _Announcer(event.Listener):
    """Sends the name of a step when it starts to compile. One that is cached says nothing."""

    def __init__(self, send: Callable[[str], None], name: str) -> None:
        self._send, self._name = send, name

    def on_start(self, event: Any) -> None:
        self._send(self._name)

    def on_end(self, event: Any) -> None:
        pass


def _run_steps(send: Callable[[str], None]) -> None:
    if hasattr(os, "nice"):
        os.nice(_LOWEST_PRIORITY)
    for name, step in STEPS.items():
        announcing = event.install_listener("numba:compile", _Announcer(send, name))
        with announcing, contextlib.suppress(InputError):
            step()
        send("")


class _Stopped(Exception):
    """The server is stopping."""


class Preparation:
    """How far the compiling has come."""

    def __init__(self) -> None:
        self.is_done = False
        self._step: str | None = None

    @property
    def compiling(self) -> str:
        """What is being compiled now, or "" if nothing is."""
        if self._step is None:
            return "the risk curve" if is_compiling() else ""
        return self._step

    def run(
        self, warm_up: Callable[[], None], is_stopping: Callable[[], bool], *, compiles_all: bool
    ) -> None:
        """Call `warm_up`, and then with `compiles_all` start on the other tools."""
        warm_up()
        self._step = ""
        if compiles_all:
            threading.Thread(target=self._follow, args=(is_stopping,), daemon=True).start()
        else:
            self.is_done = True

    def _follow(self, is_stopping: Callable[[], bool]) -> None:
        def check() -> None:
            if is_stopping():
                raise _Stopped

        with contextlib.suppress(_Stopped, OSError):  # A tool then compiles when it is first used.
            for name in messages_from(_run_steps, while_waiting=check):
                self._step = name
        self._step, self.is_done = "", True
