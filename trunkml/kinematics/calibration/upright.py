"""When the person is upright. Standing and walking show it; failing those, where they keep returning to."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from trunkml.activity.seconds import apart_deg, usual_up
from trunkml.activity.stillness import STILL_DEG, WINDOW_S
from trunkml.arrays import BoolArray, FloatArray, IntArray, blocks, lasting, moving_mean
from trunkml.kinematics import rotations
from trunkml.kinematics.outline import Outline

LONGEST_S = 3.0
OPENING_S = 5.0
LEAST_REST_S = 1.0
# People stand within this of how they walk, and walk this much further forward than they stand.
STANDING_WITHIN_DEG, WALKING_LEAN_DEG = 15.0, 4.0
LEAST_STANDING_S = 10.0
NEAR_WALKING_S = 15.0
# People lean forward to work, so upright lies toward the back of their standing postures.
UPRIGHT_QUANTILE = 0.25
# An opening stand is the pose that was asked for, unless it is this far from that, or this far ahead.
OPENING_WITHIN_DEG, OPENING_AHEAD_DEG = 7.0, 3.0
SAME_POSTURE_DEG = 6.0
# A sensor on an upright upper back leans forward by about this much; one on the sternum leans back.
THORAX_LEAN_DEG = (10.0, 22.0)
CANDIDATES = 300
COMPARED_WINDOWS = 4000
RIVAL_WITHIN = 1.0
USUAL_TWIST_WITHIN_S = 90.0

Basis = Literal["standing", "walking", "rests", "movement", "unclear"]


@dataclass(frozen=True, eq=False)
class Moments:
    """An outline in half seconds.

    `up` has a row per moment and sensor; `motion_deg` is the sway
    and the twisting within each together, and NaN if it is unusable.
    """

    size: int
    up: FloatArray
    twist_deg: FloatArray
    sway_deg: FloatArray
    motion_deg: FloatArray

    @property
    def known(self) -> IntArray:
        return np.flatnonzero(np.isfinite(self.motion_deg))

    def throughout(self, rows: BoolArray) -> BoolArray:
        return blocks(rows, self.size).all(axis=1) & np.isfinite(self.motion_deg)


@dataclass(frozen=True)
class Upright:
    """From moment `first` to `last`, and by how much the true upright may differ."""

    first: int
    last: int
    basis: Basis
    doubt_deg: float


def moments_of(outline: Outline) -> Moments:
    size = min(outline.rows(WINDOW_S), len(outline.time_s))
    up = np.stack([rotations.normalise(track.mean_up(size)) for track in outline.tracks.values()], axis=1)
    twist_deg, twisting_deg = _twist_deg(outline, size)
    swaying_deg = np.max([track.sway_deg(size) for track in outline.tracks.values()], axis=0)
    return Moments(size, up, twist_deg, swaying_deg, np.hypot(swaying_deg, twisting_deg))


def upright_from_standing(
    moments: Moments, forward: FloatArray, walking: BoolArray, standing: BoolArray, undecided: BoolArray
) -> Upright:
    """Moments that are `undecided` between sitting and standing count if they are near a walk."""
    walked_up = usual_up(moments.up[walking])
    ahead_deg, aside_deg = _tilts_deg(moments.up, walked_up, forward)
    tilt_deg = np.hstack([ahead_deg, aside_deg])
    calm = (np.hypot(ahead_deg, aside_deg).max(axis=1) < STANDING_WITHIN_DEG) & (
        moments.motion_deg < 2.5 * STILL_DEG
    )
    near_walk = moving_mean(walking.astype(float), round(NEAR_WALKING_S / WINDOW_S)) > 0
    opening = np.arange(len(calm)) < moments.known[0] + OPENING_S / WINDOW_S
    stood = np.flatnonzero(calm & (standing | (undecided & near_walk)))
    opened = np.flatnonzero(calm & opening & (moments.motion_deg < STILL_DEG))[:2]
    if len(stood) * WINDOW_S < LEAST_STANDING_S:
        rests = opened if len(opened) else stood
        if len(rests):
            return _around(moments, rests[moments.motion_deg[rests].argmin()], "standing", 3.0)
        return _from_walking(moments, walking, tilt_deg)
    usual_deg = np.append(
        np.quantile(ahead_deg[stood], UPRIGHT_QUANTILE, axis=0), np.median(aside_deg[stood], axis=0)
    )
    if len(forward) > 1 and near_walk[stood].any():  # a slouch that passed for standing would tip the pelvis
        usual_deg[0] = np.median(ahead_deg[stood[near_walk[stood]], 0])
    # Half the spread of the more upright half of standing.
    spread_deg = float(np.ptp(np.quantile(ahead_deg[stood, -1], (0.05, 0.5))) / 2)
    off_deg = (tilt_deg - usual_deg).reshape(len(calm), 2, -1)
    for first in opened[-1:]:
        if np.abs(off_deg[first]).max() < OPENING_WITHIN_DEG and off_deg[first, 0, -1] < OPENING_AHEAD_DEG:
            return _around(moments, first, "standing", max(spread_deg, abs(off_deg[first, 0, -1]) / 2))
    misfit = np.linalg.norm(off_deg[stood], axis=(1, 2)) + moments.motion_deg[stood]
    nearest = stood[np.argsort(misfit)[:CANDIDATES]]
    best = nearest[(np.sort(misfit)[:CANDIDATES] + np.abs(_twisted_deg(moments, nearest)) / 2).argmin()]
    return _around(moments, best, "standing", max(spread_deg, abs(off_deg[best, 0, -1])))


def _from_walking(moments: Moments, walking: BoolArray, tilt_deg: FloatArray) -> Upright:
    """The few strides that are most like the whole walk."""
    reach = round(LONGEST_S / WINDOW_S / 2)
    misfit = np.linalg.norm(moving_mean(np.nan_to_num(tilt_deg, nan=90), reach), axis=1)
    misfit += 90 * moving_mean((~walking).astype(float), reach)
    best = reach + int(misfit[reach:-reach].argmin())
    return Upright(best - reach, best + reach, "walking", WALKING_LEAN_DEG)


def _tilts_deg(up: FloatArray, centre: FloatArray, forward: FloatArray) -> tuple[FloatArray, FloatArray]:
    """How far each sensor leans from its `centre` in each moment: forward, and to the side."""
    left = rotations.normalise(np.cross(centre, forward))
    ahead, aside, along = (
        np.einsum("msi,si->ms", up, axis) for axis in (np.cross(centre, left), left, centre)
    )
    return np.degrees(np.arctan2(ahead, along)), np.degrees(np.arcsin(aside.clip(-1, 1)))


def _centrality(moments: Moments, forward: FloatArray, candidates: IntArray) -> FloatArray:
    """Movement swings about upright, though further forward than back. A pause at its end is far off."""
    known = moments.known
    ahead_deg, aside_deg = _tilts_deg(moments.up, usual_up(moments.up[known]), forward)
    curved_deg = ahead_deg[:, -1] - ahead_deg[:, 0]
    off_deg = [
        values[candidates] - np.quantile(values[known], share)
        for values, share in ((ahead_deg[:, -1], 0.35), (curved_deg, 0.25), (aside_deg[:, -1], 0.5))
    ]
    return -np.log1p(np.nan_to_num(np.linalg.norm(off_deg, axis=0) / SAME_POSTURE_DEG) ** 3)


def _familiarity(up: FloatArray, candidates: IntArray, known: IntArray) -> FloatArray:
    """People spend time in neutral, and above all they keep coming back to it, or through it."""
    others = up[known[:: len(known) // COMPARED_WINDOWS + 1]]
    cosines = up[candidates].transpose(1, 0, 2) @ others.transpose(1, 2, 0)
    near = cosines.min(axis=0) > np.cos(np.radians(SAME_POSTURE_DEG))
    visits = near[:, 0] + (near[:, 1:] & ~near[:, :-1]).sum(axis=1)
    return 0.7 * np.log(near.mean(axis=1) + 0.03) + 0.6 * np.log(np.clip(visits, 1, 10))


def _uprightness(leaning_deg: FloatArray, candidates: IntArray, rests: IntArray) -> FloatArray:
    """A posture is bent if the sensor leans far, or if the person also rests well behind it."""
    usual_deg, spread_deg = THORAX_LEAN_DEG
    score = -0.5 * ((leaning_deg[candidates] - usual_deg) / spread_deg) ** 2
    if len(rests):
        behind_deg = leaning_deg[candidates] - min(
            np.quantile(leaning_deg[rests], 0.1), leaning_deg[rests[0]]
        )
        score -= 4 * np.clip((behind_deg - 15) / 20, 0, 1)
    return score


def upright_from_returns(moments: Moments, forward: FloatArray) -> Upright:
    """The posture that the person keeps returning to: a rest, or the middle of ceaseless movement."""
    known, up, motion_deg = moments.known, moments.up, moments.motion_deg
    slices = np.array_split(known, min(CANDIDATES, len(known)))
    candidates = np.union1d(known[:20], [part[motion_deg[part].argmin()] for part in slices])
    # The pause at the end of a bend is still too, but too brief to be a rest.
    rests = np.flatnonzero(lasting(motion_deg < STILL_DEG, LEAST_REST_S / WINDOW_S))
    leaning_deg = lean_deg(up[:, -1], forward[-1])
    early = known[: round(OPENING_S / WINDOW_S)]
    ahead_deg = leaning_deg[early] - np.quantile(leaning_deg[known], 0.3)
    central = early[
        np.maximum(apart_deg(up[early, -1], usual_up(up[known, -1])), ahead_deg) < 2 * SAME_POSTURE_DEG
    ]
    # An opening rest may be brief, if it lies in the middle of what follows.
    openings = np.union1d(np.intersect1d(rests, early), central[motion_deg[central] < STILL_DEG])
    ceaseless = len(rests) < 0.25 * len(known) and not len(openings)
    if ceaseless and known[0] in central and motion_deg[known[0]] < 4 * STILL_DEG:  # it set off at once
        return _around(moments, known[0], "rests", float(motion_deg[known[0]]))
    score = _familiarity(up, candidates, known) + _opening(moments, candidates, [*openings, known[0]][0])
    if ceaseless:
        score += _centrality(moments, forward, candidates) - 0.2 * _unrest(moments.sway_deg[candidates])
    else:
        score += _uprightness(leaning_deg, candidates, rests)
        score -= np.minimum(np.abs(_twisted_deg(moments, candidates)) / 15, 1) + 2 * _unrest(
            motion_deg[candidates]
        )
    best, rivals = candidates[score.argmax()], candidates[score > score.max() - RIVAL_WITHIN]
    doubt_deg = max(float(apart_deg(up[rivals, -1], up[best, -1]).max()), float(moments.sway_deg[best]))
    if moments.sway_deg[best] > 6 * STILL_DEG:
        return _around(moments, best, "unclear", doubt_deg)
    if ceaseless and (best - known[0]) * WINDOW_S > LEAST_REST_S:
        return _around(moments, best, "movement", max(doubt_deg, SAME_POSTURE_DEG))
    return _around(moments, best, "rests", doubt_deg)


def _unrest(motion_deg: FloatArray) -> FloatArray:
    return np.log1p((motion_deg / STILL_DEG) ** 2)


def _opening(moments: Moments, candidates: IntArray, opening: int) -> FloatArray:
    """Most protocols start at rest, in the first posture that is held."""
    first = moments.known[0]
    moved_on = apart_deg(moments.up[candidates], moments.up[opening]).max(axis=1) > 12
    worth = 3.5 / (1 + (moments.motion_deg[opening] / (2 * STILL_DEG)) ** 2)
    return (
        worth
        * ~moved_on
        * np.exp(-(candidates - first) * WINDOW_S / 6)
        / (1 + _unrest(moments.motion_deg[candidates]))
    )


def _twisted_deg(moments: Moments, candidates: IntArray) -> FloatArray:
    """The twist of each, against the usual one in the minutes around it."""
    reach, twist_deg = round(USUAL_TWIST_WITHIN_S / WINDOW_S), moments.twist_deg
    return twist_deg[candidates] - [
        np.median(twist_deg[max(0, index - reach) : index + reach]) for index in candidates
    ]


def _around(moments: Moments, best: int, basis: Basis, doubt_deg: float) -> Upright:
    same = (apart_deg(moments.up, moments.up[best]).max(axis=1) < 1) & (moments.motion_deg < STILL_DEG)
    same &= np.abs(moments.twist_deg - moments.twist_deg[best]) < 1
    return Upright(*_extent(same, int(best)), basis, doubt_deg)


def lean_deg(up: FloatArray, forward: FloatArray) -> FloatArray:
    return -np.degrees(np.arcsin(np.clip(up @ forward, -1, 1)))


def _twist_deg(outline: Outline, size: int) -> tuple[FloatArray, FloatArray]:
    """Per window, the turn between the sensors since the start, and its spread."""
    if not outline.paired:
        return np.zeros(len(outline.time_s) // size), np.zeros(len(outline.time_s) // size)
    turned = []
    for track in outline.tracks.values():
        steps = rotations.multiply(track.orientation[1:], rotations.inverse(track.orientation[:-1]))
        turned.append(np.concatenate([[0], np.nancumsum(rotations.twist_rad(steps))]))
    twist_deg = blocks(np.degrees(turned[-1] - turned[0]), size)
    return twist_deg.mean(axis=1), twist_deg.std(axis=1)


def _extent(alike: BoolArray, index: int) -> tuple[int, int]:
    """The first and last of the windows around `index` that are alike."""
    first = last = index
    most = round(LONGEST_S / WINDOW_S) - 1
    while last - first < most and last + 1 < len(alike) and alike[last + 1]:
        last += 1
    while last - first < most and first > 0 and alike[first - 1]:
        first -= 1
    return first, last
