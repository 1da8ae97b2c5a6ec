"""Print every comparison with its source, tolerance and verdict, and draw the figures.

Name checks to run only those. The slow ones run when named, or with --all.
"""

import sys
from pathlib import Path

from riskengine.cli.console import say
from riskengine.report.answer import TextTable
from riskengine.report.render.terminal import block_text
from validation import checks
from validation.reference import chosen_modules, reference_folder

FIGURES = Path("output") / "validation"
SLOW = (
    "bands",
    "crackr_models",
    "damage_models",
    "error_estimate",
    "mixes",
    "outside",
    "sampled_mixes",
    "sampled_plans",
    "sampler",
    "superposition",
    "wander",
    "widespread",
)


def main(names: list[str]) -> int:
    shared = reference_folder()
    if shared is None:
        raise SystemExit("No reference data: put it in ../shared or set RISKENGINE_REFERENCE_DATA.")
    FIGURES.mkdir(parents=True, exist_ok=True)
    verdicts = []
    for module in chosen_modules(checks, [name for name in names if name != "--all"]):
        if not names and module.__name__.rpartition(".")[2] in SLOW:
            continue
        say(f"\n{module.__doc__}\n")
        rows = list(module.comparisons(shared, FIGURES))
        verdicts += [row.passed for row in rows]
        table = TextTable(
            "",
            ("Quantity", "Source", "Ours", "Expected", "Tolerance", "Verdict"),
            [
                (
                    row.what,
                    row.source,
                    f"{row.value:.7g}",
                    f"{row.expected:.7g}",
                    f"{row.tolerance:.2g}",
                    "pass" if row.passed else "FAIL",
                )
                for row in rows
            ],
            left=2,
            most=None,
        )
        say(block_text(table))
    if not names:
        say(f"\nNot run, as they take half an hour: {', '.join(SLOW)}. Add --all for those.")
    say(f"\nFigures are in {FIGURES}.\n{sum(verdicts)} passed, {verdicts.count(False)} failed")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
