"""The neutral pose: found if it is not given, and checked against the rest of the recording if it is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from trunkml.activity.seconds import apart_deg
from trunkml.activity.stillness import STILL_DEG, WINDOW_S
from trunkml.arrays import FloatArray, finite_rows
from trunkml.errors import InputError
from trunkml.kinematics import rotations
from trunkml.kinematics.calibration.scene import Scene
from trunkml.kinematics.calibration.upright import (
    USUAL_TWIST_WITHIN_S,
    WALKING_LEAN_DEG,
    Basis,
    Moments,
    Upright,
    lean_deg,
    moments_of,
    upright_from_returns,
    upright_from_standing,
)
from trunkml.kinematics.outline import Outline

LEAST_WALKING_S = 6.0
CONTRADICTED_DEG = 15.0
RESTING_BEHIND_S = 1.5


@dataclass(frozen=True, eq=False)
class Neutral:
    """Each sensor's quaternion in the neutral pose, and the evidence on it.

    `doubt_deg`: how far upright may be off. `restless_deg`: how much each sensor moves in the pose.
    `contradicted_deg`: how far a given pose is from the upright that the rest of the recording shows.
    """

    span_s: tuple[float, float]
    basis: Basis | Literal["given", "lying"]
    anchor_s: float
    poses: Mapping[str, FloatArray]
    restless_deg: Mapping[str, float]
    doubt_deg: float = 0.0
    contradicted_deg: float = 0.0

    @property
    def guessed(self) -> bool:
        return self.basis in ("unclear", "lying")


def weakest_evidence(neutrals: Sequence[Neutral]) -> Literal["given", "walking", "rests", "guess"]:
    """Standing is told from sitting by the person's walk, so it counts as walking."""
    bases = {neutral.basis for neutral in neutrals}
    if any(neutral.guessed for neutral in neutrals):
        return "guess"
    return (
        "given" if bases <= {"given"} else "walking" if bases <= {"given", "standing", "walking"} else "rests"
    )


def find_neutral(
    scene: Scene, forward: Mapping[str, FloatArray], given_s: tuple[float, float] | None
) -> Neutral:
    outline, lying = scene.outline.only(*scene.main), scene.during("lying")
    moments, upper = moments_of(outline.without(lying | scene.during("cycling", "running"))), scene.main[-1]
    given = None if given_s is None else _pose_in(scene, given_s)
    if not len(moments.known):
        moments = moments_of(outline)
    if given and not len(moments.known):
        return given
    if not len(moments.known):
        raise InputError(
            f"the sensors never have {WINDOW_S:g} s of usable data together, so there is no neutral pose",
            "Check the recording with trunkml inspect.",
            scene.recording.name,
        )
    walking, *resting = (moments.throughout(scene.during(name)) for name in ("walking", "standing", "still"))
    forwards = np.array([forward[site] for site in scene.main])
    if scene.fitting.walked and walking.sum() * WINDOW_S >= LEAST_WALKING_S:
        upright = upright_from_standing(moments, forwards, walking, *resting)
    else:
        upright = upright_from_returns(moments, forwards)
    if given:
        return _checked(given, upper, forward[upper], moments, upright)

    first_s, last_s = outline.time_s[[upright.first * moments.size, (upright.last + 1) * moments.size - 1]]
    margin_s = 0.5 / outline.rate_hz if first_s == last_s else 0
    found = _pose_in(scene, (round(float(first_s - margin_s), 3), round(float(last_s + margin_s), 3)))
    if upright.basis == "walking":
        poses = {
            site: _straightened(pose, forward[site]) if site in scene.main else pose
            for site, pose in found.poses.items()
        }
        found = replace(found, poses=poses, restless_deg={})
    if upright.basis == "movement" and scene.have_headings(outline):
        found = replace(found, poses={**found.poses, upper: _untwisted(outline, found)})
    basis = "lying" if lying[upright.first * moments.size] else upright.basis
    return replace(found, basis=basis, doubt_deg=upright.doubt_deg)


def _pose_in(scene: Scene, span_s: tuple[float, float]) -> Neutral:
    """A further sensor without data there is left out."""
    recording, time_s = scene.recording, scene.recording.time_s
    rows = slice(np.searchsorted(time_s, span_s[0]), np.searchsorted(time_s, span_s[1], side="right"))
    place = f"neutral pose {span_s[0]:.12g} to {span_s[1]:.12g} s"
    if rows.start == rows.stop:
        remedy = f"Give --neutral within {time_s[0]:.12g} to {time_s[-1]:.12g} s."
        raise InputError("the recording has no samples there", remedy, recording.name, place)
    poses, restless_deg = {}, {}
    for site, sensor in recording.sensors.items():
        assert sensor.quaternion is not None
        held = sensor.quaternion[rows][finite_rows(sensor.quaternion[rows])]
        if len(held):
            poses[site] = rotations.mean(held)
            off_deg = apart_deg(rotations.up_in_own_axes(held), rotations.up_in_own_axes(poses[site]))
            restless_deg[site] = float(np.sqrt(np.mean(off_deg**2)))
        elif site in scene.main:
            cause = f"the {site} sensor has no usable data there, or is not worn"
            raise InputError(cause, "Give another --neutral.", recording.name, place)
    return Neutral(
        span_s, "given", float(np.mean(np.clip(span_s, time_s[0], time_s[-1]))), poses, restless_deg
    )


def _straightened(pose: FloatArray, forward: FloatArray) -> FloatArray:
    """A walking posture, less the forward lean of walking."""
    left = rotations.normalise(np.cross(rotations.up_in_own_axes(pose), forward))
    return rotations.multiply(
        pose, rotations.from_rotation_vector(-np.radians(WALKING_LEAN_DEG) * np.nan_to_num(left))
    )


def _untwisted(outline: Outline, neutral: Neutral) -> FloatArray:
    """The upper sensor's pose with the usual twist, for a trunk that was upright but in mid-turn."""
    near = np.abs(outline.time_s - neutral.anchor_s) < USUAL_TWIST_WITHIN_S
    lower, upper = (
        rotations.twist_rad(
            rotations.multiply(track.orientation[near], rotations.inverse(neutral.poses[site]))
        )
        for site, track in outline.tracks.items()
    )
    usual_rad = float(np.nanmedian(rotations.wrap_rad(upper - lower)))
    return rotations.multiply(rotations.about_vertical(usual_rad), neutral.poses[outline.upper_site])


def _checked(given: Neutral, site: str, forward: FloatArray, moments: Moments, upright: Upright) -> Neutral:
    """Walking can contradict a pose. So can resting well behind it, whereas work keeps people ahead of it."""
    up, seen = rotations.up_in_own_axes(given.poses[site]), moments.up[:, -1]
    off_deg = float(apart_deg(up, seen[upright.first : upright.last + 1].mean(axis=0)))
    resting = (moments.motion_deg < STILL_DEG) & (apart_deg(seen, seen[upright.first]) < CONTRADICTED_DEG / 2)
    ahead_deg = lean_deg(up, forward) - lean_deg(seen[upright.first], forward)
    rests_behind = ahead_deg > -off_deg / 2 and resting.sum() * WINDOW_S >= RESTING_BEHIND_S
    contradicted = off_deg > CONTRADICTED_DEG and (upright.basis in ("standing", "walking") or rests_behind)
    doubt_deg = off_deg if contradicted else given.restless_deg[site]
    return replace(given, doubt_deg=doubt_deg, contradicted_deg=off_deg if contradicted else 0.0)
