"""One heading for the pelvis and the thorax, from the first sample to the last."""

from dataclasses import dataclass, field

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, IntArray, runs
from trunkml.kinematics.heading.drift import Drift, creep_deg, track_drift
from trunkml.kinematics.heading.shared_motion import SharedMotion, shared_motion
from trunkml.kinematics.notices import spans_s
from trunkml.kinematics.outline import Outline
from trunkml.kinematics.rotations import wrap_rad

USUAL_TWIST_OVER_S = 120.0
# No trunk twists this far between two outline rows from rest to rest, or for good during a gap.
JUMP_DEG = 50.0
RESTART_WITHIN_S = 0.15  # the outline places a restart no closer, so rows this near are left out
DOUBTFUL_AFTER_S = 300.0
CREEP_DEG = 15.0


@dataclass(frozen=True, eq=False)
class HeadingError:
    """How far the thorax's world is turned from the pelvis's: a constant between restarts, plus drift."""

    restarts_s: FloatArray
    offsets_rad: FloatArray
    drift: Drift | None = None
    # The spans in which a twist may be drift: one that is held for long, or one that only ever grows.
    unconfirmed_s: FloatArray = field(default_factory=lambda: np.empty((0, 2)))
    creeping: bool = False

    def at_rad(self, time_s: FloatArray) -> FloatArray:
        offset_rad = np.full(len(time_s), self.offsets_rad[0])
        if len(self.restarts_s):
            earlier, later = (
                np.searchsorted(self.restarts_s, time_s + side * RESTART_WITHIN_S) for side in (-1, 1)
            )
            offset_rad = np.where(earlier == later, self.offsets_rad[earlier], np.nan)
        return offset_rad + self.drift.at_rad(time_s) if self.drift else offset_rad


def heading_error(
    outline: Outline, walking: BoolArray, anchor_s: float, fused: BoolArray, correct_drift: bool
) -> tuple[HeadingError, SharedMotion | None]:
    """For an outline whose twist is zero at `anchor_s`. The shared motion has the error taken out.

    `fused` marks the rows in which every sensor that is fused here had data: fusion starts afresh, in
    an arbitrary heading, after each hole in it.
    """
    starts, offsets_rad = _restarts(outline, fused, anchor_s)
    restarts_s = outline.time_s[starts] - 0.5 / outline.rate_hz
    if len(starts):
        stitched_rad = HeadingError(restarts_s, offsets_rad).at_rad(outline.time_s)
        outline = outline.with_upper(outline.upper.turned(-stitched_rad))
    restarted = np.isin(np.arange(len(outline.time_s)), starts)
    shared = shared_motion(outline)
    drift = track_drift(outline, shared, walking, restarted, anchor_s) if correct_drift else None
    if drift is None:
        return HeadingError(
            restarts_s, offsets_rad, creeping=correct_drift and abs(creep_deg(outline)) >= CREEP_DEG
        ), shared
    known = np.interp(drift.time_s, outline.time_s, np.isfinite(outline.twist_rad)) > 0.5
    spans = spans_s(~drift.confirmed & known, drift.time_s)
    error = HeadingError(restarts_s, offsets_rad, drift, spans[np.ptp(spans, axis=1) > DOUBTFUL_AFTER_S])
    return error, shared and shared.turned(-np.radians(drift.heading_deg[1:-1]))


def usual_twist_rad(twist_rad: FloatArray) -> float:
    """The most common of some twists; zero if there are none."""
    known = twist_rad[np.isfinite(twist_rad)]
    if not len(known):
        return 0.0
    tried = known[:: len(known) // 100 + 1]
    centre = np.angle(np.exp(1j * known).mean())
    # The wide bell settles ties, as between equal twists to either side.
    closeness = np.exp(-0.5 * (wrap_rad(known - tried[:, None]) / np.radians(5)) ** 2)
    best = (closeness.sum(axis=1) * np.exp(-0.5 * (wrap_rad(tried - centre) / np.radians(25)) ** 2)).argmax()
    return float(tried[best] + np.average(wrap_rad(known - tried[best]), weights=closeness[best]))


def _restarts(outline: Outline, fused: BoolArray, anchor_s: float) -> tuple[IntArray, FloatArray]:
    """The rows at which the heading starts afresh, and an offset for each stretch they divide."""
    twist_rad, reach = outline.twist_rad, outline.rows(USUAL_TWIST_OVER_S)
    upright = np.all([np.abs(track.tilt_deg) < 100 for track in outline.tracks.values()], axis=0)
    steps_deg = np.abs(np.degrees(wrap_rad(np.diff(twist_rad))))
    around_deg = np.convolve(np.nan_to_num(steps_deg), [1, 1, 0, 1, 1])[2:-2]
    jumps = (steps_deg > JUMP_DEG) & (steps_deg > 3 * around_deg) & upright[1:] & upright[:-1]
    certain = np.union1d(runs(fused)[1:, 0], np.flatnonzero(jumps) + 1)
    possible = np.union1d(certain, runs(np.isfinite(twist_rad))[1:, 0])
    starts, offsets_rad = [], [0.0]
    stitched = twist_rad.copy()
    for start, stop in zip(possible, np.append(possible[1:], len(twist_rad)), strict=False):
        before = stitched[max(0, start - 5 * reach) : start]
        change_rad = wrap_rad(
            np.array(
                usual_twist_rad(twist_rad[start:stop][:reach] - offsets_rad[-1])
                - usual_twist_rad(before[np.isfinite(before)][-reach:])
            )
        )
        if start in certain or abs(change_rad) > np.radians(JUMP_DEG):
            starts.append(start)
            offsets_rad.append(offsets_rad[-1] + float(change_rad))
        stitched[start:stop] -= offsets_rad[-1]
    rows = np.array(starts, dtype=int)
    return rows, np.array(offsets_rad) - offsets_rad[
        np.searchsorted(outline.time_s[rows], anchor_s, side="right")
    ]
