"""Solve random mixes of features, and hold each to a plain simulation."""

import argparse
import sys

from riskengine.cli.console import say
from validation.random_mixes.trial import ALLOWED, PARTS, run_trials, tally


def main() -> int:
    parser = argparse.ArgumentParser("python -m validation.random_mixes", description=__doc__)
    parser.add_argument("first_seed", type=int, nargs="?", default=1)
    parser.add_argument("count", type=int, nargs="?", default=300)
    parser.add_argument("--parts", type=int, default=PARTS, help="how many parts to simulate")
    given = parser.parse_args()
    trials = []
    for trial in run_trials(given.first_seed, given.count, given.parts):
        trials.append(trial)
        say(str(trial))
        sys.stdout.flush()
    counts, compared = tally(trials), sum(trial.compared for trial in trials)
    faults = ", ".join(f"{count} {kind}" for kind, count in counts.items())
    say(f"{len(trials)} cases, {compared:,} values compared: {faults}")
    return int(any(counts[kind] > share * len(trials) for kind, share in ALLOWED.items()))


if __name__ == "__main__":
    sys.exit(main())
