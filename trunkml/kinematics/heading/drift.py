"""The slow drift of the thorax's heading against the pelvis's, without a magnetometer.

Movement that the sensors share gives the drift whatever the twist. And people keep returning to no
twist, so headings close to the track pull on it while distant ones, which are real twists, do not.
"""

from dataclasses import dataclass

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, blocks, moving_mean
from trunkml.kinematics.heading.drift_smoother import UNTWISTED_DEG, Clue, Timeline, follow, smooth
from trunkml.kinematics.heading.shared_motion import BLOCK_S, SharedMotion, block_headings, fit_heading
from trunkml.kinematics.outline import Outline
from trunkml.kinematics.rotations import wrap_rad

# In less time than this, drift is smaller than the error of estimating it.
MIN_TRACKED_S = 90.0
# Walking shows no twist so clearly that this much of it is enough.
MIN_WALKED_S = 15.0
LARGEST_TWIST_DEG = 60.0
# A sensor's filter settles on its heading in its first minute or so of movement; this much per block.
SETTLING_DEG, SETTLING_MINUTES = 1.5, 1.0
EARLY_MINUTES = 8.0
RATES_DEG_MIN = np.arange(-300, 301) / 10
USUAL_RATE_DEG_MIN = 3.0
GAIN_ERROR = 0.004  # of every turn
RESTART_ERROR_DEG = 6.0
# A block's twist is much like its neighbours', so each is worth less than its spread suggests.
STEPPING_ERROR_DEG, RESTING_ERROR_DEG, SWINGING_ERROR_DEG = 4.0, 8.0, 12.0
BLOCKS_PER_POSTURE = 4
STEADY_DEG = 4.0
SWINGING_OVER_S = 120.0
USEFUL_SHARED_ERROR_DEG = 10.0


@dataclass(frozen=True, eq=False)
class Drift:
    """The drift since the neutral pose at each block and at both ends, and whether a clue confirms it."""

    time_s: FloatArray
    heading_deg: FloatArray
    confirmed: BoolArray

    def at_rad(self, time_s: FloatArray) -> FloatArray:
        return np.radians(np.interp(time_s, self.time_s, self.heading_deg))


def track_drift(
    outline: Outline, shared: SharedMotion | None, walking: BoolArray, restarts: BoolArray, neutral_s: float
) -> Drift | None:
    """None for a recording too short to drift. `restarts` marks rows where a heading began afresh."""
    known = np.isfinite(outline.twist_rad)
    shown = (known & walking).sum() >= outline.rows(MIN_WALKED_S) or abs(
        creep_deg(outline)
    ) > LARGEST_TWIST_DEG
    if known.sum() < outline.rows(MIN_TRACKED_S) and not (
        shown and known.sum() >= outline.rows(MIN_WALKED_S)
    ):
        return None
    size = outline.rows(BLOCK_S)
    time_s = blocks(outline.time_s, size).mean(axis=1)
    minutes = (time_s - neutral_s) / 60
    steps_rad = np.nan_to_num(wrap_rad(np.diff(outline.lower.heading_rad, prepend=np.nan)))
    turned_deg = np.degrees(blocks(steps_rad, size).sum(axis=1))
    added = (GAIN_ERROR * turned_deg) ** 2 + RESTART_ERROR_DEG**2 * blocks(restarts, size).any(axis=1)
    walked = blocks(walking, size).sum(axis=1) == size
    added += walked * SETTLING_DEG**2 * np.exp(-(time_s - time_s[0]) / 60 / SETTLING_MINUTES)
    clues = _twist_clues(outline, walked, turned_deg)
    timeline = Timeline(minutes, added, _starting_rate(minutes, *clues[:2]))
    track_deg = follow(timeline, clues)
    if shared is not None and (clue := _shared_clue(shared, minutes, track_deg)):
        clues.append(clue)
        track_deg = follow(timeline, clues)
    track_deg = smooth(timeline, clues, track_deg)
    confirmed = np.zeros(len(time_s), dtype=bool)
    for clue in clues:
        confirmed |= np.isfinite(clue.variance) & (
            np.abs(_wrap_deg(clue.heading_deg - track_deg)) < 2 * UNTWISTED_DEG
        )
    # The first and last rows lie outside the blocks' centres, which matters at a high rate.
    edges_s = outline.time_s[[0, -1]]
    beyond_deg = np.gradient(track_deg, time_s)[[0, -1]] * (edges_s - time_s[[0, -1]])
    track_deg = np.concatenate([track_deg[:1] + beyond_deg[0], track_deg, track_deg[-1:] + beyond_deg[1]])
    time_s = np.concatenate([edges_s[:1], time_s, edges_s[1:]])
    return Drift(time_s, track_deg - np.interp(neutral_s, time_s, track_deg), np.pad(confirmed, 1, "edge"))


def creep_deg(outline: Outline) -> float:
    """By how much the twist grows, if it grows steadily throughout, as it does with a biased gyroscope."""
    known = np.isfinite(outline.twist_rad)
    if known.sum() < max(outline.rows(5), 5):
        return 0.0
    twist_deg = np.degrees(np.unwrap(outline.twist_rad[known]))
    growth_deg = np.diff([np.median(part) for part in np.array_split(twist_deg, 5)])
    return (
        float(growth_deg.sum())
        if (growth_deg * growth_deg.sum()).min() >= 0.1 * growth_deg.sum() ** 2
        else 0.0
    )


def _twist_clues(outline: Outline, walking: BoolArray, turned_deg: FloatArray) -> list[Clue]:
    """Where the twist comes to rest in each block; and, where it never rests, what it swings about."""
    size = outline.rows(BLOCK_S)
    turns = blocks(np.exp(1j * outline.twist_rad), size).mean(axis=1)
    known = np.isfinite(turns)
    turns = np.where(known, turns, 0)
    within_deg = np.degrees(wrap_rad(blocks(outline.twist_rad, size) - np.angle(turns)[:, None]))
    spread_deg = within_deg.std(axis=1)
    tilt_deg = blocks(np.abs(outline.upper.tilt_deg), size).mean(axis=1)
    # A pelvis that turns far is carried by stepping feet, which shows without an accelerometer too.
    stepping = walking | ((np.abs(turned_deg) > 40) & (spread_deg < 6) & (tilt_deg < 15))
    steady = stepping | (spread_deg < STEADY_DEG)
    moments = np.lib.stride_tricks.sliding_window_view(within_deg, max(2, size // 8), axis=1)
    calmest = moments[np.arange(len(turns)), np.ptp(moments, axis=2).argmin(axis=1)]
    rest_deg = np.angle(turns, deg=True) + np.where(steady | ~known, 0, calmest.mean(axis=1))
    # Bent postures are twisted more often, and a twist that is only passing through says nothing.
    passing_deg = np.where(
        steady, np.abs(within_deg[:, size // 2 :].mean(axis=1)), np.ptp(calmest, axis=1) / 2
    )
    variance = RESTING_ERROR_DEG**2 * (2 - steady + (tilt_deg / 30) ** 2 + (passing_deg / 1.2) ** 4)
    reach = round(SWINGING_OVER_S / BLOCK_S / 2)
    held = steady & (np.abs(_wrap_deg(np.diff(rest_deg, prepend=0))) < 2)
    swinging = known & (moving_mean(held.astype(float), reach) < 0.4)
    swinging[:reach] = swinging[-reach:] = False
    middle_deg = np.angle(moving_mean(turns, reach), deg=True)
    return [
        Clue("rest", rest_deg, np.where(known & ~stepping & (passing_deg < 2.5), variance, np.inf)),
        Clue("step", rest_deg, np.where(known & stepping, STEPPING_ERROR_DEG**2, np.inf)),
        Clue("middle", middle_deg, np.where(swinging, SWINGING_ERROR_DEG**2, np.inf)),
    ]


def _shared_clue(shared: SharedMotion, minutes: FloatArray, track_deg: FloatArray) -> Clue | None:
    """The shared motion, less the constant that the sensors' yaws on the body put into it."""
    levelled = shared.turned(-np.radians(track_deg))
    early = levelled.products[np.abs(minutes) < EARLY_MINUTES]
    fit = fit_heading(SharedMotion(early) if early.any() else levelled)
    heading_deg, error_deg = np.degrees(block_headings(shared, fit.lever_m))
    useful = error_deg < USEFUL_SHARED_ERROR_DEG
    if useful.sum() < 5:
        return None
    # The track is surest near the neutral pose.
    weights = (error_deg**-2.0 / (1 + (minutes / 15) ** 2))[useful]
    offsets_deg = (heading_deg - track_deg)[useful]
    offset_deg = np.angle(weights @ np.exp(1j * np.radians(offsets_deg)), deg=True)
    for _ in range(5):
        off_deg = _wrap_deg(offsets_deg - offset_deg)
        offset_deg += np.average(off_deg, weights=weights / (1 + (off_deg / 4) ** 2) ** 2)
    return Clue("direct", heading_deg - offset_deg, np.where(useful, 2 * error_deg**2, np.inf))


def _starting_rate(minutes: FloatArray, rests: Clue, steps: Clue) -> float:
    """The rate that makes held twists flattest, and brings the twist back to neutral most often."""
    early = np.abs(minutes) < EARLY_MINUTES
    # A gyroscope with a large bias is far outside the usual rates, and shows it from block to block.
    stepped = np.where(
        early & np.isfinite(np.minimum(rests.variance, steps.variance)), steps.heading_deg, np.nan
    )
    changes = (_wrap_deg(np.diff(stepped)) / np.diff(minutes))[np.isfinite(np.diff(stepped))]
    low, usual, high = np.quantile(changes, (0.25, 0.5, 0.75)) if len(changes) >= 3 else (0, 0, 0)
    rates = RATES_DEG_MIN + (usual if low * high > 0 else 0)
    bins = np.round(rests.heading_deg[early] - rates[:, None] * minutes[early]).astype(int) % 360
    weights = RESTING_ERROR_DEG**2 / np.minimum(rests.variance, steps.variance)[early]
    counts = np.array([np.bincount(row, weights, 360) for row in bins])
    degrees = np.arange(360.0)
    density = counts @ np.exp(-0.5 * (_wrap_deg(degrees[:, None] - degrees) / UNTWISTED_DEG) ** 2)
    flatness = (counts * np.log1p(density)).sum(axis=1) / BLOCKS_PER_POSTURE
    score = flatness + np.log1p(density[:, 0]) - np.log1p((RATES_DEG_MIN / USUAL_RATE_DEG_MIN) ** 2)
    return float(rates[score.argmax()])


def _wrap_deg(angle_deg: FloatArray) -> FloatArray:
    return (angle_deg + 180) % 360 - 180
