"""Classifying many locations at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import pandas as pd
import xarray as xr
from pydantic import PlainValidator

from riskengine.api.arguments import (
    FilePath,
    Flag,
    Number,
    Progress,
    Text,
    Whole,
    instance,
    list_of,
    mapping_of,
    path,
    public,
    refuse,
)
from riskengine.api.cases import case_or_file
from riskengine.api.decision.classification import MatrixOrFile
from riskengine.api.results import ResultOrFile
from riskengine.core.diagnostics import Diagnostic
from riskengine.core.read_log import ReadLog
from riskengine.decision.batch import dataset, summary
from riskengine.decision.batch.request import BatchRequest
from riskengine.decision.batch.run import solve_batch
from riskengine.decision.batch.summary import FleetSummary
from riskengine.decision.jobs.run import Journal
from riskengine.io.batch_case import BatchCase
from riskengine.io.files import PathLike
from riskengine.io.readers.batch import cases as batch_cases
from riskengine.model.case import Case

__all__ = [
    "BatchCase",
    "FleetSummary",
    "aircraft_summary",
    "batch_member",
    "case_summary",
    "classify_batch",
    "find_batch_cases",
    "fleet_summary",
]


def _cases_of_batch(value: Any) -> Any:
    """A list of `BatchCase`, or a dictionary of cases by name."""
    if hasattr(value, "items") and not hasattr(value, "columns"):
        return [BatchCase(name, case) for name, case in mapping_of(case_or_file)(value).items()]
    return list_of(instance(BatchCase))(value)


def _some_paths(value: Any) -> Any:
    if value is None:
        refuse(value, "a path, or a list of paths")
    return list_of(path)(value)


def _journal(value: Any) -> Any:
    if not all(hasattr(value, method) for method in ("keys", "get", "add")):
        refuse(value, "an object with the methods keys, get and add")
    return value


BatchCases = Annotated[Iterable[BatchCase] | Mapping[str, Case], PlainValidator(_cases_of_batch)]
FilePaths = Annotated[Iterable[PathLike], PlainValidator(list_of(path))]
AnyJournal = Annotated[Journal, PlainValidator(_journal)]


@public
def find_batch_cases(
    paths: Annotated[Iterable[PathLike], PlainValidator(_some_paths)],
    *,
    base: FilePath | None = None,
    skip: FilePaths = (),
    log: FilePath | None = None,
    log_reading: Annotated[Mapping[str, Any], PlainValidator(mapping_of())] | None = None,
    sizing_sd: Number | None = None,
    accounts: Annotated[list[ReadLog], PlainValidator(instance(list))] | None = None,
    **reading: Any,
) -> tuple[list[BatchCase], list[Diagnostic]]:
    """Find the cases of a batch, in files, folders, globs and fleet sheets.

    Parameters
    ----------
    paths : list of str or Path
        Case files, folders (every .toml file, at any depth), globs and fleet sheets.
    base : str or Path, optional
        The case file for those rows of a fleet sheet that name none.
    skip : list of str or Path
        Files to leave out.
    log : str or Path, optional
        A table of the fleet's past inspections, with a row for each.
    log_reading : dict, optional
        The options for reading the log, such as `columns` and `sheet`.
    sizing_sd : float, optional
        The standard deviation of a measured crack size, in the case's length. By default, 10% of
        the size.
    accounts : list, optional
        The read log of each table is appended to this list.
    **reading : dict
        The options for reading each fleet sheet, as in docs/reference/tables.md.

    Returns
    -------
    cases : list of BatchCase
        One for each case file, and for each location on each aircraft. A path or a row that cannot
        be used has a `problem`, so that the others may still run.
    warnings : list of Diagnostic
        What was doubtful or assumed in the fleet sheets.

    Notes
    -----
    A sheet's columns and their defaults are in docs/reference/fleet-sheet.md.

    Examples
    --------
    >>> cases, warnings = riskengine.find_batch_cases("fleet-batch/fleet.csv")
    >>> cases[0].name, cases[0].usage
    ('101/wing-skin', 1.15)
    """
    return batch_cases.find_batch_cases(
        paths,
        base=base,
        skip=skip,
        log=log,
        log_reading=log_reading,
        sizing_sd=sizing_sd,
        read_logs=accounts,
        **reading,
    )


@public
def classify_batch(
    cases: BatchCases,
    *,
    aircraft: Text | None = None,
    severity: Text | None = None,
    method: Text | None = None,
    period: Number | None = None,
    period_flights: Whole | None = None,
    tolerance: Number | None = None,
    exact: Flag = False,
    matrix: MatrixOrFile | None = None,
    workers: Whole | None = None,
    scheduler: Text | None = None,
    journal: AnyJournal | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Solve many cases, and classify each by its worst flight.

    Parameters
    ----------
    cases : list of BatchCase, or dict
        The cases. A dictionary gives each `Case`, or its file, by name.
    aircraft : str, optional
        The aircraft class, for cases that give none: "passenger", "military", "ejection-seat" or
        "uav".
    severity : str, optional
        The hazard severity, from "A" to "E", for cases that give none.
    method : str, optional
        The SFPOF method to classify by. By default lincoln, or a case's first if it lacks that.
    period : float, optional
        The flight hours to assess, from each case's hours today. By default, to its horizon.
    period_flights : int, optional
        The same in flights, in place of `period`.
    tolerance : float, optional
        The relative numerical error to aim for. By default, each case's own.
    exact : bool
        Has no effect. Every flight counts, unless a case must be sampled.
    matrix : RiskMatrix or path, optional
        The risk matrix. By default, the provisional one.
    workers : int, optional
        How many processes to use. By default, one for each core, if there is enough work.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers are then used in place of `workers`.
    journal : object, optional
        Keeps finished cases, which are not solved again unless their inputs have changed.
    progress : callable, optional
        Called as `progress(done, total)` while it works.

    Returns
    -------
    xarray.Dataset
        Each case's curves, figures and diagnostics, along a leading `case` dimension. A bad case
        does not stop the rest: it is listed along `failed_case`.

    Notes
    -----
    A case's RARM index is that of the highest risk per flight hour in its span. The variables of
    the result are described in docs/how-to/batch.md.

    Examples
    --------
    >>> batch = riskengine.decision.classify_batch(
    ...     {"hole": "wing-hole.toml"}, aircraft="military", severity="B", workers=1
    ... )
    >>> batch["case"].values.tolist()
    ['hole']
    """
    request = BatchRequest(
        aircraft=aircraft,
        severity=severity,
        method=method,
        period=period,
        period_flights=period_flights,
        tolerance=tolerance,
        matrix=matrix,
        workers=workers if scheduler is None else None,
        scheduler=scheduler,
    )
    assert not isinstance(cases, Mapping)  # Its validator has made a list of a dictionary.
    return solve_batch(cases, request, journal=journal, progress=progress)


@public
def case_summary(batch: ResultOrFile) -> pd.DataFrame:
    """Tabulate the cases of a batch, worst first.

    Parameters
    ----------
    batch : xarray.Dataset or path
        A result of `classify_batch`.

    Returns
    -------
    pandas.DataFrame
        A row for each case that was solved. Times are airframe hours since new, and the hours of
        entry to a level are NaN if it is not reached by the horizon.

    Notes
    -----
    The order is by the matrix's level of risk, then severity, then probability. The columns are
    described in docs/how-to/batch.md.

    Examples
    --------
    >>> batch = riskengine.decision.classify_batch(
    ...     {"hole": "wing-hole.toml"}, aircraft="military", severity="B", workers=1
    ... )
    >>> riskengine.decision.case_summary(batch)["case"].tolist()
    ['hole']
    """
    return summary.case_summary(batch)


@public
def aircraft_summary(batch: ResultOrFile) -> pd.DataFrame:
    """Join the locations of each aircraft in a batch, and tabulate the aircraft, worst first.

    Parameters
    ----------
    batch : xarray.Dataset or path
        A result of `classify_batch`, whose cases have tails.

    Returns
    -------
    pandas.DataFrame
        A row for each tail. An aircraft with `failed_locations` lacks the risk of those.

    Notes
    -----
    Locations are taken as independent, so each chance is 1 − ∏(1 − p) over them. `peak_sfhpof`
    joins peaks that may not coincide, so it is an upper bound. For each severity, the locations of
    that severity or worse are joined and classified. `index` is the worst of those classes, and
    `index_sfhpof` the risk per flight hour that gave it.

    Examples
    --------
    >>> cases, _ = riskengine.find_batch_cases("fleet-batch/fleet.csv")
    >>> batch = riskengine.decision.classify_batch(cases[:2], aircraft="military", workers=1)
    >>> riskengine.decision.aircraft_summary(batch)[["tail", "locations"]].values.tolist()
    [['101', 2]]
    """
    return summary.aircraft_summary(batch)


@public
def fleet_summary(batch: ResultOrFile) -> FleetSummary:
    """Find the failures to expect across a whole batch, over each case's span.

    Parameters
    ----------
    batch : xarray.Dataset or path
        A result of `classify_batch`.

    Returns
    -------
    FleetSummary
        The expected number of failures, and the chance of at least one.

    Notes
    -----
    With p the chance that a case fails in its span, given survival to the start of it, the expected
    number is ∑p. The chance of at least one is 1 − ∏(1 − p), which assumes independence.

    Examples
    --------
    >>> cases, _ = riskengine.find_batch_cases("fleet-batch/fleet.csv")
    >>> batch = riskengine.decision.classify_batch(
    ...     cases[:2], aircraft="military", period=1000, workers=1
    ... )
    >>> riskengine.decision.fleet_summary(batch).span
    'in the next 1,000 hours of each aircraft'
    """
    return summary.fleet_summary(batch)


@public
def batch_member(batch: ResultOrFile, name: Text) -> tuple[Case, xr.Dataset]:
    """Take one case out of a batch.

    Parameters
    ----------
    batch : xarray.Dataset or path
        A result of `classify_batch`.
    name : str
        One of the names in its `case` coordinate.

    Returns
    -------
    case : Case
        The case that was solved, with its aircraft's usage, inspections and findings.
    result : xarray.Dataset
        Its curves, laid out as `sfpof` returns them.

    Notes
    -----
    Nothing is solved again. The variables are described in docs/reference/results.md.

    Examples
    --------
    >>> batch = riskengine.decision.classify_batch(
    ...     {"hole": "wing-hole.toml"}, aircraft="military", severity="B", workers=1
    ... )
    >>> case, result = riskengine.decision.batch_member(batch, "hole")
    >>> result["sfpof"].dims
    ('sfpof_method', 'flight')
    """
    return dataset.batch_member(batch, name)
