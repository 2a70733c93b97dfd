"""Each sensor's true forward direction, weighed from the evidence in the movement.

Gravity gives a sensor's tilt on the body but not its yaw, and a yaw error leaks flexion into lateral
bending. Every source of evidence is a likelihood over yaw; where there is none, the yaw stays zero.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.kinematics.calibration.bends import Bends, bell, direction_likelihood
from trunkml.kinematics.calibration.mounting import Mounting
from trunkml.kinematics.heading.shared_motion import HEADINGS_DEG, SharedMotion, fit_heading
from trunkml.kinematics.outline import Outline
from trunkml.kinematics.rotations import wrap_rad
from trunkml.sites import is_lower_back

YAWS_DEG = np.arange(-60.0, 61.0)
# How far askew sensors sit. The sacrum is flatter than the upper back.
LOWER_SPREAD_DEG, UPPER_SPREAD_DEG = 6.0, 8.0
STRAIGHT_DPS = 15.0
TRAVEL_MS2 = 0.6


@dataclass(frozen=True)
class Yaws:
    """Turns to the left, about the vertical of the neutral pose, from each sensor's nominal forward.

    `upper_deg` is the direction that lines up with the pelvis in the neutral pose. `own_deg` is the
    thorax's own forward, which differs from it if the neutral pose was twisted.
    """

    lower_deg: float = 0.0
    upper_deg: float = 0.0
    own_deg: float = 0.0


def refined_mountings(
    outline: Outline, bends: Bends, shared: SharedMotion | None, mountings: Mapping[str, Mounting]
) -> dict[str, Mounting]:
    """The outline's sensors, each turned to the forward that its movement shows."""
    yaws = estimate_yaws(outline, bends, shared)
    yaws_deg = {next(iter(outline.tracks)): yaws.lower_deg, outline.upper_site: yaws.upper_deg}
    refined = {
        site: replace(mountings[site].turned(np.radians(yaw)), yaw_deg=yaw) for site, yaw in yaws_deg.items()
    }
    own_yaw_rad = np.radians(yaws.own_deg - yaws.upper_deg)
    return refined | {outline.upper_site: replace(refined[outline.upper_site], own_yaw_rad=own_yaw_rad)}


def estimate_yaws(outline: Outline, bends: Bends, shared: SharedMotion | None) -> Yaws:
    """For an outline of nominally mounted segments in a common heading."""
    prior = _askew(LOWER_SPREAD_DEG if is_lower_back(outline.upper_site) else UPPER_SPREAD_DEG)
    own = prior * direction_likelihood(bends.upper_deg, bends.twisting_deg, YAWS_DEG)
    if not outline.paired:
        return Yaws(0.0, _centre(own), _centre(own))
    usual_twist_deg = float(np.degrees(np.nanmedian(outline.twist_rad)))
    neutral_twist = _neutral_twist_prior(YAWS_DEG[:, None] - YAWS_DEG, usual_twist_deg)
    in_lower_axes = bends.upper_deg * np.exp(1j * np.radians(bends.twist_deg))
    upper = (neutral_twist @ prior) * direction_likelihood(in_lower_axes, bends.twisting_deg, YAWS_DEG)
    lower = _askew(LOWER_SPREAD_DEG) * _travel_evidence(outline)
    joint = lower[:, None] * upper * _shared_likelihood(shared)
    upper_deg = _centre(joint.sum(axis=0))
    lower_deg = _centre(joint @ bell(YAWS_DEG - upper_deg, 4.0))
    own_deg = _centre(own * _neutral_twist_prior(upper_deg - YAWS_DEG, usual_twist_deg))
    return Yaws(lower_deg, upper_deg, own_deg)


def _askew(spread_deg: float) -> FloatArray:
    """Student's t with three degrees of freedom: a careless few sit far off."""
    return (1 + (YAWS_DEG / spread_deg) ** 2 / 3) ** -2


def _travel_evidence(outline: Outline) -> FloatArray:
    """Going straight, the pelvis speeds up and slows down along its forward axis, and sways across it."""
    pelvis = outline.lower
    if pelvis.world_acc_ms2 is None:
        return np.ones(1)
    acc = (pelvis.world_acc_ms2[:, 0] + 1j * pelvis.world_acc_ms2[:, 1]) * np.exp(-1j * pelvis.heading_rad)
    half = outline.rows(0.5)
    turn_dps = np.degrees(wrap_rad(pelvis.heading_rad[2 * half :] - pelvis.heading_rad[: -2 * half]))
    acc, upright = acc[half:-half], np.abs(pelvis.tilt_deg[half:-half]) < 15
    travelling = acc[upright & (np.abs(turn_dps) < STRAIGHT_DPS) & (np.abs(acc) > TRAVEL_MS2)]
    if len(travelling) < outline.rows(1):
        return np.ones(1)
    axis = (travelling**2).sum() / (np.abs(travelling) ** 2).sum()
    spread_deg = np.hypot(2.0, 8 / np.sqrt(len(travelling) / outline.rate_hz)) / max(abs(axis), 0.01)
    off_deg = (np.angle(axis, deg=True) / 2 - YAWS_DEG + 45) % 90 - 45
    return 0.85 * bell(off_deg, spread_deg) + 0.15 / 90


def _neutral_twist_prior(twist_deg: FloatArray, usual_twist_deg: float) -> FloatArray:
    """Mostly the neutral pose is straight. If not, straight is likely where the person usually is."""
    return (
        0.65 * bell(twist_deg, 2.0)
        + 0.3 * bell(twist_deg - usual_twist_deg, 4.0)
        + 0.05 * bell(twist_deg, 20.0)
    )


def _shared_likelihood(shared: SharedMotion | None) -> FloatArray:
    """For each pelvis yaw (rows) and thorax yaw (columns). Shared motion sees only their difference."""
    if shared is None:
        return np.ones((1, 1))
    fit = fit_heading(shared)
    apart_deg = HEADINGS_DEG[:, None] - HEADINGS_DEG
    errors = fit.trust * bell(apart_deg, fit.model_error_deg) + (1 - fit.trust) / 360
    return (errors @ np.exp(fit.log_likelihood))[(YAWS_DEG - YAWS_DEG[:, None] - HEADINGS_DEG[0]).astype(int)]


def _centre(posterior: FloatArray) -> float:
    """The mean of the heaviest peak. Halfway between two peaks would suit neither."""
    centre_deg = YAWS_DEG[(bell(YAWS_DEG[:, None] - YAWS_DEG, 5.0) @ posterior).argmax()]
    for _ in range(10):
        weights = posterior * bell(YAWS_DEG - centre_deg, 8.0)
        centre_deg = weights @ YAWS_DEG / weights.sum()
    return round(float(centre_deg), 6)
