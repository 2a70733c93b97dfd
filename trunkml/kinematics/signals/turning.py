"""The gyroscope against the turning that the other signals show, which reveals its unit and the rate."""

from collections.abc import Mapping

import numpy as np

from trunkml.arrays import FloatArray, finite_rows, row_norms
from trunkml.kinematics import rotations

STRETCH_ROWS, STRETCHES = 5_000, 12
LEAST_ROWS = 30
DEGREES = 180 / np.pi
# No trunk or limb turns this fast in rad/s, and most gyroscopes stop there (2000 deg/s).
FASTEST_RADS = 40.0
# The jolts of walking make gravity move up to five times as far as the sensor turns.
SAME_UNIT_WITHIN = 7.0

Signals = Mapping[str, FloatArray]


def gyroscope_scale(time_s: FloatArray, signals: Signals) -> float | None:
    """What one rad/s reads as: 1, 57.3 for deg/s, or 1 / 57.3 if it was converted once too often."""
    ratio = gyroscope_ratio(time_s, signals) or _ratio_by_gravity(time_s, signals)
    if ratio is None:
        return DEGREES if (row_norms(thinned(signals["gyr_rads"])) > FASTEST_RADS).mean() > 0.005 else None
    scales = (1.0, DEGREES, 1 / DEGREES)
    return next((scale for scale in scales if 1 / SAME_UNIT_WITHIN < ratio / scale < SAME_UNIT_WITHIN), None)


def _sample(length: int) -> list[slice]:
    """Stretches spread over a recording, so that a week takes no longer to check than a minute."""
    count = min(STRETCHES, -(-length // STRETCH_ROWS))
    return [
        slice(start, start + STRETCH_ROWS)
        for start in np.linspace(0, length, count, endpoint=False, dtype=int)
    ]


def thinned(values: FloatArray) -> FloatArray:
    return values[
        :: 1 + len(values) // (STRETCHES * STRETCH_ROWS) * 2
    ]  # an odd step also meets interleaved rows


def gyroscope_ratio(time: FloatArray, signals: Signals) -> float | None:
    """What the gyroscope adds up to over what the orientation turns; None if they do not move together.

    It is 1 for rad/s and seconds, 57.3 for deg/s, and the rate if `time` counts samples.
    """
    if "quaternion" not in signals or "gyr_rads" not in signals:
        return None
    turned, summed = [], []
    for rows in _sample(len(time)):
        quaternion = signals["quaternion"][rows]
        turn = rotations.to_rotation_vector(rotations.relative(quaternion[:-1], quaternion[1:]))
        turned.append(_window_sums(turn, 5))
        summed.append(_window_sums(_gyroscope_steps(time[rows], signals["gyr_rads"][rows]), 5))
    return _ratio(np.vstack(summed), np.vstack(turned), least_correlation=0.9)


def _ratio_by_gravity(time_s: FloatArray, signals: Signals) -> float | None:
    if "acc_ms2" not in signals or len(time_s) < LEAST_ROWS:
        return None
    half_second = int(np.clip(0.5 / np.median(np.diff(time_s[:STRETCH_ROWS])), 2, 500))
    seen: list[FloatArray] = []
    expected: list[FloatArray] = []
    for rows in _sample(len(time_s)):
        up = rotations.normalise(signals["acc_ms2"][rows])
        change = np.cross(up[1:], _gyroscope_steps(time_s[rows], signals["gyr_rads"][rows]))
        # Summing twice smooths away the jolts of walking.
        for found, steps in ((seen, np.diff(up, axis=0)), (expected, change)):
            found.append(_window_sums(_window_sums(steps, half_second), half_second))
    return _ratio(np.vstack(expected), np.vstack(seen), least_correlation=0.6)


def _gyroscope_steps(time: FloatArray, gyroscope: FloatArray) -> FloatArray:
    steps = np.diff(time)
    usable = np.where(steps < 1.9 * np.median(steps), steps, np.nan) if len(steps) else steps
    return (gyroscope[:-1] + gyroscope[1:]) / 2 * usable[:, None]


def _window_sums(values: FloatArray, rows: int) -> FloatArray:
    if len(values) < rows:
        return values[:0]
    return np.lib.stride_tricks.sliding_window_view(values, rows, axis=0).sum(axis=-1)


def _ratio(first: FloatArray, second: FloatArray, least_correlation: float) -> float | None:
    known = finite_rows(first) & finite_rows(second)
    if known.sum() < LEAST_ROWS:
        return None
    first, second = (values[known] - values[known].mean(axis=0) for values in (first, second))  # without bias
    sizes = np.linalg.norm(first), np.linalg.norm(second)
    if not np.sum(first * second) > least_correlation * sizes[0] * sizes[1]:
        return None
    return float(sizes[0] / sizes[1])


def turns_backwards(signals: Signals, time_s: FloatArray) -> bool:
    """Whether the orientation turns left where the gyroscope turns right, which gravity cannot show."""
    turned: list[FloatArray] = []
    summed: list[FloatArray] = []
    for rows in _sample(len(time_s)):
        quaternion = signals["quaternion"][rows]
        turn = rotations.to_rotation_vector(rotations.relative(quaternion[:-1], quaternion[1:]))
        steps = _gyroscope_steps(time_s[rows], signals["gyr_rads"][rows])
        for found, vectors in ((turned, turn), (summed, -steps)):
            found.append(_window_sums(rotations.rotate(quaternion[1:], vectors)[:, 2:], 5))
    return _ratio(np.vstack(summed), np.vstack(turned), least_correlation=0.8) is not None
