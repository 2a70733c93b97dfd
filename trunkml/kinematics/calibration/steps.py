"""The steps that show how each sensor sits on the body. Each returns a value with its evidence."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from trunkml.cores import both
from trunkml.errors import InputError
from trunkml.kinematics import rotations
from trunkml.kinematics.calibration.bends import find_bends
from trunkml.kinematics.calibration.facing import Facing, facing_from_bends, facing_from_walking
from trunkml.kinematics.calibration.following import Followed, follow, follow_limb
from trunkml.kinematics.calibration.mounting import (
    MIN_FORWARD_FROM_VERTICAL_DEG,
    Mounting,
    mounted,
    mounted_in,
)
from trunkml.kinematics.calibration.neutral import Neutral, find_neutral
from trunkml.kinematics.calibration.scene import Scene
from trunkml.kinematics.calibration.swap import seem_swapped
from trunkml.kinematics.calibration.yaw import refined_mountings
from trunkml.kinematics.heading.error import usual_twist_rad
from trunkml.kinematics.heading.shared_motion import shared_motion
from trunkml.settings import AngleSettings
from trunkml.sites import trunk_sites

CARRIED_HEADING_DEG = 5.0
START_S = 60.0


@dataclass(frozen=True, eq=False)
class Calibration:
    """`followed` is keyed by the site whose heading each entry corrects.

    `neutral` is None for segments that were anatomical already, and where it is that of `earlier`: a
    separate recording, from which the heading too was carried over if `heading_carried`.
    """

    mountings: Mapping[str, Mounting]
    neutral: Neutral | None = None
    facings: Mapping[str, Facing] = field(default_factory=dict)
    followed: Mapping[str, Followed] = field(default_factory=dict)
    swapped: bool = False
    earlier: "Calibration | None" = None
    heading_carried: bool | None = None


def calibrate_scene(scene: Scene, settings: AngleSettings) -> Calibration:
    if settings.neutral_s is None and all(scene.recording.sensors[site].anatomical for site in scene.main):
        return Calibration(dict.fromkeys(scene.sources, Mounting(rotations.IDENTITY)))
    facings = facing_from_walking(scene, settings)
    neutral = find_neutral(scene, {site: own.forward for site, own in facings.items()}, settings.neutral_s)
    facings = {site: _level(facings[site], neutral, site) for site in neutral.poses}
    nominal = {site: _mount(scene, site, neutral, facing) for site, facing in facings.items()}
    followed = follow(
        scene, mounted(scene.outline.only(*scene.main), nominal), neutral.anchor_s, settings.correct_drift
    )
    standing = followed.outline.without(scene.during("sitting", "cycling"))
    faced = facing_from_bends(standing, find_bends(standing), followed.shared, facings)
    flips = {
        site: Mounting(rotations.IDENTITY).turned(np.pi * (faced[site].basis == "movement")) for site in faced
    }
    mountings = {site: nominal[site].turned(flips[site].heading_rad) for site in nominal}
    if any(flip.heading_rad for flip in flips.values()):
        turned = mounted(followed.outline, flips)
        followed = replace(followed, outline=turned, shared=followed.shared and shared_motion(turned))
    unseated = followed.outline.without(scene.during("sitting"))
    refined, swapped = both(
        lambda: _refined(followed, mountings) if settings.refine else {},
        lambda: seem_swapped(unseated, find_bends(unseated), followed.shared),
        len(unseated.time_s),
    )
    mountings |= refined
    return _with_others(
        scene,
        Calibration(mountings, neutral, faced, {scene.main[-1]: followed}, swapped),
        neutral.anchor_s,
        settings,
    )


def carry_over(earlier: Calibration, scene: Scene, settings: AngleSettings) -> Calibration:
    """Apply another recording's mountings. Its headings hold only if the sensors kept running since."""
    mountings, base = dict(earlier.mountings), scene.main[0]
    anchor_s, carried = float(scene.outline.time_s[0]), None
    for site in (site for site in scene.sources if site != base and site in mountings):
        pair = mounted(scene.outline.only(base, site), mountings)
        if not scene.have_headings(pair):
            continue
        rows = np.flatnonzero(np.isfinite(pair.twist_rad))[: pair.rows(START_S)]
        twist_rad, upright = pair.twist_rad[rows], np.abs(pair.upper.tilt_deg[rows]) < 20
        usual_rad = usual_twist_rad(twist_rad[upright] if upright.any() else twist_rad)
        straight = min(abs(usual_rad), abs(usual_twist_rad(twist_rad[: pair.rows(1)])))
        holds = straight < np.radians(CARRIED_HEADING_DEG) and {scene.sources[s] for s in pair.tracks} == {
            "device"
        }
        offset_rad = 0.0 if holds else usual_rad
        mountings[site] = replace(mountings[site], heading_rad=mountings[site].heading_rad + offset_rad)
        if site == scene.main[-1]:
            carried = bool(holds)
            if len(rows):
                anchor_s = float(
                    pair.time_s[rows[np.abs(rotations.wrap_rad(twist_rad - offset_rad)).argmin()]]
                )
    followed = follow(
        scene, mounted(scene.outline.only(*scene.main), mountings), anchor_s, settings.correct_drift
    )
    main = Calibration(
        mountings, followed={scene.main[-1]: followed}, earlier=earlier, heading_carried=carried
    )
    return _with_others(scene, main, anchor_s, replace(settings, refine=False))


def _level(facing: Facing, neutral: Neutral, site: str) -> Facing:
    """An axis that stands upright in the neutral pose cannot be forward; if nobody said it is, guess."""
    up = rotations.up_in_own_axes(neutral.poses[site])
    vertical = abs(up @ facing.forward) > np.cos(np.radians(MIN_FORWARD_FROM_VERTICAL_DEG + 1))
    if vertical and (facing.basis != "given" or neutral.basis == "lying"):
        return Facing(np.eye(3)[0 if abs(up[0]) < 0.7 else 2], "guessed")
    return facing


def _mount(scene: Scene, site: str, neutral: Neutral, facing: Facing) -> Mounting:
    try:
        return mounted_in(neutral.poses[site], facing.forward)
    except InputError as error:
        raise InputError(
            error.cause, error.remedy.replace("SITE", site), scene.recording.name, site
        ) from None


def _refined(followed: Followed, mountings: Mapping[str, Mounting]) -> dict[str, Mounting]:
    outline = followed.outline
    return refined_mountings(outline, find_bends(outline), followed.shared, mountings)


def _with_others(scene: Scene, main: Calibration, anchor_s: float, settings: AngleSettings) -> Calibration:
    """Bring each further sensor into the heading of the lowest main one."""
    mountings, followed, base = dict(main.mountings), dict(main.followed), scene.main[0]
    for site in (site for site in mountings if site not in scene.main):
        pair = mounted(scene.outline.only(base, site), mountings)
        if not scene.have_headings(pair):
            continue
        on_spine = base == "pelvis" and bool(trunk_sites([site]))
        followed[site] = (follow if on_spine else follow_limb)(scene, pair, anchor_s, settings.correct_drift)
        if on_spine and settings.refine:
            mountings[site] = _refined(followed[site], mountings)[site]
    return replace(main, mountings=mountings, followed=followed)
