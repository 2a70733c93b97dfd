"""When a sensor is off the body, and when it is being put on or taken off."""

from collections.abc import Mapping

import numpy as np

from trunkml.activity.seconds import Seconds, apart_deg, usual_up
from trunkml.activity.stillness import LIFELESS_DEG, STILL_DEG
from trunkml.arrays import BoolArray, FloatArray, closed, lasting, mask_of_runs, runs

FLAT_DEG = 4.0
# Someone who lies on their back may be flat and motionless too, but hardly at both ends of a recording.
TABLE_AT_AN_END_S, TABLE_BETWEEN_S = 3, 60
PICKED_UP_S = 15
FORGOTTEN_S = 3600
DESERTED_S = 10
ASIDE_DEG = 45.0
SETTLED_DEG = 30.0
LONGEST_HANDLING_S = 120
LEAST_WORN_S = 5


def off_the_body(sensors: Mapping[str, Seconds], faces: Mapping[str, FloatArray]) -> dict[str, BoolArray]:
    """For each trunk sensor, the seconds in which it lies somewhere. `faces` point through the skin."""
    lifeless = {site: _lifeless(sensor) for site, sensor in sensors.items()}
    upright = {site: _upright(sensor, faces[site], ~lifeless[site]) for site, sensor in sensors.items()}
    found = {}
    for site, sensor in sensors.items():
        others = [upright[other] & ~lifeless[other] for other in sensors if other != site]
        off = _on_a_table(sensor, faces[site], lifeless[site]) | lasting(lifeless[site], FORGOTTEN_S)
        for start, stop in runs(lasting(lifeless[site] & ~upright[site], DESERTED_S)):
            # Hips and chest may part ways, but the one does not stay put while the other walks about.
            moving = [(sensors[other].moved_deg[start:stop] > 3 * STILL_DEG).sum() for other in sensors]
            off[start:stop] |= any(other[start:stop].mean() > 0.8 for other in others) and max(moving) >= 3
        found[site] = off if _lives_elsewhere(sensor, faces[site], off) else np.zeros_like(off)
    return found


def with_handling(sensor: Seconds, face: FloatArray, off: BoolArray, walking: BoolArray) -> BoolArray:
    """Widened to the first and from the last moment at which the wearer rests or walks, about upright."""
    handled = off.copy()
    for start, stop in runs(~off):
        own = sensor[start:stop]
        calm = (own.moved_deg < 5 * STILL_DEG) | walking[start:stop]
        settled = np.flatnonzero(calm & _upright(own, face, calm, SETTLED_DEG))
        first, last = (settled[0], settled[-1] + 1) if len(settled) else (stop - start, 0)
        if start > 0:
            handled[start : start + min(first, LONGEST_HANDLING_S)] = True
        if stop < len(off):
            handled[max(start + last, stop - LONGEST_HANDLING_S) : stop] = True
    return handled


def _lifeless(sensor: Seconds) -> BoolArray:
    """Noise may pass the limit for a moment."""
    return closed((sensor.moved_deg < LIFELESS_DEG) & sensor.known, 4) & (sensor.moved_deg < STILL_DEG)


def _level(sensor: Seconds, face: FloatArray) -> BoolArray:
    return sensor.known & (np.abs(sensor.up @ face) < np.sin(np.radians(ASIDE_DEG)))


def _upright(sensor: Seconds, face: FloatArray, among: BoolArray, within_deg: float = ASIDE_DEG) -> BoolArray:
    level = _level(sensor, face) & among
    return (
        sensor.known & (apart_deg(sensor.up, usual_up(sensor.up[level])) < within_deg)
        if level.any()
        else level
    )


def _on_a_table(sensor: Seconds, face: FloatArray, lifeless: BoolArray) -> BoolArray:
    flat = lasting(lifeless & (np.abs(sensor.up @ face) > np.cos(np.radians(FLAT_DEG))), TABLE_AT_AN_END_S)
    spans = runs(flat | closed(lasting(flat, DESERTED_S), PICKED_UP_S))
    # Pressing the button takes a moment too.
    reach_s = np.minimum(np.ptp(spans, axis=1), PICKED_UP_S)
    opening, closing = spans[:, 0] < reach_s, spans[:, 1] > len(flat) - reach_s
    spans[opening, 0], spans[closing, 1] = 0, len(flat)
    return mask_of_runs(spans[opening | closing | (np.ptp(spans, axis=1) >= TABLE_BETWEEN_S)], len(flat))


def _lives_elsewhere(sensor: Seconds, face: FloatArray, off: BoolArray) -> bool:
    """Computed signals rest exactly, and some sensors are worn face up. Neither is a sign of a table."""
    worn = sensor.known & ~off
    if not off.any() or (worn & _level(sensor, face)).sum() < LEAST_WORN_S:
        return False
    return bool(np.median(sensor.moved_deg[worn]) > 2 * np.median(sensor.moved_deg[off]) + 0.02)
