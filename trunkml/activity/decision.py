"""From the sensors' seconds to a class for each: what the network is shown, and what its answers may be."""

from collections.abc import Iterable, Mapping

import numpy as np

from trunkml.activity import features
from trunkml.activity.fittings import Fitting
from trunkml.activity.names import CODES
from trunkml.activity.network import Network
from trunkml.activity.seconds import Seconds
from trunkml.activity.stillness import STILL_DEG
from trunkml.activity.walking import FAINT_AGREEMENT
from trunkml.arrays import FloatArray, IntArray, closed, lasting, moving_mean, runs
from trunkml.sites import THIGHS, is_lower_back

Groups = dict[str, FloatArray]
WALKING, CYCLING = CODES["walking"], CODES["cycling"]
LEAST_CYCLING_S = 15
# Steps lift the trunk by at least this share of its sway; pushing a wheelchair does not.
LEAST_BOUNCE = 0.33


def movements(sensors: Mapping[str, Seconds], leader: str, network: Network) -> Groups:
    """Empty without an accelerometer. A thigh sensor is left out where it stays put through a walk."""
    if sensors[leader].acc_g is None:
        return {}
    groups = {"trunk": features.movement(sensors[leader])}
    for thigh in (sensor for site, sensor in sensors.items() if site in THIGHS and sensor.acc_g is not None):
        walking, missing = network.probabilities(groups)[:, WALKING] > 0.9, ~thigh.known
        for start, stop in runs(lasting(closed(thigh.moved_deg < STILL_DEG, 4), 20)):
            own = thigh[start:stop].acc_g
            assert own is not None
            missing[start:stop] |= walking[start:stop].sum() > 10 and own.std(axis=0).max() < 0.03
        groups["thigh"] = np.where(missing[:, None], np.nan, features.movement(thigh))
    return groups


def postures(sensors: Mapping[str, Seconds], leader: str, fittings: Iterable[Fitting]) -> Groups:
    """The postures of the lower back and the thigh against their walking; NaN where there is no walk."""
    groups: Groups = {}
    for fitting in fittings:
        for site, walked in fitting.walked.items():
            own = sensors[site][fitting.seconds]
            if site in THIGHS:
                name, values = "thigh_posture", features.thigh_posture(own, walked.up)
            elif site == leader and is_lower_back(site) and walked.agreement > FAINT_AGREEMENT:
                name, values = "back_posture", features.back_posture(own, walked.up, walked.forward)
            else:
                continue
            groups.setdefault(name, np.full((len(sensors[site].up), values.shape[1]), np.nan))
            groups[name][fitting.seconds] = values
    return groups


def classify(trunk: Seconds, site: str, groups: Groups, network: Network) -> IntArray:
    """Sitting needs a posture to go by, and cycling the lower back or a thigh."""
    if "trunk" not in groups:
        return np.where(trunk.moved_deg < 3 * STILL_DEG, CODES["still"], CODES["unknown"])
    has = {name: np.isfinite(values[:, 0]) for name, values in groups.items()}
    back, thigh = (has.get(name, np.zeros(len(trunk.up), bool)) for name in ("back_posture", "thigh"))
    if "thigh_posture" in groups:
        groups = groups | {"thigh_posture": np.where(thigh[:, None], groups["thigh_posture"], np.nan)}
    chances = network.probabilities(groups)
    chances = (chances + moving_mean(chances, 1)) / 2
    # Nobody sits down or gets up without the trunk moving.
    for start, stop in runs(lasting(trunk.moved_deg < 5 * STILL_DEG, 3)):
        own = chances[start:stop, :2]
        own[:] = own.sum(axis=1, keepdims=True) * own.sum(axis=0) / max(own.sum(), 1e-9)
    at_rest = np.where(
        back | (thigh & has.get("thigh_posture", False)), chances[:, :2].argmax(axis=1), CODES["still"]
    )
    on_foot = chances[:, WALKING:CYCLING]
    codes = np.where(
        on_foot.max(axis=1) > chances[:, :2].sum(axis=1), WALKING + on_foot.argmax(axis=1), at_rest
    )
    powers = features.bounce_and_sway(groups["trunk"])
    for start, stop in runs(closed(codes == WALKING, 3)):
        bounce, sway = powers[start:stop].sum(axis=0)
        if bounce < LEAST_BOUNCE**2 * sway and not thigh[start]:
            codes[start:stop] = at_rest[start:stop]
    codes[
        lasting(closed((chances[:, CYCLING] > 0.5) & (is_lower_back(site) | thigh), 5), LEAST_CYCLING_S)
    ] = CYCLING
    return codes
