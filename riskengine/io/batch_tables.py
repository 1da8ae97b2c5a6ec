"""A batch's summary as CSV or as a workbook."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from riskengine.decision.batch.summary import (
    INDEPENDENCE,
    aircraft_summary,
    batch_failures,
    batch_notes,
    case_summary,
    fleet_summary,
)
from riskengine.io.files import PathLike
from riskengine.io.spreadsheet import write_sheets, write_table

Sheet = tuple[list[str], list[list[Any]]]


def _sheet(table: pd.DataFrame) -> Sheet:
    return list(table.columns), table.to_numpy(object).tolist()


def _cases(batch: xr.Dataset) -> Sheet:
    """The cases that were solved, then those that were not."""
    headers, rows = _sheet(case_summary(batch).assign(error=""))
    failures = batch_failures(batch).to_dict("records")
    return headers, [*rows, *([failure.get(key) for key in headers] for failure in failures)]


def _aircraft(batch: xr.Dataset) -> Sheet:
    return _sheet(aircraft_summary(batch).assign(assumption=INDEPENDENCE))


def export_batch(batch: xr.Dataset, path: PathLike) -> None:
    """Write the cases, worst first. A workbook also has the aircraft, the fleet and the notes."""
    if Path(path).suffix.lower() != ".xlsx":
        write_table(path, *_cases(batch))
        return
    sheets = {"Cases": _cases(batch), "Aircraft": _aircraft(batch)}
    if not sheets["Aircraft"][1]:
        del sheets["Aircraft"]
    fleet = [list(pair) for pair in vars(fleet_summary(batch)).items()]
    notes = [
        [note.replace("* From", "Where risk_confirmed is false, the word is from")]
        for note in batch_notes(batch)
    ]
    write_sheets(
        path, sheets | {"Fleet": (["quantity", "value"], fleet), "Notes": (["note"], notes)}
    )


def export_aircraft(batch: xr.Dataset, path: PathLike) -> None:
    """Write the risk of each aircraft, worst first."""
    write_table(path, *_aircraft(batch), sheet="Aircraft")
