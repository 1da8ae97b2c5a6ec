"""The pictures that a case or a study names for its report."""

from __future__ import annotations

import base64
import io
from pathlib import Path

from riskengine.core.errors import InputError
from riskengine.io.files import read_bytes
from riskengine.model.report_notes import MOST_PICTURE_BYTES


def read_picture(path: Path) -> str:
    """A PNG or JPEG file's bytes, in base 64. One that a browser could not show is refused."""
    from PIL import Image  # matplotlib needs it too.

    content = read_bytes(path)
    if len(content) > MOST_PICTURE_BYTES:
        fix = f"shrink it to under {MOST_PICTURE_BYTES / 1e6:g} MB, since every result keeps a copy"
        raise InputError(f"is a picture of {len(content) / 1e6:.1f} MB", fix, file=path)
    try:
        with Image.open(io.BytesIO(content), formats=("PNG", "JPEG")) as picture:
            picture.load()
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        fix = "save it again, as one of those"
        raise InputError("is not a whole PNG or JPEG picture", fix, file=path) from None
    return base64.b64encode(content).decode()
