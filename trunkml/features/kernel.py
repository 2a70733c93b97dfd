"""Apply features to every window of a signal, fast and in bounded memory."""

from collections.abc import Sequence

import numpy as np

from trunkml.arrays import FloatArray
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


def apply_features(
    signal: FloatArray, windows: Windows, features: Sequence[Feature], rate_hz: float, out: FloatArray
) -> None:
    """Fill `out`, which has a row per window and a column per feature.

    Blocks are laid out so that the same sample of neighbouring windows is adjacent: a sum over ten samples is
    then ten long vector additions. Every window is summed from its own samples, so unlike running sums the
    last hour of a recording is as exact as the first.
    """
    signal = np.ascontiguousarray(signal, dtype=float)
    offsets = np.arange(windows.length)[:, None]
    size = max(64, BLOCK_SAMPLES // windows.length)
    for first in range(0, len(windows.starts), size):
        block = signal.take(offsets + windows.starts[first : first + size]).T
        block.flags.writeable = False  # shared by all the features
        for column, feature in enumerate(features):
            values = feature(block, rate_hz)
            if np.shape(values) != (len(block),):
                raise InputError(
                    f"the feature {part_name(feature)} gave shape {np.shape(values)} "
                    f"for {len(block)} windows",
                    "Return one value per window, by reducing along the last axis.",
                )
            out[first : first + size, column] = values
