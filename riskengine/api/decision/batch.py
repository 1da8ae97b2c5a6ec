"""Classifying many locations at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import pandas as pd
import xarray as xr
from pydantic import PlainValidator, SkipValidation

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
)
from riskengine.api.cases import case_or_file
from riskengine.api.decision.classification import MatrixOrFile
from riskengine.api.results import ResultOrFile
from riskengine.core.read_log import ReadLog
from riskengine.decision.batch import dataset as decision_dataset
from riskengine.decision.batch import run as decision_run
from riskengine.decision.batch import summary as decision_summary
from riskengine.decision.batch.case import BatchCase
from riskengine.decision.batch.summary import FleetSummary
from riskengine.decision.jobs.run import Journal
from riskengine.io.files import PathLike
from riskengine.io.readers import batch_cases as io_batch_cases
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


def _batch_cases(value: Any) -> Any:
    if hasattr(value, "items") and not hasattr(value, "columns"):
        return mapping_of(case_or_file)(value)
    return list_of(instance(BatchCase))(value)


BatchCases = Annotated[Iterable[BatchCase] | Mapping[str, Case], PlainValidator(_batch_cases)]
FilePaths = Annotated[Iterable[PathLike], PlainValidator(list_of(path))]


@public
def batch_member(batch: ResultOrFile, name: Text) -> tuple[Case, xr.Dataset]:
    """One case of a batch, and its curves laid out as `sfpof` returns them."""
    return decision_dataset.batch_member(batch, name)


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
    journal: SkipValidation[Journal | None] = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Solve and classify every case, into one dataset with a leading `case` dimension.

    Each case is classified by its worst flight over the next `period` hours or `period_flights`,
    or to its horizon, under `method` (by default lincoln, or the case's first if it lacks that).
    Every flight counts, unless the case must be sampled; `exact` changes nothing. `tolerance`
    replaces each case's own.

    Cases run on `workers` spawned processes (by default one for each core, given enough work), or
    on the Dask cluster at `scheduler`. A bad case does not stop the rest: it is listed along
    `failed_case`. Cases that `journal` holds are not solved again unless their inputs have changed.
    """
    return decision_run.classify_batch(
        cases,
        aircraft=aircraft,
        severity=severity,
        method=method,
        period=period,
        period_flights=period_flights,
        tolerance=tolerance,
        exact=exact,
        matrix=matrix,
        workers=workers,
        scheduler=scheduler,
        journal=journal,
        progress=progress,
    )


@public
def aircraft_summary(batch: ResultOrFile) -> pd.DataFrame:
    """One row for each tail number, worst first, with its locations taken as independent.

    Each chance is that of a failure at any location: 1 − ∏(1 − p). `peak_sfhpof` joins peaks that
    may not coincide, so it is an upper bound. For each severity, the locations of that severity or
    worse are joined and classified; `index` is the worst of these, at `index_sfhpof`. An aircraft
    with `failed_locations` lacks their risk.
    """
    return decision_summary.aircraft_summary(batch)


@public
def case_summary(batch: ResultOrFile) -> pd.DataFrame:
    """One row for each case that was solved, worst first. Hours of entry are NaN if never."""
    return decision_summary.case_summary(batch)


@public
def fleet_summary(batch: ResultOrFile) -> FleetSummary:
    """The failures to expect across a batch in the coming period."""
    return decision_summary.fleet_summary(batch)


@public
def find_batch_cases(
    paths: FilePaths,
    *,
    base: FilePath | None = None,
    skip: FilePaths = (),
    log: FilePath | None = None,
    log_reading: SkipValidation[Mapping[str, Any] | None] = None,
    sizing_sd: Number | None = None,
    accounts: SkipValidation[list[ReadLog] | None] = None,
    **reading: Any,
) -> tuple[list[BatchCase], list[str]]:
    """The cases in files, folders (at any depth), globs and fleet tables, and any warnings.

    `base` is the case of a fleet table's rows that name none. Files in `skip` are left out. A
    path that cannot be used comes back as a case with a `problem`, so that the rest may run.
    `log` is a table of past inspections, and `sizing_sd` the error of a measured crack. `reading`
    and `log_reading` hold each table's options, such as `columns` and `sheet`. The account of each
    table that is read is added to `accounts`.
    """
    return io_batch_cases.find_batch_cases(
        paths,
        base=base,
        skip=skip,
        log=log,
        log_reading=log_reading,
        sizing_sd=sizing_sd,
        read_logs=accounts,
        **reading,
    )
