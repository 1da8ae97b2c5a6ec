"""`[accept]`: an engineer's reasons for lifting blocking diagnostics, by their codes."""

from __future__ import annotations

import difflib
from typing import Annotated

from pydantic import AfterValidator

from riskengine.core.diagnostics import catalogue
from riskengine.core.errors import InputError
from riskengine.model.records.base import HashableTexts

_LONGEST_REASON = 2000


def _checked(reasons: dict[str, str]) -> dict[str, str]:
    for code, reason in reasons.items():
        if code not in catalogue():
            close = difflib.get_close_matches(code, catalogue(), 1)
            fix = f"write {close[0]}" if close else "copy the code that follows the message"
            raise InputError("is not the code of a diagnostic", fix, code)
        if not reason.strip():
            fix = "say why the answer stands in spite of it. The report prints the reason"
            raise InputError("has no reason", fix, code)
        if len(reason) > _LONGEST_REASON:
            fix = f"stay within {_LONGEST_REASON:,}, and cite a document for the rest"
            raise InputError(f"has a reason of {len(reason):,} characters", fix, code)
    return HashableTexts({code: " ".join(reason.split()) for code, reason in reasons.items()})


Accept = Annotated[dict[str, str], AfterValidator(_checked)]
"""The type of an `[accept]` section: a reason for each code."""
