"""What the core raises on purpose."""

from __future__ import annotations

from collections.abc import Iterable

from .notes import Note


class LandscapeError(Exception):
    """Bad input. The message names the cause and is shown to the user as it is."""

    def __init__(self, message: str, notes: Iterable[Note] = ()) -> None:
        super().__init__(message)
        self.notes = tuple(notes)
        """What led to it, such as why each stroke was passed over."""


class StepError(LandscapeError):
    """Bad input to one step of a stack."""

    def __init__(self, index: int, step_type: str, cause: str, notes: Iterable[Note] = ()) -> None:
        super().__init__(f"step {index + 1} ({step_type}): {cause}", notes)
        self.index = index
        self.cause = cause


class MissingMap(LandscapeError):
    def __init__(self, name: str, known: Iterable[str]) -> None:
        super().__init__(f"no earlier step makes a map named '{name}'. {suggestion(name, known)}")
        self.name = name


class Cancelled(Exception):
    """Raised by a progress callback to stop an evaluation."""


def is_from_library(error: BaseException) -> bool:
    """Whether it is a library's own kind of error, as GEOS, GDAL and Qhull raise for input that they refuse."""
    package = type(error).__module__.partition(".")[0]
    return package not in ("builtins", __name__.partition(".")[0])


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to a misspelt one, or else all of them."""
    import difflib

    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    if close:
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(known)}." if known else "There is none to choose from."
