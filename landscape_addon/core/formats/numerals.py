"""Numbers in text, however they were saved."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.files import encoding_of
from ..common.types import Array

MAX_TEXT_BYTES = 2**29
NUMBER = re.compile(r"[-+]?((\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
_MISSING = re.compile(r"|-+|\*|n/?a|#[a-z/0]+[!?]?|null|none|nodata", re.IGNORECASE)
_MIN_SCANNED = 2**18
"""Characters. A shorter text is read in less time than compiled code takes to load."""
_ANGLE = re.compile(
    r"""(?<![^\s,;|"])(?P<before>[NSEW])?(?P<sign>[-+])?(?P<degrees>\d{1,3}(?:\.\d+)?)°"""
    r"""(?: ?(?P<minutes>\d\d?(?:\.\d+)?)['′’](?: ?(?P<seconds>\d\d?(?:\.\d+)?)(?:""?|''|′′|”))?)?"""
    r"""(?: ?(?P<after>[NSEW]))?(?![^\s,;|"])"""
)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{others}])\d{{3}}(\1\d{{3}})*([{mark}]\d*)?")
    for mark, others in ((".", ",' "), (",", ".' "))
}


def numeric_text(path: Path) -> str:
    """A file's text with plain line ends, spaces and minus signs. Numbers are the same in every legacy code page."""
    return guessed_text(path)[0]


def guessed_text(path: Path) -> tuple[str, bool]:
    """As `numeric_text`, and whether the file is not Unicode and was taken for Western European."""
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise LandscapeError(
            f"{path}: is over the limit of {MAX_TEXT_BYTES // 2**20} MB for text. Save it as GeoTIFF or LAZ."
        )
    data = path.read_bytes()
    encoding, guessed = encoding_of(data[:4]), False
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig":
            raise LandscapeError(
                f"{path}: the file is truncated or damaged: it is not whole {encoding} text"
            ) from error
        mended = _mostly_utf8(data)
        text, guessed = mended or data.decode("cp1252", errors="replace"), mended is None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise LandscapeError(f"{path}: is not a text file")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\ufeff", "")
    return (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text), guessed


def _mostly_utf8(data: bytes) -> str | None:
    """The text if only a few of its bytes beyond ASCII are not UTF-8."""
    text = data.decode("utf-8-sig", errors="replace")
    stray, beyond_ascii = text.count("\ufffd"), len(text) - len(text.encode("ascii", errors="ignore"))
    return text if 10 * stray <= beyond_ascii else None


def with_decimal_degrees(text: str) -> str:
    """The text with each angle such as 46°30'12"N as a plain number."""

    def plain(angle: re.Match[str]) -> str:
        parts = (float(angle[key] or 0) for key in ("degrees", "minutes", "seconds"))
        negative = angle["sign"] == "-" or (angle["before"] or angle["after"]) in ("S", "W")
        return f"{sum(part / 60**place for place, part in enumerate(parts)) * (-1 if negative else 1):.10f}"

    return _ANGLE.sub(plain, text) if "°" in text else text


def plain_numbers(text: str, separator: str, mark: str, *, in_rows: bool) -> Array | None:
    """The fast way to read a long text; see `number_scanner.scan_numbers`. None for a short one too."""
    if len(text) < _MIN_SCANNED or not text.isascii():
        return None
    from .number_scanner import scan_numbers

    return scan_numbers(text.encode("ascii"), separator, mark, in_rows=in_rows)


def sample_numbers(rows: Sequence[Sequence[str]], width: int) -> Array:
    """Rows of fields as numbers, whichever their decimal mark. NaN stands for what is none."""

    def number(field: str) -> float:
        for mark in ".,":
            with suppress(ValueError):
                return number_in(field, mark)
        return np.nan

    numbers = np.full((len(rows), width), np.nan)
    for values, row in zip(numbers, rows, strict=True):
        values[: len(row)] = [number(field) for field in row[:width]]
    return numbers


def check_end(path: Path, text: str, heights: Array) -> None:
    """A file that was cut inside its last number has the right count of them, but a last one far too small."""
    last, before = abs(heights[-1]), np.abs(heights[-41:-1])
    before = before[~np.isnan(before)]
    if not text[-1].isspace() and len(before) >= 12 and 0 < 5 * last < before.min():
        raise LandscapeError(
            f"{path}: the file seems truncated inside its last height, {heights[-1]:g}. "
            "If it is whole, put a line break after that."
        )


def decimal_mark(path: Path, fields: Iterable[str]) -> str:
    """A point or a comma: the one that does not merely group thousands."""
    fields = [field for field in fields if ("," in field or "." in field) and NUMBER.fullmatch(field)]
    with_comma = [field for field in fields if "," in field]
    if not with_comma:
        return "."
    if not all(map(_GROUPED["."].fullmatch, with_comma)):
        return ","
    if any("." in field and not _GROUPED[","].fullmatch(field) for field in fields) or any(
        field.count(",") > 1 for field in with_comma
    ):
        return "."
    raise LandscapeError(
        f"{path}: the comma in {with_comma[0]!r} may mark decimals or thousands. "
        "Save the file with decimal points and no grouping."
    )


def number_in(field: str, mark: str) -> float:
    """NaN for a field that says that there is no value. Raises ValueError for any other that is no number."""
    if _MISSING.fullmatch(field):
        return np.nan
    if _GROUPED[mark].fullmatch(field):
        field = re.sub(r"[,' ]" if mark == "." else r"[.' ]", "", field)
    if not NUMBER.fullmatch(field):
        raise ValueError(field)
    return float(field.replace(mark, "."))
