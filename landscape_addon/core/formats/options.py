"""What the user can tell a reader."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """Each is the import step's setting of the same name."""

    cell_size: float | None = None
    height_scale: float | None = None
    height_offset: float | None = None
    resolution: int | None = None
    window: tuple[float, ...] = (0.0, 0.0, 1.0, 1.0)
    smooth_steps: bool = False
    remove_outliers: bool = False
    units: str = "auto"
    void_value: float | None = None
    layer: str = ""
    table_columns: str = ""
    encoding: str = "auto"
    byte_order: str = "auto"
    columns: int | None = None
    first_row: str = "auto"
