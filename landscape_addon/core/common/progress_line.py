"""Progress on a terminal, as one line that rewrites itself. Nothing is written to a pipe or a file."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

_BAR = 20
"""Characters."""


@contextmanager
def status_line(text: str = "") -> Iterator[Callable[[str], None]]:
    """Gives a function that replaces the text. The line is blank again afterwards, also after an error."""
    shown = ""

    def show(text: str) -> None:
        nonlocal shown
        text = "".join(filter(str.isprintable, text))[: shutil.get_terminal_size().columns - 1]
        if text != shown and sys.stderr.isatty():
            print(text.ljust(len(shown)), end="\r", file=sys.stderr, flush=True)
            shown = text

    show(text)
    try:
        yield show
    finally:
        show("")


@contextmanager
def progress_line(labels: Sequence[str]) -> Iterator[Callable[[int, float], None]]:
    """Gives a function that takes the index of the running stage and the share of that stage that is done."""
    with status_line() as show:

        def progress(index: int, fraction: float) -> None:
            bar = "#" * round(_BAR * (index + fraction) / len(labels))
            show(f"[{bar:<{_BAR}}] {index + 1}/{len(labels)} {labels[index]}: {fraction:.0%}")

        yield progress
