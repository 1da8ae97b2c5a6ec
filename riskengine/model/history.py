"""What past inspections of one aircraft found."""

from __future__ import annotations

from typing import TYPE_CHECKING

from riskengine.model.base import Record
from riskengine.model.part import Part

if TYPE_CHECKING:
    from riskengine.model.case import Case


class History(Record):
    """The `[history]` section."""

    def updated(self, part: Part, case: Case) -> Part:
        """The original part, given the findings."""
        return part
