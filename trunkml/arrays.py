"""Array types, and runs of consecutive samples."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating]
IntArray = NDArray[np.integer]
BoolArray = NDArray[np.bool_]

_PIECE_ROWS = 8192


def runs(mask: BoolArray) -> IntArray:
    """Start and stop (exclusive) of every run of True, one row per run."""
    edges = np.empty(len(mask) + 1, dtype=bool)
    edges[0], edges[-1] = mask[:1].any(), mask[-1:].any()
    np.not_equal(mask[1:], mask[:-1], out=edges[1:-1])
    return np.flatnonzero(edges).reshape(-1, 2)


def mask_of_runs(spans: IntArray, length: int) -> BoolArray:
    """The inverse of `runs`; the spans may overlap."""
    steps = np.diff(spans.ravel(), prepend=0, append=length)
    if (steps >= 0).all():  # in order and apart, as they mostly are
        return np.repeat(np.arange(len(steps)) % 2 == 1, steps)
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


def block_means(values: FloatArray, size: int) -> FloatArray:
    """The mean of each whole block of rows of a 2-D array."""
    # A product is far faster than NumPy's mean along a short axis.
    return np.array([blocks(column, size) @ np.full(size, 1 / size) for column in values.T]).T


def moving_mean(values: NDArray, half_width: int) -> NDArray:
    """Mean over `half_width` rows either side of gap-free values. It narrows at the ends, so trends stay."""
    half_width = max(0, min(half_width, (len(values) - 1) // 2))
    width = 2 * half_width + 1
    sums = np.cumsum(values, axis=0)
    means = np.empty_like(sums)
    inner = means[half_width + 1 : len(values) - half_width]
    np.subtract(sums[width:], sums[:-width], out=inner)
    inner /= width
    counts = np.arange(1, width + 1, 2)
    means[: half_width + 1] = (sums[:width:2].T / counts).T
    means[::-1][: half_width + 1] = (np.cumsum(values[::-1][:width], axis=0)[::2].T / counts).T
    return means


def pieces(length: int) -> Iterator[slice]:
    """Slices over `length` rows, short enough for temporaries to stay in the processor's cache."""
    return (slice(start, start + _PIECE_ROWS) for start in range(0, length, _PIECE_ROWS))


def lasting(mask: BoolArray, rows: float) -> BoolArray:
    """The runs of True that are at least this long."""
    spans = runs(mask)
    spans = spans[spans[:, 1] - spans[:, 0] >= rows]
    return mask_of_runs(spans, len(mask)) if len(spans) else np.zeros(len(mask), dtype=bool)


def closed(mask: BoolArray, rows: float) -> BoolArray:
    """With the holes between runs filled, where they are shorter than this."""
    holes = runs(~mask)
    inner = (holes[:, 0] > 0) & (holes[:, 1] < len(mask)) & (holes[:, 1] - holes[:, 0] < rows)
    return mask | mask_of_runs(holes[inner], len(mask))


def between_gaps(function: Callable[[FloatArray], FloatArray], values: FloatArray) -> FloatArray:
    """Apply a function that keeps the shape to each stretch of known rows."""
    result = np.full(values.shape, np.nan)
    for start, stop in runs(finite_rows(values.reshape(len(values), -1))):
        result[start:stop] = function(values[start:stop])
    return result


def mean_over(values: FloatArray, window_s: float, rate_hz: float) -> FloatArray:
    """`moving_mean` over a time, between gaps. It is mirrored at the ends, and so is as smooth there."""
    reach = round(window_s * rate_hz / 2)

    def mirrored(part: FloatArray) -> FloatArray:
        padded = np.pad(part, [(reach, reach), *[(0, 0)] * (part.ndim - 1)], "symmetric")
        return moving_mean(padded, reach)[reach : reach + len(part)]

    return between_gaps(mirrored, values)
