"""Apply features to every window of a signal, fast and in bounded memory."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trunkml.arrays import FloatArray, IntArray
from trunkml.errors import InputError
from trunkml.features.functions import Feature
from trunkml.features.settings import part_name
from trunkml.features.windows import Windows

# A block and its temporaries stay in the processor's cache.
BLOCK_SAMPLES = 1 << 16
SEPARATOR = "__"


def column_name(channel: str, feature: str) -> str:
    return f"{channel}{SEPARATOR}{feature}"


def split_column(column: str) -> tuple[str, str]:
    """The channel and the feature of a column."""
    channel, _, feature = column.rpartition(SEPARATOR)
    return channel, feature


def take_columns(values: FloatArray, columns: Sequence[str], wanted: Sequence[str]) -> FloatArray:
    """Without a copy if all are wanted as they stand."""
    if tuple(wanted) == tuple(columns):
        return values
    places = {column: place for place, column in enumerate(columns)}
    return values[:, [places[column] for column in wanted]]


def _block(signal: FloatArray, starts: IntArray, length: int) -> FloatArray:
    steps = np.diff(starts)
    if len(steps) and steps.min() == steps.max():  # the usual case needs no index per sample
        view = sliding_window_view(signal, length)[starts[0] : starts[-1] + 1 : steps[0]]
        return np.array(view, order="F")
    return signal.take(np.arange(length)[:, None] + starts).T


def window_blocks(signal: FloatArray, windows: Windows) -> Iterator[tuple[slice, FloatArray]]:
    """The windows of a signal, a block at a time, each with its place among them.

    Blocks are laid out so that the same sample of neighbouring windows is adjacent: a sum over ten samples is
    then ten long vector additions. Every window is summed from its own samples, so unlike running sums the
    last hour of a recording is as exact as the first.
    """
    signal = np.ascontiguousarray(signal, dtype=float)
    size = max(64, BLOCK_SAMPLES // windows.length)
    for first in range(0, len(windows.starts), size):
        block = _block(signal, windows.starts[first : first + size], windows.length)
        block.flags.writeable = False  # shared by all the features
        yield slice(first, first + size), block


def apply_features(
    signal: FloatArray, windows: Windows, features: Sequence[Feature], rate_hz: float, out: FloatArray
) -> None:
    """Fill `out`, which has a row per window and a column per feature."""
    for rows, block in window_blocks(signal, windows):
        for column, feature in enumerate(features):
            values = feature(block, rate_hz)
            if np.shape(values) != (len(block),):
                raise InputError(
                    f"the feature {part_name(feature)} gave shape {np.shape(values)} "
                    f"for {len(block)} windows",
                    "Return one value per window, by reducing along the last axis.",
                )
            out[rows, column] = values
