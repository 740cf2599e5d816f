"""A compiled reader of plain numbers, for large text files."""

from __future__ import annotations

import numpy as np

from ..common.types import Array
from ..grid.kernels import kernel

_POWERS = 10.0 ** np.arange(23)
"""The powers of ten that a float holds exactly."""
_LINE_END, _SPACE, _TAB, _PLUS, _MINUS, _ZERO, _NINE, _E, _SMALL_E = b"\n \t+-09Ee"
_MAX_DIGITS = 10**17
"""Digits beyond this are below the precision of a float."""


def scan_numbers(data: bytes, separator: str, mark: str, *, in_rows: bool) -> Array | None:
    """All the numbers, or None if the text holds anything else.

    A `separator` of a space stands for any run of spaces and tabs. With `in_rows` the result has a row for each line,
    and lines of different lengths give None.
    """
    characters = np.frombuffer(data, np.uint8)
    numbers = np.empty(len(data) // 2 + 1)  # pages that are not written take no memory
    count, width = _scan(characters, ord(separator), ord(mark), _POWERS, numbers)
    if count < 0 or (in_rows and width <= 0):
        return None
    return numbers[:count].reshape(-1, width) if in_rows else numbers[:count]


@kernel
def _scan(text: Array, separator: int, mark: int, powers: Array, numbers: Array) -> tuple[int, int]:
    """The count of numbers, or -1; and the count in each line, or -1 if lines differ."""
    at, end, count, width, in_line = 0, len(text), 0, 0, 0
    separated = True
    while at <= end:
        character = text[at] if at < end else _LINE_END
        if character == _LINE_END:
            if in_line:
                if separated and separator != _SPACE:
                    return -1, -1
                width = in_line if width == 0 or width == in_line else -1
            at, in_line, separated = at + 1, 0, True
            continue
        if character == separator and separator != _SPACE:
            if separated:
                return -1, -1
            at, separated = at + 1, True
            continue
        if (character == _SPACE) | (character == _TAB):
            at, separated = at + 1, separated or separator == _SPACE
            continue
        if not separated:
            return -1, -1
        negative = character == _MINUS
        if negative or character == _PLUS:
            at += 1
        mantissa, exponent, digits, past_mark = 0, 0, 0, 0
        while at < end:
            character = text[at]
            if _ZERO <= character <= _NINE:
                digits += 1
                if mantissa < _MAX_DIGITS:
                    mantissa, exponent = 10 * mantissa + (character - _ZERO), exponent - past_mark
                else:
                    exponent += 1 - past_mark
            elif character == mark and not past_mark:
                past_mark = 1
            else:
                break
            at += 1
        if digits == 0:
            return -1, -1
        if at < end and (text[at] == _E or text[at] == _SMALL_E):
            at += 1
            sign = -1 if at < end and text[at] == _MINUS else 1
            if at < end and (text[at] == _MINUS or text[at] == _PLUS):
                at += 1
            power, start = 0, at
            while at < end and _ZERO <= text[at] <= _NINE and power < 1000:
                power, at = 10 * power + (text[at] - _ZERO), at + 1
            if at == start:
                return -1, -1
            exponent += sign * power
        if abs(exponent) > 290:
            return -1, -1
        while mantissa > 2**53 and mantissa % 10 == 0:  # so that padded numbers are exact too
            mantissa, exponent = mantissa // 10, exponent + 1
        factor = powers[abs(exponent)] if abs(exponent) < len(powers) else 10.0 ** float(abs(exponent))
        value = mantissa / factor if exponent < 0 else mantissa * factor
        numbers[count] = -value if negative else value
        count, in_line, separated = count + 1, in_line + 1, False
    return count, width
