"""One mix solved and simulated, and the count of what went wrong among many."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import xarray as xr

from riskengine import Case, InputError, sfpof
from riskengine.core.diagnostics import from_attributes
from validation.random_mixes.cases import ordinary_mix
from validation.random_mixes.simulation import Estimates, simulate

PARTS = 30_000
SLOW_SECONDS = 2.0
# The most that each fault may come up, as a share of the cases.
ALLOWED = {"wrong": 0.0, "crashed": 0.0, "refused": 0.0, "flagged": 0.05, "over 2 s": 0.10}
# A simulated value counts if it comes from this many parts, and may be out by this many errors.
_FEWEST_HITS, _STANDARD_ERRORS = 40, 4.5
# Among thousands of values some miss by chance. So a miss must show again, with more parts.
_MORE_PARTS = 10


class Trial(NamedTuple):
    """What came of one seed."""

    seed: int
    features: list[str]
    faults: dict[str, str]
    """Each of the kinds in `ALLOWED` that came up, with its details."""
    seconds: float = 0.0
    """The solver's CPU time."""
    compared: int = 0
    """How many values the simulation resolved."""

    def __str__(self) -> str:
        faults = "".join(f" {kind.upper()} {detail};" for kind, detail in self.faults.items())
        head = f"{self.seed}: {self.seconds:.2f} s, {self.compared} values compared."
        return f"{head}{faults} [{' '.join(self.features)}]"


def resolved(result: xr.Dataset, simulated: Estimates) -> Estimates:
    """The estimates that can be held against a result."""
    codes = {each.code for each in from_attributes(result.attrs)}
    # Only SFPOF states an error of its own. The rest promise the tolerance, unless flagged.
    has_totals = not codes & {"totals-not-converged", "sfpof-not-converged"}
    return {
        key: estimate
        for key, estimate in simulated.items()
        if estimate.hits >= _FEWEST_HITS and (has_totals or key[0] == "sfpof")
    }


def misses(result: xr.Dataset, simulated: Estimates, parts: int) -> dict[object, str]:
    """The values that are further from the simulation than both errors allow, each described."""
    found: dict[object, str] = {}
    for key, (expected, noise, _) in resolved(result, simulated).items():
        quantity, method, flight = key
        own = result.sel(sfpof_method=method) if method else result
        value = float(own[quantity].sel({own[quantity].dims[0]: flight}))
        error = result.attrs["tolerance"] * value
        if quantity == "sfpof":
            error = float(own["sfpof_error"].sel(flight=flight))
        allowed = error + _STANDARD_ERRORS * noise + 1e-9 * expected
        # The simulation cannot see parts so rare that it drew none. Those can only add risk.
        if not -allowed <= value - expected <= allowed + 1 / parts:
            found[key] = (
                f"{quantity} {method} at flight {flight} is {value:.5g} ± {error:.1g}, "
                f"and simulated {expected:.5g} ± {noise:.1g}"
            )
    return found


def confirmed_misses(case: Case, result: xr.Dataset, first: Estimates, parts: int) -> list[str]:
    """The misses against a `first` simulation that a larger and separate one shows too."""
    suspects = misses(result, first, parts)
    if not suspects:
        return []
    more = _MORE_PARTS * parts
    again = misses(result, simulate(case, more, seed=1), more)
    return [again[key] for key in suspects if key in again]


def run_trial(seed: int, parts: int = PARTS) -> Trial:
    """Solve one mix, and hold it to a simulation of this many parts."""
    sections, features = ordinary_mix(seed)
    try:
        case = Case.from_dict(sections)
        start = time.process_time()
        result = sfpof(case)
    except InputError as error:
        return Trial(seed, features, {"refused": str(error)})
    except Exception as error:
        return Trial(seed, features, {"crashed": repr(error)})
    seconds, faults = time.process_time() - start, {}
    simulated = simulate(case, parts)
    if wrong := confirmed_misses(case, result, simulated, parts):
        faults["wrong"] = f"{len(wrong)}, such as: {wrong[0]}"
    if not result["converged"].all():
        share = (result["sfpof_error"] / result["sfpof"].clip(1e-16)).max()
        faults["flagged"] = f"with an error of up to {float(share):.2g} of the value"
    if seconds > SLOW_SECONDS:
        faults["over 2 s"] = ""
    return Trial(seed, features, faults, seconds, len(resolved(result, simulated)))


def run_trials(first_seed: int, count: int, parts: int = PARTS) -> Iterator[Trial]:
    """The trials of some seeds in a row."""
    for seed in range(first_seed, first_seed + count):
        trial = run_trial(seed, parts)
        # The first few may have paid for loading or compiling kernels, so they get a second run.
        if seed < first_seed + 5 and trial.seconds > SLOW_SECONDS:
            trial = run_trial(seed, parts)
        yield trial


def tally(trials: Sequence[Trial]) -> dict[str, int]:
    """How many of the trials had each kind of fault."""
    return {kind: sum(kind in trial.faults for trial in trials) for kind in ALLOWED}
