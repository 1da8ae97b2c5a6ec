"""Print every comparison with its source, tolerance and verdict, and draw the figures."""

import sys
from pathlib import Path

from riskengine.cli.common import print_table, say
from validation import checks
from validation.reference import chosen_modules, reference_folder

FIGURES = Path("output") / "validation"


def main(names: list[str]) -> int:
    shared = reference_folder()
    if shared is None:
        raise SystemExit("No reference data: put it in ../shared or set RISKENGINE_REFERENCE_DATA.")
    FIGURES.mkdir(parents=True, exist_ok=True)
    verdicts = []
    for module in chosen_modules(checks, names):
        say(f"\n{module.__doc__}\n")
        rows = list(module.comparisons(shared, FIGURES))
        verdicts += [row.passed for row in rows]
        print_table(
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
        )
    say(f"\nFigures are in {FIGURES}.\n{sum(verdicts)} passed, {verdicts.count(False)} failed")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
