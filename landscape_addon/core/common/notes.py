"""What a step has to say of its result, or of its failure."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Note:
    """Something that the user should know about a result: an assumption, or input that was passed over."""

    text: str
    warning: bool = False
    stroke: tuple[str, int] | None = None
    """The setting and the number, from 1, of the stroke that it is about, which the viewport then marks."""
    lines: tuple[tuple[tuple[float, ...], ...], ...] = ()
    """Where that stroke was put, and then the other places that it could take."""
    move_before: int | None = None
    """For a warning about order, the index of the earlier step that this one belongs before."""
    code: str = ""
    """For code that acts on one kind of note. The text is only for the user, and may be reworded."""
    reason: str = ""
    """Why the stroke or edit was not used, for a tool that says so in its own words."""
