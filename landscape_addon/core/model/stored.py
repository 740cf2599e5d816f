"""A setting in which a step keeps what it has found, so that later builds do not search again.

The step reports the text with `Context.store`, and the scene writes it into the setting. The step must give the same
world, and report no further change, when it is run again with what it reported.
"""

from __future__ import annotations

import base64
import json
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..common.errors import LandscapeError
from .declaration import declaration
from .settings import Text

_MAX_BYTES = 2**27
_REMEDY = "Press Regrow, or remove the key from the recipe."


@declaration
class Stored(Text):
    """Empty, or a format number and one or more sections, separated by colons. `packed` makes a section."""

    format: int = 1

    def check(self, value: Any) -> str:
        text = super().check(value).strip()
        found = re.match(r"([0-9]{1,6}):", text)
        if text and not found:
            raise LandscapeError(f"is not text that the add-on wrote. {_REMEDY}")
        if found and int(found[1]) > self.format:
            raise LandscapeError(f"has format {found[1]}, which needs a newer version of the add-on")
        return text

    def describe(self) -> str:
        return "text that the add-on writes"

    def joined(self, *sections: str) -> str:
        return ":".join([str(self.format), *sections]) if any(sections) else ""

    def sections(self, text: str, count: int) -> list[str]:
        """Those that are missing are empty."""
        return (text.split(":")[1:] + [""] * count)[:count]


def packed(value: Any) -> str:
    """JSON, compressed, as Base64. Arrays become lists."""
    text = json.dumps(value, separators=(",", ":"), default=lambda array: array.tolist())
    return base64.b64encode(zlib.compress(text.encode(), 4)).decode()


@contextmanager
def unpacked(section: str, key: str) -> Iterator[Any]:
    """The value in a section. If it cannot be read, here or in the `with` block, the error names the setting."""
    try:
        stream = zlib.decompressobj()
        data = stream.decompress(base64.b64decode(section), _MAX_BYTES)
        if not stream.eof:
            raise ValueError("cut short")
        yield json.loads(data, parse_float=_finite, parse_constant=_finite)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, zlib.error) as error:
        raise LandscapeError(f"'{key}' is damaged. {_REMEDY}") from error


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number
