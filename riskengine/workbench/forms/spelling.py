"""How messages name an option or a section in the workbench: by its label in the form."""

from __future__ import annotations

from riskengine.core.spelling import Spelling
from riskengine.model.base import Record
from riskengine.model.case import Case
from riskengine.workbench.forms.wording import wording


class Labels(Spelling):
    """Options are named as the form of `request` labels them."""

    def __init__(self, request: type[Record] = Record) -> None:
        self.request = request

    def option(self, name: str) -> str:
        # The page leads to the box that an error names, and it finds the box by this path.
        return name

    def setting(self, name: str, value: object) -> str:
        label = wording(self.request, name)["label"]
        return f'"{label}"' if value is True else f'"{label}" set to {value}'

    def section(self, name: str) -> str:
        key = name.strip("[]").partition(".")[0]
        return f'the form\'s section "{wording(Case, key)["label"]}"'
