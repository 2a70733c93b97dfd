"""Array types, and runs of consecutive samples."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating]
IntArray = NDArray[np.integer]
BoolArray = NDArray[np.bool_]


def runs(mask: BoolArray) -> IntArray:
    """Start and stop (exclusive) of every run of True, one row per run."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def mask_of_runs(spans: IntArray, length: int) -> BoolArray:
    """The inverse of `runs`; the spans may overlap."""
    edges = np.zeros(length + 1, dtype=np.int32)
    np.add.at(edges, spans[:, 0], 1)
    np.add.at(edges, spans[:, 1], -1)
    return np.cumsum(edges[:-1], dtype=np.int32) > 0


def finite_rows(values: FloatArray) -> BoolArray:
    """Which rows of a 2-D array hold numbers throughout."""
    finite = np.isfinite(values[:, 0])
    for column in values.T[1:]:  # several times faster than all(axis=1) on narrow arrays
        finite &= np.isfinite(column)
    return finite


def row_norms(values: FloatArray) -> FloatArray:
    """Euclidean length along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", values, values))


def blocks(values: NDArray, size: int) -> NDArray:
    """Whole blocks of `size` rows along a new second axis; the rows left over are dropped."""
    count = len(values) // size
    return values[: count * size].reshape(count, size, *values.shape[1:])


def moving_mean(values: NDArray, half_width: int) -> NDArray:
    """Mean over `half_width` rows either side of gap-free values. It narrows at the ends, so trends stay."""
    rows = np.arange(len(values))
    reach = np.minimum(half_width, np.minimum(rows, rows[::-1]))
    sums = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
    return ((sums[rows + reach + 1] - sums[rows - reach]).T / (2 * reach + 1)).T
