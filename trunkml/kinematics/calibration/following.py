"""Following two mounted sensors through a recording: what to leave out, and the heading between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from trunkml.arrays import BoolArray, moving_mean
from trunkml.cores import each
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
    found = each(
        lambda site: find_displacement(scene.recording, outline, site, anchor_s), outline.tracks, len(lying)
    )
    displaced = {site: own for site, own in zip(outline.tracks, found, strict=True) if own}
    unusable = {site: np.zeros(len(lying), dtype=bool) for site in outline.tracks}
    for site, own in displaced.items():
        unusable[site] |= own.rows & own.certain
    lags = find_lags(outline) if paired else []
    for lag in lags:
        unusable[next(iter(unusable))][lag.rows] |= lag.certain
    outline = replace(outline, tracks={site: t.without(unusable[site]) for site, t in outline.tracks.items()})
    if not paired or np.isnan(outline.twist_rad).all():
        return Followed(outline.only(outline.upper_site), unusable, displaced, tuple(lags))
    error, shared = heading_error(
        outline, scene.during("walking", "running"), anchor_s, _fused(scene, mounted), correct_drift
    )
    outline = outline.with_upper(outline.upper.turned(-error.at_rad(outline.time_s)))
    return Followed(outline, unusable, displaced, tuple(lags), error, shared)


def follow_limb(scene: Scene, mounted: Outline, anchor_s: float, correct_drift: bool) -> Followed:
    """Only the heading. A limb goes its own way, which says nothing of slips or lags."""
    if np.isnan(mounted.twist_rad).all():
        return Followed(mounted)
    limb = mounted.with_upper(replace(mounted.upper, world_acc_ms2=None))
    error, _ = heading_error(limb, scene.during("walking"), anchor_s, _fused(scene, mounted), correct_drift)
    return Followed(limb, error=error)


def _fused(scene: Scene, outline: Outline) -> BoolArray:
    return np.all([t.known | (scene.sources[site] != "fusion") for site, t in outline.tracks.items()], axis=0)
