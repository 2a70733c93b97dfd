"""A Kalman smoother of a heading and its rate, which weighs each clue by how near the track it lies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trunkml.arrays import FloatArray

HEADING_WALK_DEG = 0.4  # per root minute
RATE_WALK_DEG_MIN = 0.35  # per root minute
STARTING_HEADING_ERROR_DEG = 1.5
STARTING_RATE_ERROR_DEG_MIN = 0.7
# How closely twists near zero gather; one further off than about three of these counts as real.
UNTWISTED_DEG = 2.5
FORGETTING_DEG_MIN = 6.0
# The weight of refused clues after which the track is what is wrong: some two minutes of walking.
LOST_AFTER = 2.0


@dataclass(frozen=True, eq=False)
class Clue:
    """A reading of the heading per block. Its variance is infinite where there is no reading.

    A "direct" clue measures the heading itself. A "rest" is a twist at rest, and holds only if that
    twist is near zero. The "middle" of a swinging twist stands in where it lies nearer than any rest.
    """

    kind: Literal["direct", "middle", "rest"]
    heading_deg: FloatArray
    variance: FloatArray


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each block's minutes from the neutral pose, and the variance that its events add to the heading."""

    minutes: FloatArray
    added_variance: FloatArray
    starting_rate_deg_min: float

    @property
    def halves(self) -> tuple[slice, slice]:
        """The blocks from the neutral pose backward, and from it forward."""
        anchor = int(np.abs(self.minutes).argmin())
        return slice(anchor, None, -1), slice(anchor, None)


def follow(timeline: Timeline, clues: Sequence[Clue]) -> FloatArray:
    """A first track, judging each clue by the track so far."""
    track_deg = np.zeros(len(timeline.minutes))
    for rows in timeline.halves:
        track_deg[rows] = _filter(timeline, clues, rows, None)[:, 0]
    return track_deg


def smooth(timeline: Timeline, clues: Sequence[Clue], guide_deg: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The track and its standard error, judging each clue by `guide_deg` and using later clues too."""
    track_deg, variance = np.zeros((2, len(guide_deg)))
    for rows in timeline.halves:
        states = _filter(timeline, clues, rows, guide_deg[rows])
        track_deg[rows], variance[rows] = _backward_pass(states, np.diff(timeline.minutes[rows]))
    return track_deg, np.sqrt(variance)


def _filter(
    timeline: Timeline, clues: Sequence[Clue], rows: slice, guide_deg: FloatArray | None
) -> FloatArray:
    """Per block: heading, rate and their covariance (hh, hr, rr), then the same five as predicted.

    Plain floats, because NumPy's overhead on 2 by 2 matrices would cost seconds per shift.
    """
    minutes = timeline.minutes[rows].tolist()
    readings: list[list[tuple[float, float, str]]] = [[] for _ in minutes]
    for clue in sorted(clues, key=lambda clue: clue.kind):
        values, variances = clue.heading_deg[rows].tolist(), clue.variance[rows].tolist()
        for block in np.flatnonzero(np.isfinite(clue.variance[rows])).tolist():
            readings[block].append((values[block], variances[block], clue.kind))
    guides = [None] * len(minutes) if guide_deg is None else guide_deg.tolist()
    heading, rate, now = 0.0, timeline.starting_rate_deg_min, 0.0
    doubt = nearest_rest = refused = 0.0
    hh, hr, rr = STARTING_HEADING_ERROR_DEG**2, 0.0, STARTING_RATE_ERROR_DEG_MIN**2
    states = []
    for minute, added, guide, here in zip(
        minutes, timeline.added_variance[rows].tolist(), guides, readings, strict=True
    ):
        step, now = minute - now, minute
        heading += rate * step
        hh += step * (2 * hr + step * rr) + HEADING_WALK_DEG**2 * abs(step) + added
        hr += step * rr
        rr += RATE_WALK_DEG_MIN**2 * abs(step)
        if here and here[0][2] == "direct":
            # Direct clues that disagree the same way again and again mean that a heading has jumped.
            off = (here[0][0] - heading + 180) % 360 - 180
            doubt = 0.7 * doubt + max(-3.0, min(3.0, off / (hh + here[0][1]) ** 0.5))
            if abs(doubt) > 6:
                hh, doubt = hh + off * off, 0.0
        if refused > LOST_AFTER:
            hh, rr, refused = hh + nearest_rest**2, rr + STARTING_RATE_ERROR_DEG_MIN**2, 0.0
        predicted = (heading, rate, hh, hr, rr)
        nearest_rest += FORGETTING_DEG_MIN * abs(step)
        for measured, variance, kind in here:
            centre, slack = (heading, hh) if guide is None else (guide, 0.0)
            off = (measured - centre + 180) % 360 - 180
            if kind == "direct":
                trust = 1 / (1 + off * off / (4 * (variance + slack)))
            else:
                trust = 1 / (1 + (off * off / (4 * (UNTWISTED_DEG**2 + slack))) ** 4)
            if kind == "middle" and abs(off) > nearest_rest + 1:
                continue
            if kind == "rest":
                nearest_rest = min(nearest_rest, abs(off))
            refused = 0.0 if trust > 0.5 else refused + 1 / variance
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
