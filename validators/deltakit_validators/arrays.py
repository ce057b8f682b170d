"""Array helpers shared by every package."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def group_ids(codes: Sequence[Array]) -> tuple[Array, int]:
    """Number the combinations of non-negative codes that occur, in sorted order."""
    ids, size = np.zeros(len(codes[0]), dtype=np.int64), 1
    for code in codes:
        width = int(code.max(initial=0)) + 1
        if size * width > 2**62:
            ids, size = _renumber(ids, size)
        ids, size = ids * width + code, size * width
    return _renumber(ids, size)


def _renumber(ids: Array, size: int) -> tuple[Array, int]:
    if size > 8 * len(ids) + 4096:
        distinct, ids = np.unique(ids, return_inverse=True)
        return ids, len(distinct)
    seen = np.zeros(size, dtype=bool)
    seen[ids] = True
    return (np.cumsum(seen) - 1)[ids], int(seen.sum())


def first_rows(ids: Array, groups: int) -> Array:
    """The first row of each group, or -1 for a group with none."""
    first = np.full(groups, len(ids), dtype=np.int64)
    np.minimum.at(first, ids, np.arange(len(ids)))
    first[first == len(ids)] = -1
    return first
