"""Sensors that face the other way, or that sit in each other's place."""

from collections.abc import Collection

import numpy as np

from trunkml.arrays import BoolArray, blocks
from trunkml.errors import Notice
from trunkml.kinematics.calibration.bends import MIN_BEND_DEG, Bends, find_bends
from trunkml.kinematics.heading.shared_motion import BLOCK_S, HEADINGS_DEG, SharedMotion, fit_heading
from trunkml.kinematics.outline import Outline

# People bend forward this far, and hardly ever backward.
DEEP_DEG = (35.0, 50.0)
SUSPECT_BACKWARD_DEG = 25.0
LYING_DEG, LYING_S = 65.0, 15.0
DECISIVE_LOG_ODDS = 10.0
SITTING_DEG = 30.0
TRAVEL_NOISE_MS = 0.05


def reversed_sensors(
    outline: Outline, bends: Bends, shared: SharedMotion | None, walking: BoolArray, declared: Collection[str]
) -> tuple[set[str], list[Notice]]:
    """The sites to turn round, and warnings. A site in `declared` is warned about but left as it is."""
    standing = ~((np.abs(bends.thorax_deg) > LYING_DEG) & (bends.duration_s > LYING_S))
    sagittal = np.abs(bends.thorax_deg.real) > np.abs(bends.thorax_deg.imag)
    forward_deg = np.where(standing & sagittal, bends.thorax_deg.real, 0)
    ahead, behind = (np.interp(sign * forward_deg, DEEP_DEG, (0, 1)).sum() for sign in (1, -1))
    most_ahead_deg, most_behind_deg = forward_deg.max(initial=0), -forward_deg.min(initial=0)
    leans_deg = {site: _forward_lean_deg(outline, site) for site in outline.tracks}
    gaits = {site: _walking_direction(outline, site, walking) for site in outline.tracks}
    opposed, following_deg = _opposed(shared), _following_deg(forward_deg, bends.pelvis_deg.real)
    if opposed is None and not -15 < following_deg < 8:
        opposed = following_deg < 0

    found: dict[str, str] = {}
    if behind >= 1 and behind > 4 * ahead:
        found["thorax"] = f"it bends backward by up to {most_behind_deg:.0f} degrees"
    if opposed and not found:
        wrong = min(outline.tracks, key=lambda site: (site in declared, gaits[site], leans_deg[site]))
        doubt = "" if len(forward_deg) or gaits[wrong] else "; no bend confirms which of the two is wrong"
        found[wrong] = f"it moves against the other sensor{doubt}"
    elif found and (opposed is False or (opposed is None and gaits.get("pelvis", 0) < 0)):
        found["pelvis"] = "it moves with the thorax sensor, which faces backward"
    if found:
        notices = [_notice(site, reason, site in declared) for site, reason in found.items()]
        return set(found) - set(declared), notices

    # Walking alone only warns, so that exports with and without accelerometers give the same angles.
    # Runners, who lean forward, have the opposite rhythm to walkers.
    suspects = {
        site: "it seems to walk backward" for site in gaits if gaits[site] < 0 and leans_deg["thorax"] < 10
    }
    if most_behind_deg > max(SUSPECT_BACKWARD_DEG, 2 * most_ahead_deg):
        suspects["thorax"] = "it bends backward much more than forward"
    if opposed is None and following_deg < -6:
        suspects["pelvis"] = "it tilts against the thorax in deep bends"
    return set(), [
        Notice("maybe_reversed", f"{reason}; if its +z axis points forward, give --forward {site}=+z", site)
        for site, reason in suspects.items()
        if site not in declared
    ]


def swap_notices(outline: Outline, bends: Bends, shared: SharedMotion | None) -> list[Notice]:
    """The thorax leads a bend and, being higher, travels further. If the pelvis does, they may be swapped."""
    if "pelvis" not in outline.tracks:
        return []
    led = find_bends(outline, leader="pelvis")
    further = np.abs(led.pelvis_deg) > 1.25 * np.abs(led.thorax_deg)
    usual = (np.abs(bends.thorax_deg) > np.abs(bends.pelvis_deg)).sum()
    # Sitting down and standing up tilt the pelvis alone, so only bends that the thorax joins count.
    joined = ((led.thorax_deg * led.pelvis_deg.conj()).real > 0) & (np.abs(led.pelvis_deg) > DEEP_DEG[0])
    sideways = np.abs(led.pelvis_deg.imag) > np.abs(led.pelvis_deg.real)
    swapped = (further & (joined | sideways)).sum() > 3 * usual
    if shared is not None and len(further):
        bent = (
            blocks(np.abs(outline.tracks["pelvis"].tilt_deg), outline.rows(BLOCK_S)).max(axis=1)
            > MIN_BEND_DEG
        )
        power = shared.products[:, [0, 4], [0, 4]].real[bent].sum(axis=0)
        thorax, pelvis = power + (1 + bent.sum()) * TRAVEL_NOISE_MS**2
        swapped = swapped or pelvis > (1.2 if further.sum() > usual else 3) * thorax
    if not swapped:
        return []
    message = (
        "the pelvis sensor moves more than the thorax sensor in bends, so the two may be swapped; "
        "if so, give --sensor pelvis=thorax --sensor thorax=pelvis"
    )
    return [Notice("swapped", message)]


def _opposed(shared: SharedMotion | None) -> bool | None:
    """Whether shared motion shows the two forwards to be opposite; None if it cannot tell."""
    if shared is None:
        return None
    fit = fit_heading(shared)
    alike, opposite = np.abs(HEADINGS_DEG) < 50, np.abs(HEADINGS_DEG) > 130
    log_odds = fit.log_likelihood[opposite].max() - fit.log_likelihood[alike].max()
    return bool(log_odds > 0) if abs(log_odds) > DECISIVE_LOG_ODDS and fit.trust > 0.7 else None


def _walking_direction(outline: Outline, site: str, walking: BoolArray) -> int:
    """1 for forward, -1 for backward, 0 if unclear. A walker is fastest when lowest."""
    track = outline.tracks[site]
    if track.world_acc_ms2 is None or walking.sum() < outline.rows(7):
        return 0
    x, y, vertical = track.world_acc_ms2.T
    pair = np.array([x * np.cos(track.heading_rad) + y * np.sin(track.heading_rad), np.gradient(vertical)])
    pair = pair[:, walking & np.isfinite(pair).all(axis=0)]
    if pair.shape[1] < outline.rows(7) or pair.std(axis=1).min() < 0.1:
        return 0
    agreement = np.corrcoef(pair)[0, 1]
    return int(np.sign(agreement)) if abs(agreement) > 0.35 else 0


def _forward_lean_deg(outline: Outline, site: str) -> float:
    """How much further a segment tilts forward than backward. Sitting alone tilts the pelvis back."""
    tilt_deg, free_deg = outline.tracks[site].tilt_deg.real, SITTING_DEG * (site == "pelvis")
    return float(max(np.nanmax(tilt_deg), free_deg) - max(-np.nanmin(tilt_deg), free_deg))


def _following_deg(thorax_deg: np.ndarray, pelvis_deg: np.ndarray) -> float:
    """How far the pelvis goes along in deep bends. It may stay put, or slump a little, but no more."""
    following_deg = (pelvis_deg * np.sign(thorax_deg))[np.abs(thorax_deg) > DEEP_DEG[0] + 5]
    following_deg = following_deg[np.isfinite(following_deg)]
    return float(np.median(following_deg)) if len(following_deg) else 0.0


def _notice(site: str, reason: str, declared: bool) -> Notice:
    if declared:
        return Notice("reversed", f"it seems to face the other way from what --forward says: {reason}", site)
    message = f"it faces the other way ({reason}), and was turned round; --forward {site}=AXIS overrules this"
    return Notice("reversed", message, site)
