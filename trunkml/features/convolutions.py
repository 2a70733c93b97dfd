"""Fixed convolution kernels in the manner of MiniRocket (Dempster, Schmidt and Webb, 2021).

A kernel has nine taps, three of 2 and six of -1, and its feature is the share of a window in which its
output is over a level. MiniRocket draws the levels from its training data. Here the signals have physical
units, so the levels are fixed too, and nothing is fitted. Saved models name kernels by number: what a
number stands for must never change.
"""

from collections.abc import Sequence
from hashlib import sha256
from itertools import combinations

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.features.windows import Windows

TAPS = 9
PATTERNS = np.array([[2 if tap in high else -1 for tap in range(TAPS)] for high in combinations(range(9), 3)])
DILATIONS = (1, 2, 3, 5, 8, 12)
REACH = max(DILATIONS) * (TAPS // 2)
LEVELS = 4
# From a sway to a jump, in steps of equal ratio.
LEVEL_RANGES = {"ms2": (0.5, 80.0), "dps": (6.0, 900.0)}
MOST_PER_CHANNEL, MOST_IN_ALL = 120, 2000
BLOCK_WINDOWS = 1024


def kernel_count(channel: str, channels: Sequence[str]) -> int:
    """Only accelerometers and gyroscopes get kernels, and with many of them each gets fewer."""
    inertial = [
        name for name in channels if ("_acc_" in name or "_gyr_" in name) and name[-3:] in LEVEL_RANGES
    ]
    if channel not in inertial:
        return 0
    return min(MOST_PER_CHANNEL, max(1, MOST_IN_ALL // len(inertial) // LEVELS) * LEVELS)


def kernel(channel: str, number: int, axes: int) -> tuple[int, FloatArray, FloatArray]:
    """The dilation, the weights by axis and tap, and the levels of features LEVELS * number and on."""
    # A digest, since a random generator's stream may change from one version of numpy to the next.
    draws = np.frombuffer(sha256(f"{channel} {number}".encode()).digest(), np.uint8).astype(int)
    mix = np.array([1, *((-1, 0, 0, 1)[draw % 4] for draw in draws[2 : axes + 1])])
    pattern = PATTERNS[(256 * draws[0] + draws[1]) % len(PATTERNS)]
    low, high = LEVEL_RANGES[channel[-3:]]
    sizes = low * (high / low) ** ((np.arange(LEVELS) + draws[8 : 8 + LEVELS] / 256) / LEVELS)
    levels = np.where(draws[16 : 16 + LEVELS] % 2, sizes, -sizes)
    return DILATIONS[number % len(DILATIONS)], np.outer(mix / np.linalg.norm(mix), pattern), levels


def kernel_shares(channel: str, signals: Sequence[FloatArray], windows: Windows, count: int) -> FloatArray:
    """A row per window and `count` columns. `signals` are the channel and its other axes, if it has any.

    They must reach REACH samples beyond each window.
    """
    kernels = [kernel(channel, number, len(signals)) for number in range(-(-count // LEVELS))]
    stacked = np.array(signals, np.float32)
    shares = np.empty((len(kernels), LEVELS, len(windows.starts)), np.float32)
    for first in range(0, len(windows.starts), BLOCK_WINDOWS):
        block = slice(first, first + BLOCK_WINDOWS)
        start, stop = windows.starts[block][0], windows.starts[block][-1] + windows.length
        starts = windows.starts[block] - start
        # Counts between neighbouring edges are summed once, however many windows overlap there.
        edges, places = np.unique(np.r_[starts, starts + windows.length], return_inverse=True)
        for index, dilation in enumerate(DILATIONS[: len(kernels)]):
            own = kernels[index :: len(DILATIONS)]
            shifts = dilation * (np.arange(TAPS) - TAPS // 2)
            taps = np.array([axis[start + shift : stop + shift] for axis in stacked for shift in shifts])
            outputs = np.array([weights.ravel() for _, weights, _ in own], np.float32) @ taps
            over = outputs[:, None] > np.array([levels for *_, levels in own], np.float32)[..., None]
            counts = np.zeros((len(own), LEVELS, len(edges)), np.int32)
            between = np.add.reduceat(over.view(np.uint8), edges[:-1], axis=2, dtype=np.uint16)
            np.cumsum(between, axis=2, out=counts[..., 1:])
            inside = counts[..., places[len(starts) :]] - counts[..., places[: len(starts)]]
            shares[index :: len(DILATIONS), :, block] = inside / windows.length
    return shares.reshape(-1, len(windows.starts))[:count].T
