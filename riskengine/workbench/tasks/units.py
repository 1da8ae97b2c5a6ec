"""Converting the open case to other units."""

from __future__ import annotations

import contextlib

from riskengine.core.errors import InputError
from riskengine.io.conversion import convert_keys
from riskengine.io.files import read_text
from riskengine.io.growth_case import growth_case_from_dict
from riskengine.model.case import Case
from riskengine.model.growth.growth_case import GrowthCase
from riskengine.model.records.base import Record
from riskengine.model.units import Units
from riskengine.workbench import documents
from riskengine.workbench.tasks.job import Reply, TaskInput
from riskengine.workbench.wire import packed


class _ConvertRequest(Record):
    units: Units
    is_growth_case: bool = False


def _studies_naming(job: TaskInput) -> list[str]:
    """The folder's studies that name this case's file, and so give their sizes in its units."""
    names = []
    for name in documents.of_kind(job.folder, "study"):
        with contextlib.suppress(InputError):
            if job.path.name in read_text(job.folder.inside(name)):
                names.append(name)
    return names


def convert(job: TaskInput) -> Reply:
    """`riskengine convert`. The page puts the new keys in place of the old, as one edit."""
    request, folder = job.request(_ConvertRequest), job.path.parent
    case: Case | GrowthCase
    case = growth_case_from_dict(job.data, folder) if request.is_growth_case else job.case()
    keys, notes = convert_keys(job.data, case, request.units, folder)
    return {"data": packed(keys), "notes": notes, "studies": _studies_naming(job)}
