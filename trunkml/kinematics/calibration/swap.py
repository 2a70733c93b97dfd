"""Two sensors that sit in each other's place."""

import numpy as np

from trunkml.arrays import blocks
from trunkml.kinematics.calibration.bends import MIN_BEND_DEG, Bends, find_bends
from trunkml.kinematics.calibration.facing import DEEP_DEG
from trunkml.kinematics.heading.shared_motion import BLOCK_S, SharedMotion
from trunkml.kinematics.outline import Outline

TRAVEL_NOISE_MS = 0.05


def seem_swapped(outline: Outline, bends: Bends, shared: SharedMotion | None) -> bool:
    """The thorax leads a bend and, being higher, travels further. If the pelvis does, they may be swapped."""
    if not outline.paired:
        return False
    led = find_bends(outline, led_from_below=True)
    further = np.abs(led.lower_deg) > 1.25 * np.abs(led.upper_deg)
    usual = (np.abs(bends.upper_deg) > np.abs(bends.lower_deg)).sum()
    # Sitting down and standing up tilt the pelvis alone, so only bends that the thorax joins count.
    joined = ((led.upper_deg * led.lower_deg.conj()).real > 0) & (np.abs(led.lower_deg) > DEEP_DEG[0])
    sideways = np.abs(led.lower_deg.imag) > np.abs(led.lower_deg.real)
    swapped = (further & (joined | sideways)).sum() > 3 * usual
    if shared is not None and len(further):
        bent = blocks(np.abs(outline.lower.tilt_deg), outline.rows(BLOCK_S)).max(axis=1) > MIN_BEND_DEG
        power = shared.products[:, [0, 4], [0, 4]].real[bent].sum(axis=0)
        thorax, pelvis = power + (1 + bent.sum()) * TRAVEL_NOISE_MS**2
        swapped = swapped or pelvis > (1.2 if further.sum() > usual else 3) * thorax
    return bool(swapped)
