"""A step's frozen world in the .blend, and which steps it leaves without effect."""

from __future__ import annotations

import base64
import binascii
from typing import Any

import numpy as np
from bpy import props

from ...core.common.digest import digest
from ...core.common.errors import LandscapeError
from ...core.common.files import read_array
from ...core.common.types import Array
from .bindings import Binding, binds

_MAX_DECODED = 3
_decoded: dict[str, Array] = {}


@binds("frozen")
class FrozenBinding(Binding):
    """The bytes as Base64. `KEY_hash` is short, so that reading the stack does not have to copy megabytes."""

    def properties(self) -> dict[str, Any]:
        return {name: props.StringProperty(**self.described()) for name in (self.key, f"{self.key}_hash")}

    def read(self, group: Any) -> Any:
        known = getattr(group, f"{self.key}_hash")
        if known and known not in _decoded:
            try:
                data = np.frombuffer(base64.b64decode(getattr(group, self.key)), np.uint8)
            except (binascii.Error, ValueError) as error:
                raise LandscapeError("'frozen' is damaged. Unfreeze the step, and freeze it again.") from error
            if len(_decoded) >= _MAX_DECODED:
                del _decoded[next(iter(_decoded))]
            _decoded[known] = data
        return _decoded[known] if known else ""

    def write(self, group: Any, value: Any, label: str) -> None:
        data = read_array(value) if len(value) else None
        setattr(group, self.key, "" if data is None else base64.b64encode(data.tobytes()).decode())
        setattr(group, f"{self.key}_hash", "" if data is None else digest(data))


def is_frozen(item: Any) -> bool:
    return bool(item.frozen_hash) and not item.mute


def last_frozen(terrain: Any) -> int:
    """The index of the last frozen step, or -1. It and the steps above it do not run."""
    return max((index for index, item in enumerate(terrain.landscape.steps) if is_frozen(item)), default=-1)
