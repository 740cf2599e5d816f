"""A move, a turn or a scaling with the mouse, with the keys that Blender's own have. It changes no Blender data."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.common.types import Array
from ...core.sketch.gesture import Gesture
from ..input.views import ViewProjection
from .items import Item

MOVE, ROTATE, SCALE = "Move", "Rotate", "Scale"
_SNAPS = {MOVE: 1.0, ROTATE: 5.0, SCALE: 0.1}
"""With Ctrl: metres, degrees and a factor."""
_PRECISE = 0.1
"""With Shift, the share of the mouse's movement that counts."""
_MIN_ARM = 12.0
"""Pixels. Nearer than this to the item's foot, the mouse gives no steady angle or distance."""


@dataclass
class Transform:
    mode: str
    item: Item
    sight: ViewProjection
    """The view does not move meanwhile."""
    corner: Array
    """The window's pixel at the lower left of the view."""
    ground: Gesture
    mouse: Array
    """In the window's pixels."""
    is_drag: bool = False
    """Whether letting go of the button confirms it."""
    axis: int | None = None
    typed: str = ""
    snaps: bool = False
    _shift: Array = field(default_factory=lambda: np.zeros(2))
    _degrees: float = 0.0

    def __post_init__(self) -> None:
        self.pivot = self.sight.pixels(self.item.foot[None])[0] + self.corner
        self._start = self._pointer = self.mouse
        anchor = self._under(self.pivot)  # not its foot, if that is behind a ridge
        self._anchor = self.item.foot[:2] if anchor is None else anchor

    def switched(self, mode: str) -> Transform:
        """Another gesture that starts here."""
        return Transform(mode, self.item, self.sight, self.corner, self.ground, self.mouse)

    def follow(self, mouse: Array, *, precise: bool, snaps: bool) -> None:
        before = self._pointer - self.pivot
        self._pointer = self._pointer + (mouse - self.mouse) * (_PRECISE if precise else 1)
        self.mouse, self.snaps, after = mouse, snaps, self._pointer - self.pivot
        if self.mode == ROTATE and min(np.hypot(*before), np.hypot(*after)) > _MIN_ARM:
            self._degrees += np.degrees(np.arctan2(before[0] * after[1] - before[1] * after[0], before @ after))
        elif self.mode == MOVE and (place := self._under(self.pivot + self._pointer - self._start)) is not None:
            self._shift = place - self._anchor

    def type(self, key: str, letter: str) -> None:
        """X and Y hold a move to that axis, and digits give the amount."""
        if key in ("X", "Y") and self.mode == MOVE:
            self.axis = None if self.axis == "XY".index(key) else "XY".index(key)
        elif key == "BACK_SPACE":
            self.typed = self.typed[:-1]
        elif letter == "-":
            self.typed = self.typed[1:] if self.typed.startswith("-") else f"-{self.typed}"
        elif letter in tuple("0123456789") or (letter in (".", ",") and "." not in self.typed):
            self.typed += letter.replace(",", ".")

    @property
    def amount(self) -> Any:
        """Metres east and north, degrees, or a factor."""
        typed = float(self.typed) if self.typed.strip("-.") else None
        if self.mode == MOVE:
            if typed is not None:
                return typed * np.eye(2)[self.axis or 0]
            amount: Any = self._shift * (1 if self.axis is None else np.eye(2)[self.axis])
        elif typed is not None:
            return typed
        elif self.mode == ROTATE:
            amount = self._degrees
        else:
            start, now = (float(np.hypot(*(pixel - self.pivot))) for pixel in (self._start, self._pointer))
            amount = max(now, _MIN_ARM) / max(start, _MIN_ARM)
        return np.round(amount / _SNAPS[self.mode]) * _SNAPS[self.mode] if self.snaps else amount

    @property
    def changes(self) -> dict[str, Any]:
        """The item's new values."""
        values = self.item.values
        if self.mode == MOVE:
            return {"position": np.add(values["position"], self.amount).round(3).tolist()}
        if self.mode == ROTATE:
            return {"rotation": round(float(values["rotation"] + self.amount) % 360, 2)}
        return {"scale": round(float(np.clip(values["scale"] * self.amount, *self.item.scale_range)), 4)}

    @property
    def text(self) -> str:
        if self.mode == MOVE:
            along = "" if self.axis is None else f" along {'XY'[self.axis]}"
            return f"Move {np.hypot(*self.amount):.1f} m{along}"
        if self.mode == ROTATE:
            return f"Rotate {self.amount:.1f}°"
        return f"Scale {self.changes['scale'] / self.item.values['scale']:.2f}"

    def _under(self, pixel: Array) -> Array | None:
        origins, directions = self.sight.rays((pixel - self.corner)[None])
        hit = self.ground.hit(origins[0], directions[0])
        return hit[:2] if np.isfinite(hit[0]) else None
