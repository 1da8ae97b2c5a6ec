"""How messages name an option in the terminal: as its flag."""

from __future__ import annotations

import re
from collections.abc import Mapping

from riskengine.core.spelling import Spelling


class Flags(Spelling):
    """The field `visit_every` is `--visit-every`, unless `renamed` gives it another flag."""

    def __init__(self, renamed: Mapping[str, str] | None = None) -> None:
        self.renamed = renamed or {}

    def option(self, name: str) -> str:
        name = name.partition("[")[0]  # One flag gives all the items of a list.
        return self.renamed.get(name, "--" + name.replace("_", "-"))

    def setting(self, name: str, value: object) -> str:
        flag = self.option(name)
        if value is True:
            return flag
        if value is False:
            return flag.replace("--", "--no-", 1)
        needs_quotes = not re.fullmatch(r"[\w=:,.+-]+", str(value))
        return f'{flag} "{value}"' if needs_quotes else f"{flag} {value}"
