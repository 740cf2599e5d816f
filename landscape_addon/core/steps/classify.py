from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array
from ..grid.resample import fitted_shape, resample
from ..imagery.classes import MAP_PREFIX, Classes, LabelStrokes
from ..model import maps
from ..model.access import CLASSES, HEIGHTS
from ..model.declaration import declaration
from ..model.settings import Choice, File, Number, setting
from ..model.step import Context, Step, spare_inputs
from ..model.world import World

if TYPE_CHECKING:
    from ..assets.aerial import Studied
    from ..imagery.examples import Examples

_SMOOTHINGS = {
    "bilateral": "Even out each class, but not across the photo's edges",
    "gaussian": "Even out each class",
    "majority": "Let the pixels around vote",
    "none": "Keep each pixel's own result",
}
_FOOTPRINT, _MIN_SHARE = 6, 0.03
"""Pixels, and a share of the examples, for a class that states none."""


@declaration
class Classify(Step):
    """Sort the pixels of an aerial photo into classes, of which you label a few patches.

    A random forest learns them from colour, texture and slope. The step writes the map `class`, with each pixel's
    class number, and a map `class_NAME` with each class's probability. They are 0 off the photo and outside the mask.
    """

    type = "classify"
    label = "Classify Photo"
    group = "Mask"
    icon = "IMAGE_RGB_ALPHA"
    reads = (HEIGHTS, maps.CLASS_SHARES)
    writes = (CLASSES, maps.CLASS, maps.CLASS_SHARES)

    photo: str = setting("", File("Photo", "An aerial photo, placed as by Drape Picture"))
    classes: tuple[dict[str, Any], ...] = setting((), Classes("Classes", "In the order of their numbers, from 1"))
    strokes: tuple[dict[str, Any], ...] = setting((), LabelStrokes("Strokes", "Labels painted on the terrain"))
    labels: str = setting(
        "", File("Label Picture", "A picture like the photo that holds class numbers, 0 for none", advanced=True)
    )
    classifier: str = setting(
        "", File("Classifier", "What was learnt from other photos. Any labels add to it", advanced=True)
    )
    smoothing: str = setting(
        "bilateral", Choice("Smoothing", "Over each class's footprint", options=_SMOOTHINGS, advanced=True)
    )
    pixel_size: float | None = setting(
        None,
        Number(
            "Pixel Size",
            "Larger pixels are faster, and see wider textures. Automatic: the photo's",
            low=0.001,
            high=1e6,
            unit="m",
            advanced=True,
        ),
    )

    def run(self, world: World, context: Context) -> World:
        from ..imagery.features import COUNT, NDVI
        from ..imagery.forest import grow, probabilities
        from ..imagery.smoothing import least_cost_class, smooth

        weights = self.weights(world)
        studied, examples = self.training_data(world, context)
        numbers = list(examples.names)
        options = [self.classes[number - 1] if number <= len(self.classes) else {} for number in numbers]
        usable = np.array([feature for feature in range(COUNT) if feature != NDVI or examples.infrared])
        shares = _shares([one.get("share", 0) for one in options], [examples.areas[number] for number in numbers])
        classes = np.searchsorted(numbers, examples.labels)
        forest = grow(examples.features, classes, shares, usable, np.random.default_rng(0))

        whole = studied.photo.seen.shape
        shape = fitted_shape(whole, context.resolution(max(whole)))
        rows, cols = (((np.arange(new) + 0.5) * old / new).astype(int) for new, old in zip(shape, whole, strict=True))
        pixels: Any = np.s_[:, :] if shape == whole else np.ix_(rows, cols)
        grids = probabilities(forest, studied.features, rows, cols, lambda done: context.progress(0.4 + 0.5 * done))
        widths = np.array([one.get("footprint", _FOOTPRINT * examples.pixel_size) for one in options])
        sigmas = widths / 2 * max(shape) / max(world.terrain.size)
        smooth(grids, self.smoothing, sigmas.tolist(), studied.photo.bands[:, *pixels])
        names = list(examples.names.values())
        costs = np.array([[one.get("costs", {}).get(name, 1.0) for name in names] for one in options])
        chosen = np.array(numbers, np.uint8)[least_cost_class(grids, costs * (1 - np.eye(len(names))))]

        seen = studied.photo.seen[pixels]
        kept = seen & (resample(weights, shape) >= 0.5) if self.mask else seen
        for grid in chosen, *grids:
            grid *= kept
        cover = (np.count_nonzero(chosen == number) / (np.count_nonzero(kept) or 1) for number in numbers)
        context.note(", ".join(f"{share:.0%} {name}" for share, name in zip(cover, names, strict=True)))
        map_names = [MAP_PREFIX + name for name in names]
        world = world.with_maps({maps.CLASS: chosen, **dict(zip(map_names, grids, strict=True))})
        return replace(world, classes=dict(zip(map_names, numbers, strict=True)))

    def training_data(self, world: World, context: Context) -> tuple[Studied, Examples]:
        """The photo with its features, and the examples of the labels and of the saved classifier."""
        from ..assets.aerial import study
        from ..formats.orthophotos import read_labels
        from ..imagery.examples import extended, paint, read_examples, sampled

        if not self.photo:
            raise LandscapeError("'photo' is empty. Choose an aerial photo.")
        terrain, names = world.terrain, {number: one["name"] for number, one in enumerate(self.classes, 1)}
        saved = read_examples(self.classifier) if self.classifier else None
        studied = study(self.photo, terrain, self.pixel_size, context)
        photo = studied.photo
        pixel_size = max(terrain.size) / max(photo.seen.shape)
        context.choose("pixel_size", self.pixel_size, pixel_size)
        labels = read_labels(self.labels, photo, context) if self.labels else np.zeros(photo.seen.shape, np.uint8)
        paint(labels, self.strokes, terrain.size)
        labels *= photo.seen
        examples = sampled(studied.features, labels, names, pixel_size, len(photo.bands) == 4)
        if saved:
            if not 1 / 1.5 < saved.pixel_size / pixel_size < 1.5:
                context.warn(
                    f"The classifier learnt from pixels of {saved.pixel_size:.3g} m, and these are {pixel_size:.3g} m. "
                    "Textures will differ unless 'pixel_size' makes them alike."
                )
            if saved.infrared != examples.infrared:
                context.note("Near infrared is not used, since the photo or the classifier has none.")
            examples = extended(saved, examples, names)
        if not examples.names:
            raise LandscapeError(
                "nothing on the photo is labelled. Paint a few patches of each class, or give 'labels'."
            )
        if len(examples.names) == 1:
            raise LandscapeError(f"only the class '{min(examples.names.values())}' is labelled. Label a second one.")
        if len(set(examples.names.values())) < len(examples.names):
            raise LandscapeError("a class is named after another's number. Give that one a name in 'classes' too.")
        if missing := [name for number, name in names.items() if number not in examples.names]:
            context.note(f"Left out for having no labels: {', '.join(missing)}.")
        return studied, examples


def write_classifier(steps: Sequence[Step], path: Path, run: Callable[[Sequence[Step]], World]) -> None:
    """Save what the last Classify step of a stack has learnt. `run` evaluates the steps before it."""
    from ..imagery.examples import write_examples

    found = [(index, step) for index, step in enumerate(steps) if isinstance(step, Classify) and not step.mute]
    if not found:
        raise LandscapeError("there is no classifier to save: no Classify Photo step is in use")
    spare_inputs(steps, [path])
    index, step = found[-1]
    write_examples(path, step.training_data(run(steps[:index]), Context())[1])


def _shares(stated: list[float], areas: list[float]) -> Array:
    """Classes that state no percentage divide what is left, as their labels do."""
    given = np.array(stated) / 100
    rest = np.array(areas) * (given == 0)
    return np.where(given > 0, given, np.maximum(rest / max(rest.sum(), 1) * (1 - given.sum()), _MIN_SHARE))
