"""A fleet's due dates, and a comparison of its options."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

import pandas as pd
import xarray as xr
from pydantic import PlainValidator, SkipValidation

from riskengine.api.arguments import (
    Progress,
    Text,
    Whole,
    instance,
    public,
)
from riskengine.api.results import ResultOrFile
from riskengine.decision.jobs.run import Journal
from riskengine.decision.study import run as decision_run
from riskengine.decision.study import tables as decision_tables
from riskengine.decision.study.inputs import Study
from riskengine.io import study as io_study
from riskengine.io.files import PathLike

__all__ = [
    "Study",
    "load_study",
    "run_study",
    "study_actions",
    "study_aircraft",
    "study_locations",
    "study_options",
]

StudyOrFile = Annotated[Study, PlainValidator(instance(Study, io_study.load_study))]


@public
def run_study(
    study: StudyOrFile,
    *,
    workers: Whole | None = None,
    scheduler: Text | None = None,
    journal: SkipValidation[Journal | None] = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Solve every aircraft of a study under every option.

    The dataset has each aircraft's figures by `basis` (the initial sizes as given, and refitted if
    the study asks), `option` and `aircraft`; each option's totals; the fleet's risk by `day`; and
    the actions. It holds the study itself, so it can be rerun alone. `study_options`,
    `study_aircraft` and `study_actions` give its tables.

    `workers`, `scheduler`, `journal` and `progress(done, total)` are as in `classify_batch`.
    """
    return decision_run.run_study(
        study, workers=workers, scheduler=scheduler, journal=journal, progress=progress
    )


@public
def study_actions(
    result: ResultOrFile, option: SkipValidation[str | int | None] = None
) -> pd.DataFrame:
    """What one option asks of each aircraft, by `date` or `hours`, whichever comes first.

    An action "Stop" marks where the option is not enough. With refitted sizes, the actions are
    those of the worse basis; an aircraft that the other basis makes due sooner gets a Stop too.
    """
    return decision_tables.study_actions(result, option)


@public
def study_aircraft(
    result: ResultOrFile,
    option: SkipValidation[str | int | None] = None,
    *,
    basis: Text | None = None,
) -> pd.DataFrame:
    """One row for each aircraft under one option (its name or number; by default the first).

    The worst come first: those over the limit today, then by the chance of failure with
    nothing done.
    """
    return decision_tables.study_aircraft(result, option, basis=basis)


@public
def study_locations(
    result: ResultOrFile,
    option: SkipValidation[str | int | None] = None,
    *,
    basis: Text | None = None,
) -> pd.DataFrame:
    """One row for each location on each aircraft, likeliest to fail first."""
    return decision_tables.study_locations(result, option, basis=basis)


@public
def study_options(result: ResultOrFile, *, basis: Text | None = None) -> pd.DataFrame:
    """One row for each option, in the study's order. Options are alternatives: never sum them.

    `latest_date` is the last that meets the rule. `basis` is "as given" or "refitted".
    """
    return decision_tables.study_options(result, basis=basis)


@public
def load_study(source: SkipValidation[PathLike | Mapping[str, Any] | xr.Dataset]) -> Study:
    """Read a study: from its TOML file, from its result, or from a dictionary of the file's keys.

    In a dictionary, `case` may be a `Case`, and the fleet's `table` and `log` may be DataFrames.
    Raises `InputError`, naming the file, the field and the fix.
    """
    return io_study.load_study(source)
