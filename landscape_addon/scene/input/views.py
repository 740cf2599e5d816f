"""Viewports and cameras as a terrain sees them, and the viewpoint that a step stores."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from mathutils import Vector
from numpy.typing import ArrayLike

from ...core.common.errors import LandscapeError
from ...core.common.types import Array, Points
from ..editing import landscapes
from ..editing.properties import OWN
from ..output import terrain_mesh


@dataclass(frozen=True)
class ViewProjection:
    """One view of a terrain. Points are in the terrain's own space, and pixels count from the lower left."""

    placement: Array
    """From the view's space, in which it looks down -z, to the terrain's."""
    sight: Array
    size: tuple[int, int]
    extent: float
    """The terrain's longer side."""

    @classmethod
    def of_region(cls, region: Any, terrain: Any) -> ViewProjection:
        placed = np.linalg.pinv(np.array(region.data.view_matrix, float))
        return cls._of(terrain, placed, region.data.window_matrix, (region.width, region.height))

    @classmethod
    def of_camera(cls, camera: Any, terrain: Any, context: Any) -> ViewProjection:
        size = context.scene.render.resolution_x, context.scene.render.resolution_y
        sight = camera.calc_matrix_camera(context.evaluated_depsgraph_get(), x=size[0], y=size[1])
        return cls._of(terrain, np.array(camera.matrix_world.normalized(), float), sight, size)

    @classmethod
    def _of(cls, terrain: Any, placed: Array, sight: Any, size: tuple[int, int]) -> ViewProjection:
        inwards = np.linalg.pinv(np.array(terrain.matrix_world, float))
        return cls(inwards @ placed, np.array(sight, float), size, terrain_mesh.extent(terrain.data))

    @property
    def direction(self) -> Array | None:
        """The way that an orthographic view looks; None for a perspective one."""
        return -self.placement[:3, 2] / np.linalg.norm(self.placement[:3, 2]) if self.sight[3, 3] else None

    @property
    def eye(self) -> Array:
        """An orthographic view has one clear of the terrain, which panning and zooming leave where it is."""
        return self.placement[:3, 3] if self.direction is None else -self.direction * self.extent

    def rays(self, pixels: Array) -> tuple[Points, Points]:
        """The origin and unit direction of the sight line through each pixel."""
        across, scale, direction = 2 * pixels / self.size - 1, self.sight.diagonal()[:2], self.direction
        if direction is None:
            ways = np.column_stack([(across + self.sight[:2, 2]) / scale, -np.ones(len(pixels))])
            ways = ways @ self.placement[:3, :3].T
            return np.tile(self.eye, (len(pixels), 1)), ways / np.linalg.norm(ways, axis=1, keepdims=True)
        origins = (across - self.sight[:2, 3]) / scale @ self.placement[:3, :2].T + self.placement[:3, 3]
        origins -= np.outer(origins @ direction + 4 * self.extent + 1e4, direction)  # from over any mountain
        return origins, np.tile(direction, (len(pixels), 1))

    def pixels(self, points: Points) -> Array:
        """Where points are seen; NaN for those behind the eye."""
        matrix = self.sight @ np.linalg.pinv(self.placement)
        seen = points @ matrix[:, :3].T + matrix[:, 3]
        return (seen[:, :2] / np.where(seen[:, 3:] > 0, seen[:, 3:], np.nan) + 1) / 2 * self.size


def in_region(region: Any, pixels: ArrayLike) -> Array:
    """The middles of these pixels of the window, as a `ViewProjection` of the region counts them."""
    return np.subtract(pixels, (region.x, region.y)) + 0.5


def camera_of(context: Any) -> Any:
    """The scene's camera, with its place up to date."""
    camera = context.scene.camera
    if camera is None or camera.type != "CAMERA":
        raise LandscapeError("the scene has no camera. Press Sun, Sky and Camera, or add one.")
    context.view_layer.update()
    return camera


def foreground(context: Any, terrain: Any) -> Array:
    """Where on the map the lower part of the camera's picture meets the ground; over the sky, where the camera is."""
    camera, ground = camera_of(context), landscapes.ground_of(terrain)
    placing = terrain.matrix_world.inverted_safe() @ camera.matrix_world
    frame = np.array(camera.data.view_frame(scene=context.scene))
    low = frame.mean(axis=0) - [0, np.ptp(frame[:, 1]) / 4, 0]
    sight = Vector((0, 0, -1) if camera.data.type == "ORTHO" else low)
    hit, place, *_ = terrain.ray_cast(placing.translation, placing.to_3x3() @ sight)
    half = np.array(ground.size) / 2 - 2 * ground.cell_size
    return np.clip((place if hit else placing.translation)[:2], -half, half)


def has_viewpoint(item: Any) -> bool:
    return {"eye", "direction"} <= set(OWN.get(item.type, ()))


def viewpoint(item: Any) -> tuple[Any, Any]:
    """A step's eye and direction, each None where it is not set."""
    return OWN[item.type]["eye"].read(item.settings), OWN[item.type]["direction"].read(item.settings)


def set_viewpoint(item: Any, eye: Any, direction: Any) -> None:
    for key, value in ("eye", eye), ("direction", direction):
        OWN[item.type][key].write(item.settings, None if value is None else tuple(value), "")


def sees_as(sight: ViewProjection, item: Any) -> bool:
    """Whether the view is from the step's viewpoint. Turning on the spot and zooming the lens do not change that."""
    eye, direction = viewpoint(item)
    if eye is None or (direction is None) != (sight.direction is None):
        return False
    if sight.direction is None:
        return bool(np.linalg.norm(sight.eye - eye) < 1e-4 * sight.extent)
    return bool(np.linalg.norm(sight.direction * np.linalg.norm(direction) - direction) < 1e-3)


def look_from(view: Any, terrain: Any, eye: Any, direction: Any, target: Array) -> None:
    """Move a `RegionView3D` to a viewpoint, facing `target`."""
    matrix = terrain.matrix_world
    ahead = matrix.to_3x3() @ Vector(np.subtract(target, eye) if direction is None else direction)
    view.view_perspective = "PERSP" if direction is None else "ORTHO"
    view.view_rotation = ahead.to_track_quat("-Z", "Y")
    view.view_location = matrix @ Vector(target)
    view.view_distance = (matrix @ Vector(target) - matrix @ Vector(eye)).length
    view.update()
