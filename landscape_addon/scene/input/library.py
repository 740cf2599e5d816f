"""What the exemplar library offers in a scene. The user's files, with their thumbnails, are saved in the .blend."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.common.errors import LandscapeError
from ..editing import landscapes
from ..editing.bindings import absolute
from ..updating import builder
from .exemplars import check_terrain
from .inputs import packed


def terrains(scene: Any, user: Any) -> list[Any]:
    """The landscapes that `user` could learn from."""
    found = []
    for source in filter(landscapes.is_landscape, scene.objects):
        try:
            check_terrain(source, user)
        except LandscapeError:
            continue
        found.append(source)
    return found


def add_files(scene: Any, paths: Iterable[str]) -> None:
    """Add files, and the files in folders, to the library. If any path is unusable, nothing is added."""
    for path, picture in builder.run_task("thumbnails", paths=[absolute(path) for path in paths]).items():
        item = scene.landscape_library.get(path) or scene.landscape_library.add()
        item.name, item.thumbnail = path, packed(picture)
