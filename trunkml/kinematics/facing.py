"""Sensors that face the other way, or that sit in each other's place."""

from collections.abc import Collection

import numpy as np

from trunkml.errors import Notice
from trunkml.kinematics.bends import Bends, find_bends
from trunkml.kinematics.outline import Outline
from trunkml.kinematics.shared_motion import HEADINGS_DEG, SharedMotion, fit_heading

# People bend forward this far, and hardly ever backward.
DEEP_DEG = (35.0, 50.0)
SUSPECT_BACKWARD_DEG = 25.0
LYING_DEG, LYING_S = 65.0, 15.0
DECISIVE_LOG_ODDS = 10.0


def reversed_sensors(
    outline: Outline, bends: Bends, shared: SharedMotion | None, declared: Collection[str]
) -> tuple[set[str], list[Notice]]:
    """The sites to turn round, and warnings. A site in `declared` is warned about but left as it is."""
    standing = ~((np.abs(bends.thorax_deg) > LYING_DEG) & (bends.duration_s > LYING_S))
    sagittal = np.abs(bends.thorax_deg.real) > np.abs(bends.thorax_deg.imag)
    forward_deg = np.where(standing & sagittal, bends.thorax_deg.real, 0)
    ahead, behind = (np.interp(sign * forward_deg, DEEP_DEG, (0, 1)).sum() for sign in (1, -1))
    most_ahead_deg, most_behind_deg = forward_deg.max(initial=0), -forward_deg.min(initial=0)
    found: dict[str, str] = {}
    if behind >= 1 and behind > 4 * ahead:
        found["thorax"] = f"it bends backward by up to {most_behind_deg:.0f} degrees"
    opposed = _opposed(shared) if "pelvis" in outline.tracks else None
    if opposed is None and "pelvis" in outline.tracks:
        opposed = _tilt_apart(forward_deg, bends.pelvis_deg.real)
    if opposed and not found:
        trusted = "thorax" in declared or (most_ahead_deg > most_behind_deg and "pelvis" not in declared)
        found["pelvis" if trusted else "thorax"] = "it moves against the other sensor"
    elif opposed is False and found:
        found["pelvis"] = "it moves with the thorax sensor, which faces backward"
    notices = [_notice(site, reason, site in declared) for site, reason in found.items()]
    if (
        not found
        and most_behind_deg > max(SUSPECT_BACKWARD_DEG, 2 * most_ahead_deg)
        and "thorax" not in declared
    ):
        message = "it bends backward much more than forward; if it is on the chest, give --forward thorax=+z"
        notices.append(Notice("maybe_reversed", message, "thorax"))
    return set(found) - set(declared), notices


def swap_notices(outline: Outline) -> list[Notice]:
    """The thorax leads a bend. If the pelvis nearly always tilts further, the two may be swapped."""
    if "pelvis" not in outline.tracks:
        return []
    led = find_bends(outline, leader="pelvis")
    # Sitting down and standing up tilt the pelvis alone, so only bends that the thorax joins count.
    joined = (led.thorax_deg * led.pelvis_deg.conj()).real > 0
    further = np.abs(led.pelvis_deg) > 1.25 * np.abs(led.thorax_deg)
    deep = np.abs(led.pelvis_deg) > DEEP_DEG[0]
    sideways = np.abs(led.pelvis_deg.imag) > np.abs(led.pelvis_deg.real)
    against = (further & ((joined & deep) | sideways)).sum()
    usual = find_bends(outline)
    if against <= 3 * (np.abs(usual.thorax_deg) > np.abs(usual.pelvis_deg)).sum():
        return []
    message = (
        "the pelvis sensor tilts further than the thorax sensor in most bends, so the two may be swapped; "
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


def _tilt_apart(thorax_deg: np.ndarray, pelvis_deg: np.ndarray) -> bool | None:
    """In a deep bend the pelvis follows the thorax, or at most slumps a little."""
    following_deg = (pelvis_deg * np.sign(thorax_deg))[np.abs(thorax_deg) > DEEP_DEG[0] + 5]
    following_deg = following_deg[np.isfinite(following_deg)]
    if not len(following_deg):
        return None
    usual_deg = np.median(following_deg)
    return False if usual_deg > 8 else True if usual_deg < -15 else None


def _notice(site: str, reason: str, declared: bool) -> Notice:
    if declared:
        return Notice("reversed", f"it seems to face the other way from what --forward says: {reason}", site)
    message = (
        f"it faces the other way ({reason}), so +z was taken as forward; --forward {site}=AXIS overrules this"
    )
    return Notice("reversed", message, site)
