"""A fleet's due dates, and a comparison of its options."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

import pandas as pd
import xarray as xr
from pydantic import PlainValidator

from riskengine.api.arguments import Progress, Text, Whole, instance, is_path, public, refuse, text
from riskengine.api.decision.batch import AnyJournal
from riskengine.api.results import ResultOrFile
from riskengine.decision.study import tables
from riskengine.decision.study.inputs import Study
from riskengine.decision.study.request import StudyRequest
from riskengine.decision.study.run import solve_study
from riskengine.io import study as study_files
from riskengine.io.files import PathLike

__all__ = [
    "Study",
    "load_study",
    "run_study",
    "study_actions",
    "study_aircraft",
    "study_changes",
    "study_locations",
    "study_options",
]


def _study_source(value: Any) -> Any:
    if not (is_path(value) or isinstance(value, Study | Mapping)):
        refuse(value, "the path of a study file, a study's result, or a dictionary of its keys")
    return value


StudySource = Annotated[PathLike | Mapping[str, Any] | xr.Dataset, PlainValidator(_study_source)]
StudyOrFile = Annotated[Study, PlainValidator(instance(Study, study_files.load_study))]
NameOrNumber = Annotated[str | int, PlainValidator(text)]


@public
def load_study(source: StudySource) -> Study:
    """Read a study, with its cases and its fleet sheet.

    Parameters
    ----------
    source : path, xarray.Dataset or dict
        A study's TOML file, its result, or a dictionary of the file's keys. In a dictionary, `case`
        may be a `Case`, and the fleet's `table` and `log` may be DataFrames.

    Returns
    -------
    Study
        The study, checked and immutable. Its sizes are in its cases' unit of length.

    Raises
    ------
    InputError
        If it is not a valid study. It names the file, the field and the fix.

    Notes
    -----
    The keys are in docs/reference/study.md, and the sheet's columns in
    docs/reference/fleet-sheet.md.

    Examples
    --------
    >>> study = riskengine.load_study("fleet-study/study.toml")
    >>> len(study.tails), study.options[0].name
    (20, 'No action')
    """
    return study_files.load_study(source)


@public
def run_study(
    study: StudyOrFile,
    *,
    since: ResultOrFile | None = None,
    workers: Whole | None = None,
    scheduler: Text | None = None,
    journal: AnyJournal | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Solve every aircraft of a study under every option.

    Parameters
    ----------
    study : Study or path
        The study, its file, or an earlier result of it.
    since : xarray.Dataset or path, optional
        An earlier result of the same fleet. `study_changes` then says what has changed, and why.
    workers : int, optional
        How many processes to use. By default, one for each core, if there is enough work.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers are then used in place of `workers`.
    journal : object, optional
        Keeps finished aircraft, which are not solved again unless their inputs have changed.
    progress : callable, optional
        Called as `progress(done, total)` while it works.

    Returns
    -------
    xarray.Dataset
        Each aircraft's figures by `basis` (the initial sizes as given, and refitted if the study
        asks), `option` and `aircraft`; each option's totals; the fleet's risk by `day`; and the
        actions. It holds the study itself, so it can be run again alone. `study_options`,
        `study_aircraft`, `study_locations` and `study_actions` give its tables.

    Raises
    ------
    InputError
        If any aircraft cannot be solved, since totals without it would be too low.

    Notes
    -----
    On each flight, an aircraft's risk is 1 − ∏(1 − p) over its locations. It is due at the end of
    the last flight before the upper bound of that risk first passes the limit. An option's expected
    failures are the sum, over aircraft, of the chance of failing by the end date, given survival to
    today. docs/reference/study.md defines every figure.

    Examples
    --------
    >>> options = [{"name": "No action"}, {"name": "Retire", "retirement": {"when_due": True}}]
    >>> keys = {"case": "fleet-study/case.toml", "limit": 1e-7, "option": options}
    >>> result = riskengine.run_study(riskengine.load_study(keys), workers=1)
    >>> result["option"].values.tolist()
    ['No action', 'Retire']
    """
    request = StudyRequest(workers=workers if scheduler is None else None, scheduler=scheduler)
    return solve_study(study, request, since=since, journal=journal, progress=progress)


@public
def study_options(result: ResultOrFile, *, basis: Text | None = None) -> pd.DataFrame:
    """Compare a study's options.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `run_study`.
    basis : str, optional
        The initial sizes: "as given", which is the default, or "refitted".

    Returns
    -------
    pandas.DataFrame
        A row for each option, in the study's order. `highest_risk` is in the limit's unit, and
        `latest_date` is the last date on which the option meets the rule.

    Notes
    -----
    The options are alternatives, so their figures must never be summed. docs/reference/study.md
    defines each column.

    Examples
    --------
    >>> options = [{"name": "No action"}, {"name": "Retire", "retirement": {"when_due": True}}]
    >>> keys = {"case": "fleet-study/case.toml", "limit": 1e-7, "option": options}
    >>> result = riskengine.run_study(riskengine.load_study(keys), workers=1)
    >>> riskengine.decision.study_options(result)["meets_rule"].tolist()
    [False, True]
    """
    return tables.study_options(result, basis=basis)


@public
def study_aircraft(
    result: ResultOrFile, option: NameOrNumber | None = None, *, basis: Text | None = None
) -> pd.DataFrame:
    """Tabulate a study's aircraft under one option, worst first.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `run_study`.
    option : str or int, optional
        The option's name, or its number from 1. By default, the first.
    basis : str, optional
        The initial sizes: "as given", which is the default, or "refitted".

    Returns
    -------
    pandas.DataFrame
        A row for each aircraft. Times are airframe hours since new, and `known_crack` is in the
        cases' unit of length. A due time is missing if it is not reached.

    Notes
    -----
    Aircraft that are over the limit today come first. Then the order is by the chance of failure
    with nothing done. docs/reference/study.md defines each column.

    Examples
    --------
    >>> options = [{"name": "No action"}, {"name": "Retire", "retirement": {"when_due": True}}]
    >>> keys = {"case": "fleet-study/case.toml", "limit": 1e-7, "option": options}
    >>> result = riskengine.run_study(riskengine.load_study(keys), workers=1)
    >>> riskengine.decision.study_aircraft(result, "No action")["over_limit"].tolist()
    [False]
    """
    return tables.study_aircraft(result, option, basis=basis)


@public
def study_locations(
    result: ResultOrFile, option: NameOrNumber | None = None, *, basis: Text | None = None
) -> pd.DataFrame:
    """Tabulate each location on each aircraft under one option, likeliest to fail first.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `run_study`.
    option : str or int, optional
        The option's name, or its number from 1. By default, the first.
    basis : str, optional
        The initial sizes: "as given", which is the default, or "refitted".

    Returns
    -------
    pandas.DataFrame
        `sfpof_today` and `peak_sfpof` are per flight. `pof` is the chance of failing by the end
        date, given survival to today.

    Notes
    -----
    An aircraft's own risk is 1 − ∏(1 − p) over these rows, flight by flight.

    Examples
    --------
    >>> options = [{"name": "No action"}, {"name": "Retire", "retirement": {"when_due": True}}]
    >>> keys = {"case": "fleet-study/case.toml", "limit": 1e-7, "option": options}
    >>> result = riskengine.run_study(riskengine.load_study(keys), workers=1)
    >>> riskengine.decision.study_locations(result).columns.tolist()
    ['tail', 'location', 'sfpof_today', 'peak_sfpof', 'pof']
    """
    return tables.study_locations(result, option, basis=basis)


@public
def study_changes(
    result: ResultOrFile, since: ResultOrFile | None = None
) -> dict[str, pd.DataFrame]:
    """Say what has changed since an earlier study of the same fleet, and why.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `run_study`.
    since : xarray.Dataset or path, optional
        The earlier result. By default, the one that `run_study` was given.

    Returns
    -------
    dict of pandas.DataFrame
        "aircraft" has a row for each one whose due date, rating or status moved, that has a new
        crack, or that was added or has gone. "new_cracks" and "inputs" list those. "actions" has
        each action of the earlier study, as overdue, open or done. Times are airframe hours.

    Raises
    ------
    InputError
        If there is no earlier result, or it is of another fleet or of a later date.

    Notes
    -----
    Due dates are with nothing done. An aircraft is solved after each kind of change in turn, to
    share its move among them. docs/how-to/what-changed.md defines each column.

    Examples
    --------
    >>> import pandas
    >>> fleet = {"table": pandas.DataFrame({"Tail": ["A-1"], "Hours": [6000]})}
    >>> fleet |= {"date": "2026-12-01", "until": "2028-12-01", "hours_per_year": 500}
    >>> keys = {"case": "fleet-study/case.toml", "limit": 1e-7, "fleet": fleet}
    >>> last = riskengine.run_study(riskengine.load_study(keys), workers=1)
    >>> stricter = riskengine.load_study(keys | {"limit": 1e-8})
    >>> result = riskengine.run_study(stricter, since=last, workers=1)
    >>> riskengine.decision.study_changes(result)["aircraft"]["causes"].tolist()
    [['input: limit']]
    """
    from riskengine.decision.study.changes.comparison import change_tables

    return change_tables(result, since)


@public
def study_actions(result: ResultOrFile, option: NameOrNumber | None = None) -> pd.DataFrame:
    """List what one option asks to be done to each aircraft, in order of time.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `run_study`.
    option : str or int, optional
        The option's name, or its number from 1. By default, the first.

    Returns
    -------
    pandas.DataFrame
        A row for each action. It is due by its `date` or its airframe `hours`, whichever comes
        first. The action "Stop" marks where the option is not enough.

    Notes
    -----
    With refitted sizes, the actions are those of the basis that expects more failures. An aircraft
    that the other basis makes due sooner gets a Stop too.

    Examples
    --------
    >>> options = [{"name": "No action"}, {"name": "Retire", "retirement": {"when_due": True}}]
    >>> keys = {"case": "fleet-study/case.toml", "limit": 1e-7, "option": options}
    >>> result = riskengine.run_study(riskengine.load_study(keys), workers=1)
    >>> riskengine.decision.study_actions(result, "Retire")["action"].tolist()
    ['Retire']
    """
    return tables.study_actions(result, option)
