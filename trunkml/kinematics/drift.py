"""The slow drift of the thorax's heading against the pelvis's, without a magnetometer.

Two kinds of evidence feed a Kalman smoother of the drift and its rate. Movement that the sensors share
gives the drift whatever the twist. And people keep returning to no twist, so headings close to the
track pull on it while distant ones, which are real twists, do not.
"""

from dataclasses import dataclass

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, blocks
from trunkml.kinematics.outline import Outline
from trunkml.kinematics.shared_motion import BLOCK_S, SharedMotion, block_headings, fit_heading

# In less time than this, drift is smaller than the error of estimating it.
MIN_TRACKED_S = 90.0
RATE_SEARCH_S = 480.0
RATES_DEG_MIN = np.arange(-30.0, 30.1, 0.1)
USUAL_RATE_DEG_MIN = 3.0
HEADING_WALK_DEG = 0.4  # per root minute
RATE_WALK_DEG_MIN = 0.35  # per root minute
GAIN_ERROR = 0.004  # of every turn
RESTART_ERROR_DEG = 6.0
NEUTRAL_ERROR_DEG = 1.5
# How closely twists near zero gather; one further off than about three of these counts as real.
UNTWISTED_DEG = 2.5
# A block's twist is much like its neighbours', so each is worth less than its spread suggests.
TWIST_ERROR_DEG = {"walking": 4.0, "other": 9.0}
USEFUL_SHARED_ERROR_DEG = 10.0


@dataclass(frozen=True, eq=False)
class Drift:
    """The drift since the neutral pose at each `time_s`, with its standard error."""

    time_s: FloatArray
    heading_deg: FloatArray
    error_deg: FloatArray

    def at_rad(self, time_s: FloatArray) -> FloatArray:
        return np.radians(np.interp(time_s, self.time_s, self.heading_deg))


@dataclass(frozen=True, eq=False)
class _Evidence:
    """Per block. Variances are in square degrees, and infinite where there is no evidence."""

    minutes: FloatArray
    twist_deg: FloatArray
    twist_variance: FloatArray
    shared_deg: FloatArray
    shared_variance: FloatArray
    heading_noise: FloatArray


def track_drift(
    outline: Outline, shared: SharedMotion | None, walking: BoolArray, restarts: BoolArray, neutral_s: float
) -> Drift | None:
    """None for a recording too short to drift. `restarts` marks rows where a heading began afresh."""
    size = outline.rows(BLOCK_S)
    if np.isfinite(outline.twist_rad).sum() < outline.rows(MIN_TRACKED_S):
        return None
    time_s = blocks(outline.time_s, size).mean(axis=1)
    anchor = int(np.abs(time_s - neutral_s).argmin())
    evidence = _twist_evidence(outline, walking, restarts, (time_s - neutral_s) / 60)
    rate_deg_min = _starting_rate(evidence)
    track_deg, variance = _follow(evidence, anchor, rate_deg_min)
    if shared is not None:
        evidence = _with_shared(evidence, shared, track_deg)
        track_deg, variance = _follow(evidence, anchor, rate_deg_min)
    for _ in range(2):
        track_deg, variance = _smooth(evidence, anchor, rate_deg_min, track_deg)
    return Drift(time_s, track_deg - np.interp(neutral_s, time_s, track_deg), np.sqrt(variance))


def _twist_evidence(
    outline: Outline, walking: BoolArray, restarts: BoolArray, minutes: FloatArray
) -> _Evidence:
    size = outline.rows(BLOCK_S)
    turns = blocks(np.exp(1j * outline.twist_rad), size).mean(axis=1)
    spread_deg = np.degrees(np.sqrt(2 * np.maximum(1 - np.abs(turns), 0)))
    tilt_deg = blocks(np.abs(outline.tracks["thorax"].tilt_deg), size).mean(axis=1)
    # Bent or busy postures are twisted more often; in walking, the swing averages out.
    standing = TWIST_ERROR_DEG["other"] ** 2 * (1 + (tilt_deg / 30) ** 2 + (spread_deg / 6) ** 2)
    variance = np.where(blocks(walking, size).all(axis=1), TWIST_ERROR_DEG["walking"] ** 2, standing)
    steps_rad = np.diff(outline.tracks["pelvis"].heading_rad, prepend=np.nan)
    turned_deg = np.degrees(
        blocks(np.nan_to_num((steps_rad + np.pi) % (2 * np.pi) - np.pi), size).sum(axis=1)
    )
    noise = (GAIN_ERROR * turned_deg) ** 2 + RESTART_ERROR_DEG**2 * blocks(restarts, size).any(axis=1)
    known = np.isfinite(turns)
    twist_deg = np.where(known, np.angle(turns, deg=True), 0)
    nothing = np.full(len(turns), np.inf)
    return _Evidence(
        minutes, twist_deg, np.where(known, variance, np.inf), np.zeros(len(turns)), nothing, noise
    )


def _with_shared(evidence: _Evidence, shared: SharedMotion, track_deg: FloatArray) -> _Evidence:
    """Add the shared motion, less the constant that the sensors' yaws on the body put into it."""
    early = np.abs(evidence.minutes) < RATE_SEARCH_S / 60
    levelled = shared.turned(-np.radians(track_deg))
    fit = fit_heading(SharedMotion(levelled.products[early]) if levelled.products[early].any() else levelled)
    heading_deg, error_deg = np.degrees(block_headings(shared, fit.lever_m))
    useful = error_deg < USEFUL_SHARED_ERROR_DEG
    if useful.sum() < 5:
        return evidence
    # The track is surest near the neutral pose.
    weights = (error_deg**-2.0 / (1 + (evidence.minutes / 15) ** 2))[useful]
    offsets_deg = _wrap(heading_deg - track_deg)[useful]
    offset_deg = np.angle(weights @ np.exp(1j * np.radians(offsets_deg)), deg=True)
    for _ in range(5):
        off_deg = _wrap(offsets_deg - offset_deg)
        offset_deg += np.average(off_deg, weights=weights / (1 + (off_deg / 4) ** 2) ** 2)
    variance = np.where(useful, 2 * error_deg**2, np.inf)
    e = evidence
    return _Evidence(
        e.minutes, e.twist_deg, e.twist_variance, heading_deg - offset_deg, variance, e.heading_noise
    )


def _starting_rate(evidence: _Evidence) -> float:
    """The line through the neutral pose that the twist keeps coming back to."""
    near = np.abs(evidence.minutes) < RATE_SEARCH_S / 60
    minutes = evidence.minutes[near]
    off_deg = _wrap(evidence.twist_deg[near] - RATES_DEG_MIN[:, None] * minutes)
    votes = np.exp(-0.5 * (off_deg / UNTWISTED_DEG) ** 2) * TWIST_ERROR_DEG["other"] ** 2
    votes /= evidence.twist_variance[near]
    # A line gains more by being met in every minute than by crossing one long twist.
    periods = np.floor(minutes)
    score = np.log1p(np.add.reduceat(votes, np.flatnonzero(np.diff(periods, prepend=np.nan)), axis=1)).sum(
        axis=1
    )
    return float(RATES_DEG_MIN[(score - np.log1p((RATES_DEG_MIN / USUAL_RATE_DEG_MIN) ** 2)).argmax()])


def _follow(evidence: _Evidence, anchor: int, rate_deg_min: float) -> tuple[FloatArray, FloatArray]:
    """Filter away from the neutral pose both ways, judging each block by the track so far."""
    track_deg, variance = np.zeros((2, len(evidence.minutes)))
    for rows in (slice(anchor, None, -1), slice(anchor, None)):
        states = _filter(evidence, rows, rate_deg_min, None)
        track_deg[rows], variance[rows] = states[:, 0], states[:, 2]
    return track_deg, variance


def _smooth(
    evidence: _Evidence, anchor: int, rate_deg_min: float, track_deg: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Judge each block by the whole track, and let later blocks correct earlier ones."""
    smoothed_deg, variance = np.zeros((2, len(track_deg)))
    for rows in (slice(anchor, None, -1), slice(anchor, None)):
        states = _filter(evidence, rows, rate_deg_min, track_deg[rows])
        smoothed_deg[rows], variance[rows] = _backward_pass(states, np.diff(evidence.minutes[rows]))
    return smoothed_deg, variance


def _filter(evidence: _Evidence, rows: slice, rate: float, guide_deg: FloatArray | None) -> FloatArray:
    """Per block: heading, rate and their covariance (hh, hr, rr), then the same five as predicted.

    Plain floats, because NumPy's overhead on 2 by 2 matrices would cost seconds per shift.
    """
    e = evidence
    columns = (e.minutes, e.twist_deg, e.twist_variance, e.shared_deg, e.shared_variance, e.heading_noise)
    guides = [None] * len(e.minutes[rows]) if guide_deg is None else guide_deg.tolist()
    heading, hh, hr, rr, now, doubt = 0.0, NEUTRAL_ERROR_DEG**2, 0.0, 0.7**2, 0.0, 0.0
    states = []
    for guide, minute, twist, twist_variance, shared, shared_variance, noise in zip(
        guides, *(column[rows].tolist() for column in columns), strict=True
    ):
        step, now = minute - now, minute
        heading += rate * step
        hh += step * (2 * hr + step * rr) + HEADING_WALK_DEG**2 * abs(step) + noise
        hr += step * rr
        rr += RATE_WALK_DEG_MIN**2 * abs(step)
        if shared_variance < np.inf:
            # Shared motion that disagrees the same way again and again means that a heading has jumped.
            off = (shared - heading + 180) % 360 - 180
            doubt = 0.7 * doubt + max(-3.0, min(3.0, off / (hh + shared_variance) ** 0.5))
            if abs(doubt) > 6:
                hh, doubt = hh + off * off, 0.0
        predicted = (heading, rate, hh, hr, rr)
        for measured, variance, is_twist in ((shared, shared_variance, False), (twist, twist_variance, True)):
            if variance == np.inf:
                continue
            centre, slack = (heading, hh) if guide is None else (guide, 0.0)
            off = (measured - centre + 180) % 360 - 180
            if is_twist:
                trust = 1 / (1 + (off * off / (4 * (UNTWISTED_DEG**2 + slack))) ** 4)
            else:
                trust = 1 / (1 + off * off / (4 * (variance + slack)))
            gain = trust / (trust * hh + variance)
            change = gain * (centre + off - heading)
            heading, rate = heading + hh * change, rate + hr * change
            hh, hr, rr = hh - gain * hh * hh, hr - gain * hh * hr, rr - gain * hr * hr
        states.append((heading, rate, hh, hr, rr, *predicted))
    return np.array(states)


def _backward_pass(states: FloatArray, steps: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Rauch, Tung and Striebel's smoother: the heading and its variance."""
    rows = states.tolist()
    heading, rate, hh, hr, rr = rows[-1][:5]
    smoothed = [(heading, hh)]
    for row, later, step in zip(rows[-2::-1], rows[:0:-1], steps[::-1].tolist(), strict=True):
        h, r, fhh, fhr, frr = row[:5]
        ph, pr, phh, phr, prr = later[5:]
        det = phh * prr - phr * phr
        top, bottom = fhh + step * fhr, fhr + step * frr
        a, b = (top * prr - fhr * phr) / det, (fhr * phh - top * phr) / det
        c, d = (bottom * prr - frr * phr) / det, (frr * phh - bottom * phr) / det
        heading, rate = h + a * (heading - ph) + b * (rate - pr), r + c * (heading - ph) + d * (rate - pr)
        dhh, dhr, drr = hh - phh, hr - phr, rr - prr
        hh = fhh + a * a * dhh + 2 * a * b * dhr + b * b * drr
        hr = fhr + a * c * dhh + (a * d + b * c) * dhr + b * d * drr
        rr = frr + c * c * dhh + 2 * c * d * dhr + d * d * drr
        smoothed.append((heading, max(hh, 0.0)))
    heading_deg, variance = np.array(smoothed[::-1]).T
    return heading_deg, variance


def _wrap(angle_deg: FloatArray) -> FloatArray:
    return (angle_deg + 180) % 360 - 180
