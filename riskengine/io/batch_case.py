"""The public `BatchCase`. It is here because it can open a file, which `decision` may not."""

from __future__ import annotations

import os

from riskengine.core.errors import InputError
from riskengine.core.text import quoted
from riskengine.decision.batch.case import BatchItem
from riskengine.model.case import Case


class BatchCase(BatchItem):
    """A case in a batch, with what is known of one location on one aircraft.

    Parameters
    ----------
    name : str
        What the result calls it. No two in a batch may share a name.
    case : Case, path or callable
        The base case, or its file, or a function that a worker calls for the case and its files.
    tail, location : str
        The aircraft, and the place on it. The locations of one tail are also classified together.
    hours : float, optional
        The airframe hours flown so far.
    period : float, optional
        The flight hours to assess from then on. By default, the batch's period.
    usage : float, optional
        A factor on the rate of crack growth. It multiplies the case's own, fixed or random.
    equivalent_hours : float, optional
        The hours of the case's own spectrum that give the same growth as `hours` have. They take
        the place of `usage`.
    future_usage : float, optional
        The factor on the rate of crack growth from `hours` on. By default, the same as so far.
    inspections : list of (float, str), optional
        Replaces the times of all the case's inspections. Each item is the airframe hours and the
        name of one of those inspections. A blank name means the first.
    history : dict, optional
        Today, and what past inspections found, with the keys of `[history]`. With it, a past
        inspection earns credit only by its finding.
    aircraft, severity : str, optional
        The aircraft class and the hazard severity. By default, the batch's.
    sources : list of str
        The files that it was read from.
    problem : str
        Why it cannot be solved, if that is known from the start.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        given: object = self.case
        if isinstance(given, str | os.PathLike):
            # A worker imports this module for every batch, and seldom needs the readers.
            from riskengine.io.case import load_case

            object.__setattr__(self, "case", load_case(given))
        elif not (given is None or isinstance(given, Case) or callable(given)):
            fix = "give a Case, or the path of its file"
            raise InputError(f"{quoted(given)} is not allowed", fix, "case")


class SheetCase(BatchCase):
    """A row of a fleet sheet.

    A sheet records what was done up to and including today. So, as in a study, an inspection that
    is scheduled for today earns credit only by its finding.
    """

    _is_today_open = False
