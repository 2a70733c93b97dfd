"""Following two mounted sensors through a recording: what to leave out, and the heading between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from trunkml.arrays import BoolArray, moving_mean
from trunkml.cores import both
from trunkml.kinematics.calibration.attachment import Displacement, find_displacement
from trunkml.kinematics.calibration.scene import Scene
from trunkml.kinematics.heading.error import HeadingError, heading_error
from trunkml.kinematics.heading.shared_motion import SharedMotion
from trunkml.kinematics.heading.synchrony import Lag, find_lags
from trunkml.kinematics.outline import Outline

LYING_DOWN_S = 5.0


@dataclass(frozen=True, eq=False)
class Followed:
    """`outline` is without lying, faults and the heading's `error`; `unusable` marks its faulty rows."""

    outline: Outline
    unusable: Mapping[str, BoolArray] = field(default_factory=dict)
    displaced: Mapping[str, Displacement] = field(default_factory=dict)
    lags: tuple[Lag, ...] = ()
    error: HeadingError | None = None
    shared: SharedMotion | None = None


def follow(scene: Scene, mounted: Outline, anchor_s: float, correct_drift: bool) -> Followed:
    """For segments whose twist is zero at `anchor_s`."""
    lying, paired = scene.during("lying"), scene.have_headings(mounted)
    lain = moving_mean(lying.astype(float), mounted.rows(LYING_DOWN_S)) > 0
    outline = mounted if lain.all() else mounted.without(lain)
    walking, fused = scene.during("walking", "running"), _fused(scene, mounted)

    def heading_of(own: Outline) -> tuple[HeadingError, SharedMotion | None] | None:
        if not paired or np.isnan(own.twist_rad).all():
            return None
        return heading_error(own, walking, anchor_s, fused, correct_drift)

    # Faults are rare, so the heading is followed while they are looked for, and again if there are any.
    heading, faults = both(
        partial(heading_of, outline), partial(_faults, scene, outline, anchor_s, paired), len(lying)
    )
    displaced, lags = faults
    unusable = {site: np.zeros(len(lying), dtype=bool) for site in outline.tracks}
    for site, own in displaced.items():
        unusable[site] |= own.rows & own.certain
    for lag in lags:
        unusable[next(iter(unusable))][lag.rows] |= lag.certain
    sound = outline
    if any(rows.any() for rows in unusable.values()):
        sound = replace(
            outline, tracks={s: track.without(unusable[s]) for s, track in outline.tracks.items()}
        )
        heading = heading_of(sound)
    if heading is None:
        return Followed(sound.only(sound.upper_site), unusable, displaced, lags)
    error, shared = heading
    sound = sound.with_upper(sound.upper.turned(-error.at_rad(sound.time_s)))
    return Followed(sound, unusable, displaced, lags, error, shared)


def _faults(
    scene: Scene, outline: Outline, anchor_s: float, paired: bool
) -> tuple[dict[str, Displacement], tuple[Lag, ...]]:
    found = {site: find_displacement(scene.recording, outline, site, anchor_s) for site in outline.tracks}
    return {site: own for site, own in found.items() if own}, tuple(find_lags(outline) if paired else ())


def follow_limb(scene: Scene, mounted: Outline, anchor_s: float, correct_drift: bool) -> Followed:
    """Only the heading. A limb goes its own way, which says nothing of slips or lags."""
    if np.isnan(mounted.twist_rad).all():
        return Followed(mounted)
    limb = mounted.with_upper(replace(mounted.upper, world_acc_ms2=None))
    error, _ = heading_error(limb, scene.during("walking"), anchor_s, _fused(scene, mounted), correct_drift)
    return Followed(limb, error=error)


def _fused(scene: Scene, outline: Outline) -> BoolArray:
    return np.all([t.known | (scene.sources[site] != "fusion") for site, t in outline.tracks.items()], axis=0)
