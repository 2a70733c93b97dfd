"""Which way each sensor faces: as stated, unless walking or bending shows otherwise."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from trunkml.activity.walking import FAINT_AGREEMENT, settled_forward
from trunkml.arrays import FloatArray
from trunkml.kinematics import rotations
from trunkml.kinematics.calibration.bends import Bends
from trunkml.kinematics.calibration.scene import Scene
from trunkml.kinematics.heading.shared_motion import HEADINGS_DEG, SharedMotion, fit_heading
from trunkml.kinematics.outline import Outline
from trunkml.settings import AngleSettings
from trunkml.sites import DEFAULT_FORWARD, default_forward, is_lower_back, spine_level

FLAT_COSINE = 0.96
# People bend forward this far, and hardly ever backward.
DEEP_DEG = (35.0, 50.0)
SUSPECT_BACKWARD_DEG = 25.0
DECISIVE_LOG_ODDS = 10.0
SITTING_DEG = 30.0
# Walking places forward within some 30 degrees, so it takes a clear walk to say that a sensor sits sideways.
SIDEWAYS_AGREEMENT = 0.45

Sign = Literal["walking", "bends", "other sensor", "other sensor alone", "reversed partner", "tilts against"]


@dataclass(frozen=True, eq=False)
class Facing:
    """`forward` is in the sensor's axes.

    `against` is what spoke against the stated or usual axis, and `sure` whether that was decisive.
    """

    forward: FloatArray
    basis: Literal["given", "default", "guessed", "walking", "movement"]
    against: Sign | None = None
    sure: bool = False


def facing_from_walking(scene: Scene, settings: AngleSettings) -> dict[str, Facing]:
    """This needs no neutral pose. An axis that the user gave is doubted, but never changed."""
    facings = {}
    for site, sensor in scene.recording.sensors.items():
        axis = settings.forward.get(site, default_forward(site, sensor.anatomical))
        stated, walked = rotations.axis_vector(axis), scene.fitting.walked.get(site)
        facing = Facing(stated, "given" if site in settings.forward or sensor.anatomical else "default")
        if facing.basis == "default" and axis == DEFAULT_FORWARD and _worn_flat(scene, site, settings):
            facing = Facing(rotations.FORWARD, "guessed")
        if walked and walked.agreement > FAINT_AGREEMENT and spine_level(site) is not None:
            seen = settled_forward(facing.forward, walked.up, walked.forward)
            sure = walked.agreement > SIDEWAYS_AGREEMENT if seen is walked.forward else walked.convincing
            if seen is facing.forward:
                facing = replace(facing, sure=sure)
            elif sure or seen is not walked.forward:
                given = facing.basis == "given"
                facing = Facing(stated if given else seen, "given" if given else "walking", "walking", sure)
        facings[site] = facing
    return facings


def _worn_flat(scene: Scene, site: str, settings: AngleSettings) -> bool:
    """A sensor that starts flat and ends flat was hardly worn with z through the back."""
    outline, track = scene.outline, scene.outline.tracks[site]
    start_s, end_s = settings.neutral_s or (-np.inf, np.inf)
    rows = track.known & (outline.time_s >= start_s) & (outline.time_s <= end_s) & ~scene.during("lying")
    level = np.abs(rotations.up_in_own_axes(track.orientation[rows])[:, 2]) < FLAT_COSINE
    return bool(len(level) and not level[0] and not level[-1] and np.mean(level) < 0.7)


def facing_from_bends(
    outline: Outline, bends: Bends, shared: SharedMotion | None, facings: Mapping[str, Facing]
) -> dict[str, Facing]:
    """For the sensors that walking did not settle, in an outline of segments mounted by `facings`."""
    lower, upper = next(iter(outline.tracks)), outline.upper_site
    sagittal = np.abs(bends.upper_deg.real) > np.abs(bends.upper_deg.imag)
    # Sitting tilts the lower back backward as far as a bend tilts it forward.
    forward_deg = np.where(sagittal & (not is_lower_back(upper)), bends.upper_deg.real, 0)
    ahead, behind = (np.interp(sign * forward_deg, DEEP_DEG, (0, 1)).sum() for sign in (1, -1))
    opposed, following_deg = _opposed(shared), _following_deg(forward_deg, bends.lower_deg.real)
    if opposed is None and not -15 < following_deg < 8:
        opposed = following_deg < 0

    def trust(site: str) -> tuple[float, ...]:
        facing = facings[site]
        return facing.sure, facing.basis in ("given", "walking"), _forward_lean_deg(outline, site)

    wrong: dict[str, Sign] = {}
    if behind >= 1 and behind > 4 * ahead and not facings[upper].sure:
        wrong[upper] = "bends"
        if outline.paired and opposed is False:
            wrong[lower] = "reversed partner"
    elif opposed:
        told = len(forward_deg) or any(
            facings[site].sure or facings[site].basis == "walking" for site in outline.tracks
        )
        wrong[min(outline.tracks, key=trust)] = "other sensor" if told else "other sensor alone"
    suspect: dict[str, Sign] = {}
    if not wrong and -forward_deg.min(initial=0) > max(SUSPECT_BACKWARD_DEG, 2 * forward_deg.max(initial=0)):
        suspect[upper] = "bends"
    if not wrong and opposed is None and following_deg < -6:
        suspect[lower] = "tilts against"

    found = dict(facings)
    if opposed is False and not wrong and any(facings[site].sure for site in outline.tracks):
        found |= {
            site: replace(facings[site], sure=True)
            for site in outline.tracks
            if facings[site].basis != "given"
        }
    for site, sign in (wrong | suspect).items():
        facing = facings[site]
        if facing.sure:
            continue
        if site in wrong and facing.basis != "given":
            found[site] = Facing(-facing.forward, "movement", sign, sure=True)
        else:
            found[site] = replace(facing, against=sign, sure=site in wrong)
    return found


def _forward_lean_deg(outline: Outline, site: str) -> float:
    """How much further a segment tilts forward than backward. Sitting alone tilts the pelvis back."""
    tilt_deg, free_deg = outline.tracks[site].tilt_deg.real, SITTING_DEG * is_lower_back(site)
    return float(np.fmax.reduce(tilt_deg, initial=free_deg) - np.fmax.reduce(-tilt_deg, initial=free_deg))


def _opposed(shared: SharedMotion | None) -> bool | None:
    """Whether shared motion shows the two forwards to be opposite; None if it cannot tell."""
    if shared is None:
        return None
    fit = fit_heading(shared)
    alike, opposite = np.abs(HEADINGS_DEG) < 50, np.abs(HEADINGS_DEG) > 130
    log_odds = fit.log_likelihood[opposite].max() - fit.log_likelihood[alike].max()
    return bool(log_odds > 0) if abs(log_odds) > DECISIVE_LOG_ODDS and fit.trust > 0.7 else None


def _following_deg(upper_deg: np.ndarray, lower_deg: np.ndarray) -> float:
    """How far the pelvis goes along in deep bends. It may stay put, or slump a little, but no more."""
    following_deg = (lower_deg * np.sign(upper_deg))[np.abs(upper_deg) > DEEP_DEG[0] + 5]
    following_deg = following_deg[np.isfinite(following_deg)]
    return float(np.median(following_deg)) if len(following_deg) else 0.0
