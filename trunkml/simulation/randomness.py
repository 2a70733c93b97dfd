"""Seeded randomness that does not depend on what else was drawn, or on how time is cut into pieces."""

import zlib
from collections.abc import Callable

import numpy as np

from trunkml.arrays import FloatArray

Wander = Callable[[FloatArray], FloatArray]
_KNOTS = 2048


def generator(*keys: int | str) -> np.random.Generator:
    """An independent stream for every combination of keys."""
    return np.random.default_rng([zlib.crc32(str(key).encode()) for key in keys])


def wander(rng: np.random.Generator, step_s: float, channels: int) -> Wander:
    """Smooth noise of about unit size as a function of time, with a new value every `step_s`."""
    from scipy.interpolate import CubicSpline

    knots = rng.standard_normal((_KNOTS, channels))
    knots[-1] = knots[0]
    return CubicSpline(np.arange(_KNOTS) * step_s, knots, bc_type="periodic")
