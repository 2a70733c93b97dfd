"""Which way is up and which is forward while the person walks, in each sensor's own axes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trunkml.activity.seconds import RATE_HZ, Seconds, apart_deg, usual_up
from trunkml.arrays import BoolArray, FloatArray, moving_mean
from trunkml.kinematics import rotations
from trunkml.sites import spine_sites

LEAST_WALKING_S = 2
# More than this adds time and no certainty.
MOST_WALKING_S = 1200
FAINT_BOUNCE_G = 0.01
# Over this, no real walk was read backward.
CONVINCING_AGREEMENT = 0.35
FAINT_AGREEMENT = 0.2
# A sensor within this of its stated axis, or of the opposite one, sits crooked and not sideways.
CROOKED_DEG = 50.0


@dataclass(frozen=True, eq=False)
class Walked:
    """Unit vectors, and the correlation that `forward` rests on: 0 is a guess, and a clear walk has 0.7."""

    up: FloatArray
    forward: FloatArray
    agreement: float

    @property
    def convincing(self) -> bool:
        return self.agreement > CONVINCING_AGREEMENT


def walking_axes(sensors: Mapping[str, Seconds], walking: BoolArray) -> dict[str, Walked]:
    """For the sensors that have an accelerometer, and enough of the `walking` seconds.

    A body that vaults over a leg is fastest where it is lowest, which shows the direction of travel. Up the
    spine that fades, but the whole trunk surges and sways together, which shows how a sensor is turned
    against the lowest. The clearer of the two counts.
    """
    found: dict[str, Walked] = {}
    trunk, below = spine_sites(sensors), None
    for site in dict.fromkeys([*trunk, *sensors]):
        sensor = sensors[site]
        seconds = np.flatnonzero(walking & sensor.known)[:MOST_WALKING_S]
        if sensor.acc_g is None or len(seconds) < LEAST_WALKING_S:
            continue
        up = usual_up(sensor.up[seconds])
        taken = np.flatnonzero(walking)[:MOST_WALKING_S]
        acc_g = sensor.acc_g[(taken[:, None] * RATE_HZ + np.arange(RATE_HZ)).ravel()]
        level = rotations.to_matrix(rotations.between(rotations.UP, up))
        horizontal, bounce = _at_step_pace(acc_g @ level)
        # Every second has one vote, so that a heavy drop into a chair cannot outvote the walking.
        weights = 1 / (moving_mean(bounce**2, RATE_HZ) + FAINT_BOUNCE_G**2)
        turn, agreement = _match(horizontal, np.gradient(bounce), weights, along=True)
        if below is not None and site in trunk:
            shared, together = _match(horizontal, below[0], weights, along=False)
            if min(together, below[1]) > agreement:
                turn, agreement = shared, min(together, below[1])
        elif site in trunk:
            below = horizontal / turn, agreement
        found[site] = Walked(up, level @ [turn.real, turn.imag, 0], agreement)
    return found


def settled_forward(stated: FloatArray, up: FloatArray, seen: FloatArray) -> FloatArray:
    """`stated` itself if the movement agrees with it, else its opposite, else the direction that was seen."""
    level = stated - up * (stated @ up)
    off_deg = (
        apart_deg(rotations.normalise(level), rotations.normalise(seen))
        if np.linalg.norm(level) > 0.3
        else 90.0
    )
    return stated if off_deg < CROOKED_DEG else -stated if off_deg > 180 - CROOKED_DEG else seen


def _at_step_pace(acc_g: FloatArray) -> tuple[np.ndarray, FloatArray]:
    """Horizontal acceleration as a complex number, and vertical acceleration, without jolts or slow tilt."""
    fine, coarse = (moving_mean(moving_mean(acc_g, reach), reach) for reach in (1, RATE_HZ // 4))
    x, y, z = (fine - coarse).T
    return x + 1j * y, z


def _match(own: np.ndarray, other: np.ndarray, weights: FloatArray, along: bool) -> tuple[complex, float]:
    """The turn that brings `other` onto `own`, and their correlation; `along` ignores what runs across."""
    product = np.vdot(weights * other, own)
    if not abs(product) > 1e-9:
        return 1 + 0j, 0.0
    turn = product / abs(product)
    explained = (own / turn).real if along else np.abs(own)
    return complex(turn), float(
        abs(product) / np.sqrt((weights @ np.abs(other) ** 2) * (weights @ explained**2))
    )
