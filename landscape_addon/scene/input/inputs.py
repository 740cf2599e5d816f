"""Settings whose values are Blender's own things: strokes, collections, images, painted attributes, stored arrays."""

from __future__ import annotations

import base64
import io
import json
import zlib
from functools import lru_cache
from itertools import zip_longest
from typing import Any

import bpy
import numpy as np
from bpy import props

from ...core.common.errors import LandscapeError, suggestion
from ...core.common.files import read_array
from ...core.common.types import Array
from ...core.model import settings
from ..common import named_collections
from ..editing.bindings import EDITABLE, Binding, absolute, binds, stored_path
from . import asset_choice, painting, strokes


@binds(settings.Strokes)
class StrokesBinding(Binding):
    """`KEY` is the object, `KEY_source` chooses annotations instead, and `KEY_layer` keeps to one layer."""

    color = (1.0, 0.35, 0.05)
    is_thin = True
    """False where a stroke's width means something."""

    def properties(self) -> dict[str, Any]:
        sources = [
            ("OBJECT", "Object", "A Grease Pencil or curve object", 0),
            ("ANNOTATIONS", "Annotations", "The scene's annotations", 1),
        ]
        return {
            self.key: props.PointerProperty(
                type=bpy.types.Object, poll=lambda _, found: found.type in strokes.STROKE_TYPES, **self.described()
            ),
            f"{self.key}_source": props.EnumProperty(name="Strokes From", items=sources, **EDITABLE),
            f"{self.key}_layer": props.StringProperty(
                name="Layer", description="Use only this layer. Empty: all", **EDITABLE
            ),
        }

    def lines(self, group: Any) -> list[strokes.Line]:
        source, layer = getattr(group, self.key), getattr(group, f"{self.key}_layer")
        if self.is_polled(group):
            return strokes.from_annotations(group.id_data, layer)
        if source is not None and source.type not in strokes.STROKE_TYPES:
            raise LandscapeError(f"'{source.name}' is neither a Grease Pencil object nor a curve")
        # Deleting an object in the viewport only unlinks it, as long as this setting points at it.
        return strokes.from_object(source, group.id_data, layer) if source and source.users_collection else []

    def read(self, group: Any) -> Any:
        return [line.points.tolist() for line in self.lines(group)]

    def write(self, group: Any, value: Any, label: str) -> None:
        if value:
            self.store(group, [strokes.Line(np.array(points)) for points in value], label)

    def store(self, group: Any, lines: list[strokes.Line], label: str) -> Any:
        """Point the setting at a new Grease Pencil object that holds the lines."""
        source = strokes.new_object(f"{label} {self.kind.label}", group.id_data, self.color)
        if self.is_thin:
            strokes.make_thin(source)
        if lines:
            strokes.append(source, lines)
        if any(line.points.shape[1] == 2 for line in lines):
            source[strokes.ON_GROUND] = True
        setattr(group, self.key, source)
        setattr(group, f"{self.key}_source", "OBJECT")
        setattr(group, f"{self.key}_layer", "")
        return source

    def restyle(self, group: Any) -> None:
        """Called when a tool has added a stroke, for strokes that have a look of their own."""

    def sources(self, group: Any) -> list[Any]:
        source = getattr(group, self.key)
        return [source, source.data] if source else []

    def is_polled(self, group: Any) -> bool:
        return bool(getattr(group, f"{self.key}_source") == "ANNOTATIONS")


@binds(settings.PerStroke)
class PerStrokeBinding(Binding):
    """JSON: each stroke's number and first point. By that point, a number keeps its stroke when others go."""

    _strokes = StrokesBinding("strokes", None, ())

    def properties(self) -> dict[str, Any]:
        return {self.key: props.StringProperty(**self.described())}

    def read(self, group: Any) -> Any:
        try:
            stored = [(float(value), start) for value, start in json.loads(getattr(group, self.key) or "[]")]
        except (ValueError, TypeError) as error:
            raise LandscapeError(f"'{self.key}' is damaged") from error
        if not stored:
            return []
        starts, known = self._starts(group), [start for _, start in stored]
        if len(starts) >= len(known):
            return [value for value, _ in stored]
        return [stored[known.index(start)][0] if start in known else 0.0 for start in starts]

    def write(self, group: Any, value: Any, label: str) -> None:
        pairs = [[number or 0.0, start] for number, start in zip_longest(value, self._starts(group))]
        text = json.dumps([pair for pair in pairs if pair[1]]) if any(value) else ""
        if getattr(group, self.key) != text:
            setattr(group, self.key, text)

    def _starts(self, group: Any) -> list[list[float]]:
        return [line.points[0].tolist() for line in self._strokes.lines(group)]


@binds(settings.CollectionName)
class CollectionBinding(Binding):
    def properties(self) -> dict[str, Any]:
        return {self.key: props.PointerProperty(type=bpy.types.Collection, **self.described())}

    def views(self) -> dict[str, Any]:
        """`KEY_asset` takes a name, and is always empty again."""

        def add(group: Any, name: str) -> None:
            try:
                if name:
                    asset_choice.add(group, self.key, [asset_choice.named(name, group.id_data)])
            except LandscapeError as error:
                group.id_data.landscape.error = str(error)

        about = "Choose an object or a collection. It is added to the collection above as one whole asset"
        field = props.StringProperty(
            name="Add Asset", description=about, search=asset_choice.names, get=lambda group: "", set=add, options=set()
        )
        return {f"{self.key}_asset": field}

    def read(self, group: Any) -> Any:
        collection = getattr(group, self.key)
        if collection is None:
            return ""
        self.check(collection, group.id_data)
        return named_collections.name_of(collection)

    def write(self, group: Any, value: Any, label: str) -> None:
        setattr(group, self.key, self.find(value) if value else None)

    @staticmethod
    def find(name: str) -> Any:
        if (found := named_collections.find(name)) is None:
            raise LandscapeError(
                f"there is no collection named '{name}'. {suggestion(name, bpy.data.collections.keys())}"
            )
        return found

    @staticmethod
    def check(collection: Any, terrain: Any) -> None:
        if not collection.all_objects:
            raise LandscapeError(f"the collection '{collection.name}' is empty")
        if terrain in collection.all_objects.values():
            raise LandscapeError(f"the collection '{collection.name}' holds this terrain. Put the models in their own.")

    def sources(self, group: Any) -> list[Any]:
        return [collection] if (collection := getattr(group, self.key)) else []


@binds("stored")
class StoredBinding(Binding):
    """An array kept in the .blend, as text: base64 of a zlib-compressed .npy."""

    def properties(self) -> dict[str, Any]:
        return {self.key: props.StringProperty(**self.described())}

    def read(self, group: Any) -> Any:
        return unpacked(text) if (text := getattr(group, self.key)) else ""

    def write(self, group: Any, value: Any, label: str) -> None:
        setattr(group, self.key, packed(read_array(value)) if len(value) else "")


def packed(array: Array) -> str:
    buffer = io.BytesIO()
    np.save(buffer, array)
    return base64.b64encode(zlib.compress(buffer.getvalue(), 1)).decode()


@lru_cache(maxsize=4)
def unpacked(text: str) -> Array:
    try:
        return np.load(io.BytesIO(zlib.decompress(base64.b64decode(text))), allow_pickle=False)
    except (ValueError, EOFError, zlib.error) as error:
        raise LandscapeError("the data stored in this step is damaged") from error


@binds("attribute")
class AttributeBinding(Binding):
    """An attribute of the terrain's mesh. Values from a recipe wait in `KEY_stored` until there is a mesh."""

    def properties(self) -> dict[str, Any]:
        names = lambda group, context, typed: painting.paintable(group.id_data.data)  # noqa: E731
        return {self.key: props.StringProperty(search=names, **self.described()), **self._stored().properties()}

    def read(self, group: Any) -> Any:
        name = getattr(group, self.key)
        return painting.painted(group.id_data.data, name) if name else self._stored().read(group)

    def write(self, group: Any, value: Any, label: str) -> None:
        self._stored().write(group, value, label)

    def start_painting(self, group: Any, label: str) -> str:
        """The name of the attribute to paint on, made from any stored values if there is none yet."""
        if getattr(group, self.key) not in group.id_data.data.attributes:
            stored = self._stored().read(group)
            setattr(
                group,
                self.key,
                painting.new_paint_attribute(group.id_data.data, label, stored if len(stored) else None),
            )
            self.write(group, "", label)
        return str(getattr(group, self.key))

    def _stored(self) -> StoredBinding:
        return StoredBinding(f"{self.key}_stored", self.kind, "")


@binds("image")
class ImageBinding(Binding):
    """An image. One that is saved is read from its file by the worker, at its own bit depth."""

    def properties(self) -> dict[str, Any]:
        return {self.key: props.PointerProperty(type=bpy.types.Image, **self.described())}

    def read(self, group: Any) -> Any:
        image = getattr(group, self.key)
        if image is None:
            return ""
        if image.source == "FILE" and not (image.is_dirty or image.packed_file):
            return absolute(image.filepath, image.library)
        if min(image.size) < 2:
            raise LandscapeError(f"the image '{image.name}' has no pixels")
        pixels = np.empty(len(image.pixels), np.float32)
        image.pixels.foreach_get(pixels)
        pixels = pixels.reshape(image.size[1], image.size[0], -1)[::-1]
        grey, alpha = pixels[..., :3].mean(axis=2), pixels[..., 3:]
        return np.dstack([grey, alpha]) if (alpha < 1).any() else grey

    def write(self, group: Any, value: Any, label: str) -> None:
        if isinstance(value, str) and not value.lower().endswith(".npy"):
            setattr(group, self.key, self._load(value) if value else None)
            return
        grey = read_array(value)[::-1].astype(np.float32)
        grey, alpha = np.moveaxis(grey, 2, 0) if grey.shape[2:] == (2,) else (grey, np.ones_like(grey))
        if grey.ndim != 2:
            raise LandscapeError(f"'{self.key}' must be a grid of numbers")
        image = bpy.data.images.new(label, grey.shape[1], grey.shape[0], float_buffer=True, is_data=True)
        image.pixels.foreach_set(np.dstack([grey, grey, grey, alpha]).ravel())
        image.pack()
        image["landscape_values"] = True
        setattr(group, self.key, image)

    def sources(self, group: Any) -> list[Any]:
        return [image] if (image := getattr(group, self.key)) else []

    @staticmethod
    def _load(path: str) -> Any:
        try:
            return bpy.data.images.load(stored_path(path), check_existing=True)
        except RuntimeError as error:
            raise LandscapeError(f"{path}: the image cannot be read") from error
