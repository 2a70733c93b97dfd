"""The gyroscope against the turning that the other signals show, which reveals its unit and the rate."""

from collections.abc import Callable, Mapping
from itertools import permutations, product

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

# Every way to exchange and reverse three axes, beginning with none.
_AXIS_CHANGES = np.array(
    [
        (np.eye(3)[[*order]] * signs).ravel()
        for order in permutations(range(3))
        for signs in product((1, -1), repeat=3)
    ]
)

Signals = Mapping[str, FloatArray]


def gyroscope_scale(time_s: FloatArray, signals: Signals) -> float | None:
    """What one rad/s reads as: 1, 57.3 for deg/s, or 1 / 57.3 if it was converted once too often."""
    ratio = gyroscope_ratio(time_s, signals) or _ratio_by_gravity(time_s, signals)
    if ratio is None:
        speeds = row_norms(thinned(signals["gyr_rads"]))
        if (speeds > FASTEST_RADS).mean() > 0.005:
            return DEGREES
        return 1 / DEGREES if _far_too_slow(time_s, signals, speeds) else None
    scales = (1.0, DEGREES, 1 / DEGREES)
    return next((scale for scale in scales if 1 / SAME_UNIT_WITHIN < ratio / scale < SAME_UNIT_WITHIN), None)


def _far_too_slow(time_s: FloatArray, signals: Signals, speeds_rads: FloatArray) -> bool:
    """Whether gravity swings far while the gyroscope hardly stirs. This holds where jolts hide the match."""
    speeds_rads = speeds_rads[np.isfinite(speeds_rads)]
    if "acc_ms2" not in signals or len(speeds_rads) < LEAST_ROWS:
        return False
    usual_rads, fast_rads = np.quantile(speeds_rads, (0.2, 0.99))
    # A gyroscope that only shows its noise has no quiet and lively moments.
    if not 4 * usual_rads < fast_rads < FASTEST_RADS / DEGREES / 4:
        return False
    seen, _ = _tilting(time_s, signals)
    return bool(len(seen) and np.quantile(row_norms(seen), 0.99) > SAME_UNIT_WITHIN * fast_rads)


def stretches(length: int) -> list[slice]:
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
    correlation, ratio = gyroscope_match(time, signals)
    return ratio if correlation > 0.9 else None


def gyroscope_match(
    time: FloatArray, signals: Signals, read: Callable[[FloatArray], FloatArray] = np.asarray
) -> tuple[float, float]:
    """The correlation of the gyroscope with the turning of the quaternion as `read`, and their ratio."""
    turned, summed = [], []
    for rows in stretches(len(time)):
        quaternion = read(signals["quaternion"][rows])
        turn = rotations.to_rotation_vector(rotations.relative(quaternion[:-1], quaternion[1:]))
        turned.append(_window_sums(turn, 5))
        summed.append(_window_sums(_gyroscope_steps(time[rows], signals["gyr_rads"][rows]), 5))
    return _match(np.vstack(summed), np.vstack(turned))


def _ratio_by_gravity(time_s: FloatArray, signals: Signals) -> float | None:
    if "acc_ms2" not in signals:
        return None
    seen, parts = _tilting(time_s, signals)
    correlation, ratio = _match(np.einsum("nijj->ni", parts), seen)
    return ratio if correlation > 0.6 else None


def has_other_axes(time_s: FloatArray, signals: Signals) -> bool:
    """Whether the gyroscope explains gravity's movement only with its axes exchanged or reversed."""
    seen, parts = _tilting(time_s, signals)
    if len(seen) < LEAST_ROWS:
        return False
    seen, parts = (seen - seen.mean(axis=0)).ravel(), (parts - parts.mean(axis=0)).reshape(-1, 9)
    sizes = np.einsum("pi,ij,pj->p", _AXIS_CHANGES, parts.T @ parts, _AXIS_CHANGES) * (seen @ seen)
    correlations = _AXIS_CHANGES @ (seen @ parts) / np.sqrt(np.maximum(sizes, 1e-300))
    # What is left unexplained tells more than the correlation, where most movement is about one axis.
    best, own = correlations.max(), correlations[0]
    return bool(best > 0.8 and 1 - own > max(4 * (1 - best), 0.1))


def _tilting(time_s: FloatArray, signals: Signals) -> tuple[FloatArray, FloatArray]:
    """How fast gravity moves in the sensor, and what each gyroscope column would give on each axis."""
    seen: list[FloatArray] = [np.empty((0, 3))]
    parts: list[FloatArray] = [np.empty((0, 27))]
    step_s = float(np.median(np.diff(time_s[:STRETCH_ROWS]))) if len(time_s) >= LEAST_ROWS else np.nan
    for rows in stretches(len(time_s)) if step_s > 0 else ():
        half_second = int(np.clip(0.5 / step_s, 2, 500))
        up = rotations.normalise(signals["acc_ms2"][rows])
        turns = _gyroscope_steps(time_s[rows], signals["gyr_rads"][rows])
        change = np.einsum("nij,nk->nijk", np.cross(up[1:, :, None], np.eye(3)[None], axis=1), turns)
        for found, steps in ((seen, np.diff(up, axis=0)), (parts, change.reshape(-1, 27))):
            found.append(_smoothed(steps, half_second) / step_s)
    all_seen, all_parts = np.vstack(seen), np.vstack(parts)
    known = finite_rows(all_seen) & finite_rows(all_parts)
    return all_seen[known], all_parts[known].reshape(-1, 3, 3, 3)


def _smoothed(steps: FloatArray, rows: int) -> FloatArray:
    """Means under a triangle, which smooths away the jolts of walking. A few per triangle are enough."""
    weights = np.convolve(np.ones(rows), np.ones(rows)) / rows**2
    if len(steps) < len(weights):
        return steps[:0]
    stride = min(rows // 8, len(steps) // (10 * LEAST_ROWS)) + 1
    return np.lib.stride_tricks.sliding_window_view(steps, len(weights), axis=0)[::stride] @ weights


def _gyroscope_steps(time: FloatArray, gyroscope: FloatArray) -> FloatArray:
    steps = np.diff(time)
    usable = np.where(steps < 1.9 * np.median(steps), steps, np.nan) if len(steps) else steps
    return (gyroscope[:-1] + gyroscope[1:]) / 2 * usable[:, None]


def _window_sums(values: FloatArray, rows: int) -> FloatArray:
    if len(values) < rows:
        return values[:0]
    return np.add.reduce([values[shift : len(values) - rows + 1 + shift] for shift in range(rows)])


def _match(first: FloatArray, second: FloatArray) -> tuple[float, float]:
    """The correlation, and the ratio of the sizes; zeros where there is too little to tell."""
    known = finite_rows(first) & finite_rows(second)
    if known.sum() < LEAST_ROWS:
        return 0.0, 0.0
    first, second = (values[known] - values[known].mean(axis=0) for values in (first, second))  # without bias
    sizes = float(np.linalg.norm(first)), float(np.linalg.norm(second))
    return (
        (float(np.sum(first * second)) / sizes[0] / sizes[1], sizes[0] / sizes[1]) if all(sizes) else (0, 0)
    )


def turns_backwards(signals: Signals, time_s: FloatArray) -> bool:
    """Whether the orientation turns left where the gyroscope turns right, which gravity cannot show."""
    turned: list[FloatArray] = []
    summed: list[FloatArray] = []
    for rows in stretches(len(time_s)):
        quaternion = signals["quaternion"][rows]
        turn = rotations.to_rotation_vector(rotations.relative(quaternion[:-1], quaternion[1:]))
        steps = _gyroscope_steps(time_s[rows], signals["gyr_rads"][rows])
        for found, vectors in ((turned, turn), (summed, -steps)):
            found.append(_window_sums(rotations.rotate(quaternion[1:], vectors)[:, 2:], 5))
    return _match(np.vstack(summed), np.vstack(turned))[0] > 0.8
