"""One heading for the pelvis and the thorax, from the first sample to the last."""

from dataclasses import dataclass

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, IntArray, runs
from trunkml.errors import Notice
from trunkml.kinematics.heading.drift import Drift, track_drift
from trunkml.kinematics.heading.shared_motion import SharedMotion, shared_motion
from trunkml.kinematics.notices import span_notices, spans_s
from trunkml.kinematics.outline import Outline
from trunkml.kinematics.rotations import wrap_rad

USUAL_TWIST_OVER_S = 120.0
# No trunk twists this far between two outline rows from rest to rest, or for good during a gap.
JUMP_DEG = 50.0
RESTART_WITHIN_S = 0.15  # the outline places a restart no closer, so rows this near are left out
DOUBTFUL_AFTER_S = 300.0


@dataclass(frozen=True, eq=False)
class HeadingError:
    """How far the thorax's world is turned from the pelvis's: a constant between restarts, plus drift."""

    restarts_s: FloatArray
    offsets_rad: FloatArray
    drift: Drift | None = None
    assumptions: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()

    def at_rad(self, time_s: FloatArray) -> FloatArray:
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
    message = (
        "the heading between the sensors began afresh; the usual twist that follows was taken as unchanged"
    )
    spans = np.column_stack([restarts_s, np.append(restarts_s[1:], outline.time_s[-1])[: len(starts)]])
    notices = span_notices("heading_restart", message, None, spans)
    if len(starts):
        stitched_rad = HeadingError(restarts_s, offsets_rad).at_rad(outline.time_s)
        outline = outline.with_tracks(thorax=outline.tracks["thorax"].turned(-stitched_rad))
    shared = shared_motion(outline)
    drift, assumption = None, "Drift of the heading between the sensors was not corrected."
    if correct_drift:
        restarted = np.isin(np.arange(len(outline.time_s)), starts)
        drift = track_drift(outline, shared, walking, restarted, anchor_s)
        assumption = "The recording is too short for heading drift to be estimated; none was assumed."
        notices += [] if drift else _creep_notices(outline)
    if drift:
        shared = shared and shared.turned(-np.radians(drift.heading_deg))
        rate_deg_min = np.abs(np.diff(drift.heading_deg)).sum() / np.ptp(drift.time_s) * 60
        assumption = (
            f"Heading drift between the sensors, about {rate_deg_min:.1f} degrees a minute, was corrected "
            "on the assumption that the person keeps returning to an untwisted posture."
        )
        known = np.interp(drift.time_s, outline.time_s, np.isfinite(outline.twist_rad)) > 0.5
        spans = spans_s(~drift.confirmed & known, drift.time_s)
        message = "a twist this long cannot be told from a shift of heading; it was taken as real"
        notices += span_notices(
            "heading_doubtful", message, None, spans[np.ptp(spans, axis=1) > DOUBTFUL_AFTER_S]
        )
    return HeadingError(restarts_s, offsets_rad, drift, (assumption,), tuple(notices)), shared


def _creep_notices(outline: Outline) -> list[Notice]:
    """In a trial too short to track, a twist that grows steadily throughout is most likely gyroscope bias."""
    known = np.isfinite(outline.twist_rad)
    if known.sum() < max(outline.rows(5), 5):
        return []
    time_s, twist_deg = outline.time_s[known], np.degrees(np.unwrap(outline.twist_rad[known]))
    growth_deg = np.diff([np.median(part) for part in np.array_split(twist_deg, 5)])
    if abs(growth_deg.sum()) < 15 or (growth_deg / growth_deg.sum()).min() < 0.1:
        return []
    message = "rotation grows steadily throughout, which suggests heading drift: record a few seconds of rest"
    return [Notice("heading_doubtful", message, None, float(time_s[0]), float(time_s[-1]))]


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
