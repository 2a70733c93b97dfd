"""A Kalman smoother of a heading and its rate, which weighs each clue by how near the track it lies.

It works in plain floats, because NumPy's overhead on 2 by 2 matrices would cost seconds per shift.
"""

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
HELD_MINUTES = 1.5
# After this many refused steps in a row, some two minutes of walking, it is the track that is wrong.
LOST_AFTER_BLOCKS = 30


@dataclass(frozen=True, eq=False)
class Clue:
    """A reading of the heading per block. Its variance is infinite where there is no reading.

    A "direct" clue measures the heading itself. A "rest" or a "step" is a twist at rest or in stepping,
    and holds only if that twist is near zero. The "middle" of a swinging twist stands in where it lies
    nearer than any rest.
    """

    kind: Literal["direct", "middle", "rest", "step"]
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
        track_deg[rows] = [state[0] for state in _filter(timeline, clues, rows, None)]
    return track_deg


def smooth(timeline: Timeline, clues: Sequence[Clue], guide_deg: FloatArray) -> FloatArray:
    """The track, judging each clue by `guide_deg` and letting later clues correct earlier blocks."""
    track_deg = np.zeros(len(guide_deg))
    for rows in timeline.halves:
        states = _filter(timeline, clues, rows, guide_deg[rows])
        track_deg[rows] = _backward_pass(states, np.diff(timeline.minutes[rows]).tolist())
    return track_deg


class _Judge:
    """Decides what each clue is worth, from its offset from the track and from the clues before it."""

    def __init__(self) -> None:
        self.minute = self.nearest_deg = self.level_deg = self.level_since = self.doubt = self.lost_deg = 0.0
        self.refused_steps = 0

    def advance(self, minute: float) -> float:
        """Move on to a block, and return by how much the track is believed to have gone astray."""
        self.nearest_deg += FORGETTING_DEG_MIN * abs(minute - self.minute)
        self.minute, lost_deg, self.lost_deg = minute, self.lost_deg, 0.0
        return lost_deg

    def weigh(self, kind: str, off_deg: float, variance: float, slack: float) -> tuple[float, float]:
        """How far off the clue says the track is, and the trust in that, from 0 to 1."""
        if kind == "direct":
            # Direct clues that disagree the same way again and again mean that a heading has jumped.
            self.doubt = 0.7 * self.doubt + max(-3.0, min(3.0, off_deg / (slack + variance) ** 0.5))
            if abs(self.doubt) > 6:
                self.lost_deg, self.doubt = off_deg, 0.0
            self.refused_steps = 0
            return off_deg, 1 / (1 + off_deg**2 / (4 * (variance + slack)))
        trust = 1 / (1 + (off_deg**2 / (4 * (UNTWISTED_DEG**2 + slack))) ** 4)
        if kind == "middle":
            return off_deg, trust * (abs(off_deg) <= self.nearest_deg + 1)
        self.nearest_deg = min(self.nearest_deg, abs(off_deg))
        self.refused_steps = 0 if trust > 0.5 else self.refused_steps + (kind == "step")
        if self.refused_steps > LOST_AFTER_BLOCKS:
            self.lost_deg, self.refused_steps = off_deg, 0
        if trust > 0.5 or abs(off_deg - self.level_deg) > 2 * UNTWISTED_DEG:
            self.level_deg, self.level_since = off_deg, self.minute
        elif abs(self.minute - self.level_since) < HELD_MINUTES:
            self.level_deg += 0.2 * (off_deg - self.level_deg)
        else:  # a twist held this long is a level of its own, and shows the drift as well as no twist does
            return off_deg - self.level_deg, 0.3
        return off_deg, trust


def _filter(
    timeline: Timeline, clues: Sequence[Clue], rows: slice, guide_deg: FloatArray | None
) -> list[tuple[float, ...]]:
    """Per block: heading, rate and their covariance (hh, hr, rr), then the same five as predicted."""
    minutes = timeline.minutes[rows].tolist()
    readings: list[list[tuple[str, float, float]]] = [[] for _ in minutes]
    for clue in clues:
        values, variances = clue.heading_deg[rows].tolist(), clue.variance[rows].tolist()
        for block in np.flatnonzero(np.isfinite(clue.variance[rows])).tolist():
            readings[block].append((clue.kind, values[block], variances[block]))
    guides = [None] * len(minutes) if guide_deg is None else guide_deg.tolist()
    heading, rate, judge = 0.0, timeline.starting_rate_deg_min, _Judge()
    hh, hr, rr = STARTING_HEADING_ERROR_DEG**2, 0.0, STARTING_RATE_ERROR_DEG_MIN**2
    states: list[tuple[float, ...]] = []
    for minute, added, guide, here in zip(
        minutes, timeline.added_variance[rows].tolist(), guides, readings, strict=True
    ):
        step, lost_deg = minute - judge.minute, judge.advance(minute)
        heading += rate * step
        hh += step * (2 * hr + step * rr) + HEADING_WALK_DEG**2 * abs(step) + added + lost_deg**2
        hr += step * rr
        rr += RATE_WALK_DEG_MIN**2 * abs(step) + STARTING_RATE_ERROR_DEG_MIN**2 * bool(lost_deg)
        predicted = (heading, rate, hh, hr, rr)
        for kind, measured, variance in here:
            centre, slack = (heading, hh) if guide is None else (guide, 0.0)
            off_deg, trust = judge.weigh(kind, (measured - centre + 180) % 360 - 180, variance, slack)
            gain = trust / (trust * hh + variance)
            change = gain * (centre + off_deg - heading)
            heading, rate = heading + hh * change, rate + hr * change
            hh, hr, rr = hh - gain * hh * hh, hr - gain * hh * hr, rr - gain * hr * hr
        states.append((heading, rate, hh, hr, rr, *predicted))
    return states


def _backward_pass(states: list[tuple[float, ...]], steps: list[float]) -> list[float]:
    """Rauch, Tung and Striebel's smoother."""
    heading, rate = states[-1][:2]
    smoothed = [heading]
    for state, later, step in zip(states[-2::-1], states[:0:-1], steps[::-1], strict=True):
        filtered_heading, filtered_rate, hh, hr, rr = state[:5]
        heading_off, rate_off = heading - later[5], rate - later[6]
        phh, phr, prr = later[7:]
        determinant = phh * prr - phr * phr
        first = (prr * heading_off - phr * rate_off) / determinant
        second = (phh * rate_off - phr * heading_off) / determinant + step * first
        heading, rate = filtered_heading + hh * first + hr * second, filtered_rate + hr * first + rr * second
        smoothed.append(heading)
    return smoothed[::-1]
