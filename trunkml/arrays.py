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
