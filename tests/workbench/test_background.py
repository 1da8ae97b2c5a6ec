"""Work in another process: growing a crack, and compiling."""

import multiprocessing
import threading
import time

import pytest
from playwright.sync_api import expect

import riskengine
from riskengine import InputError
from riskengine.io.files import read_bytes
from riskengine.workbench import preparation
from riskengine.workbench.processes import in_own_process

GROWTH = """
units = { length = "mm", stress = "MPa" }
geometry = { kind = "centre", width = 100 }
strength = { toughness = 1000 }
[growth]
law = "walker"
material = "2024-T3"
initial_crack = 3
block_flights = 1
spectrum = [[120, 10, 1], [70, 10, 200]]
retardation = { shutoff = 3 }
"""


def test_cancelling_ends_the_process_at_once():
    def cancelled(*_):
        assert multiprocessing.active_children()
        raise TimeoutError

    with pytest.raises(TimeoutError):
        in_own_process(cancelled, time.sleep, 600)
    assert not multiprocessing.active_children()


def test_grow_with_retardation_runs_apart_and_gives_the_commands_answer(client, folder):
    (folder / "grow.toml").write_text(GROWTH)
    cycles = riskengine.grow(folder / "grow.toml").cycles
    assert f"{cycles:,.0f} cycles" in client.run("grow", path="grow.toml")["html"]


def test_bad_input_in_another_process_is_refused_as_usual():
    with pytest.raises(InputError, match="no such file"):
        in_own_process(lambda *_: None, read_bytes, "missing.csv")


def test_the_page_says_what_is_being_compiled(opened, folder, monkeypatch):
    is_compiled = threading.Event()

    def steps(*_, while_waiting):
        yield "crack growth"
        is_compiled.wait(60)

    run = preparation.Preparation.run
    monkeypatch.setattr(preparation, "messages_from", steps)
    monkeypatch.setattr(
        preparation.Preparation, "run", lambda *given, **_: run(*given, compiles_all=True)
    )
    bench = opened(folder / "case.toml")
    expect(bench.page.locator("#compiling")).to_contain_text("crack growth")
    bench.curve()
    bench.look("compiling")
    is_compiled.set()
    expect(bench.page.locator("#compiling")).to_be_empty()
