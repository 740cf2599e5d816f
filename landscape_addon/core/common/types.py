"""Names for the arrays that the core passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Grid: TypeAlias = NDArray[np.float32]
"""Values on cells, C-ordered, row 0 in the north and column 0 in the west."""

Mask: TypeAlias = NDArray[np.bool_]
"""True on chosen cells."""

Points: TypeAlias = NDArray[np.floating[Any]]
"""One position a row, with two or three columns."""

Array: TypeAlias = NDArray[Any]
