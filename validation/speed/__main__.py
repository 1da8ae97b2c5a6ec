"""Run the speed benchmarks, or those named, and print each figure beside its target."""

import subprocess
import sys

from riskengine.cli.console import say
from riskengine.report.answer import TextTable
from riskengine.report.render.terminal import block_text
from validation import speed
from validation.reference import chosen_modules, reference_folder
from validation.timing import Measurement


def _row(row: Measurement) -> tuple[str, str, str, str]:
    bounds = {"at least": row.at_least, "at most": row.at_most}
    target = ", ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)
    verdict = ("met" if row.passed else "MISSED") if target else ""
    return row.what, f"{row.value:.5g} {row.unit}", target, verdict


def main(names: list[str]) -> int:
    shared = reference_folder()
    if shared is None:
        raise SystemExit("No reference data: put it in ../shared or set RISKENGINE_REFERENCE_DATA.")
    module, *others = chosen_modules(speed, names)
    if others:
        # Each has a process to itself, so that none pays for another's imports or memory.
        commands = (
            [sys.executable, "-m", speed.__name__, each.__name__.rpartition(".")[2]]
            for each in (module, *others)
        )
        return max(abs(subprocess.run(command).returncode) for command in commands)
    say(f"\n{module.__doc__}\n")
    rows = list(module.measurements(shared))
    headers = ("Measure", "Value", "Target", "Verdict")
    say(block_text(TextTable("", headers, list(map(_row, rows)), most=None)))
    return 0 if all(row.passed for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
