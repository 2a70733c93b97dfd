"""Fittings: stretches in which the sensors sat on the body in one way. Each gets its own calibration."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from trunkml.activity.seconds import Seconds, apart_deg, usual_up
from trunkml.activity.stillness import STILL_DEG
from trunkml.activity.walking import Walked, walking_axes
from trunkml.arrays import BoolArray, FloatArray, IntArray, moving_mean
from trunkml.sites import is_lower_back, trunk_sites

LEAST_WALKING_S = 30
# Loads, slopes and tiredness change the walking posture too, and that of the upper back most.
SLIP_DEG = {True: 12.0, False: 15.0}
NEAR_WALKING_S = 15


@dataclass(frozen=True)
class Slip:
    """It happened somewhere in `seconds`, between two walks."""

    site: str
    shift_deg: float
    seconds: slice


@dataclass(frozen=True, eq=False)
class Fitting:
    """`slip` is what began it; without one, the sensors were put on anew."""

    seconds: slice
    walked: Mapping[str, Walked]
    slip: Slip | None = None


def find_fittings(sensors: Mapping[str, Seconds], walking: BoolArray, refitted: IntArray) -> list[Fitting]:
    """`refitted` are the seconds at which the sensors may have been put on anew.

    A stretch with too little walking to show how they sit then is taken to be like the one before.
    """
    edges = [0]
    for start, stop in pairwise([*refitted, len(walking)]):
        if min(walking[edges[-1] : start].sum(), walking[start:stop].sum()) >= LEAST_WALKING_S:
            edges.append(start)
    starts: list[tuple[int, Slip | None]] = []
    for start, stop in pairwise([*edges, len(walking)]):
        starts += [
            (start, None),
            *((slip.seconds.stop, slip) for slip in _slips(sensors, walking, start, stop)),
        ]
    fittings = []
    for (start, slip), (stop, _) in pairwise([*starts, (len(walking), None)]):
        own = {site: sensor[start:stop] for site, sensor in sensors.items()}
        fittings.append(Fitting(slice(start, stop), walking_axes(own, walking[start:stop]), slip))
    return fittings


def _slips(sensors: Mapping[str, Seconds], walking: BoolArray, start: int, stop: int) -> list[Slip]:
    """People walk in one posture, so a lasting step in one sensor's walking tilt is a slip."""
    trunk = {site: sensors[site] for site in trunk_sites(sensors)}
    for site, sensor in trunk.items():
        walked = start + np.flatnonzero((walking & sensor.known)[start:stop])
        if len(walked) <= 2 * LEAST_WALKING_S:
            continue
        split = _likeliest_step(sensor.up[walked])
        sides = walked[:split], walked[split:]
        shift_deg = _shift_deg(sensor, *sides)
        scatter_deg = np.max(
            [np.quantile(apart_deg(sensor.up[s], usual_up(sensor.up[s])), 0.7) for s in sides]
        )
        # A load leans both sensors. Pushing a cart leans the walk, and not the standing around it.
        near = ~walking & (moving_mean(walking.astype(float), NEAR_WALKING_S) > 0) & sensor.known
        stood = start + np.flatnonzero((near & (sensor.moved_deg < 3 * STILL_DEG))[start:stop])
        if (
            shift_deg > max(SLIP_DEG[is_lower_back(site)], 2 * scatter_deg)
            and all(
                _shift_deg(other, *sides) < shift_deg / 2 for other in trunk.values() if other is not sensor
            )
            and _shift_deg(sensor, stood[stood < walked[split]], stood[stood > walked[split]]) > shift_deg / 2
        ):
            slip = Slip(site, shift_deg, slice(int(walked[split - 1]) + 1, int(walked[split])))
            before, after = (start, slip.seconds.start), (slip.seconds.stop, stop)
            return [*_slips(sensors, walking, *before), slip, *_slips(sensors, walking, *after)]
    return []


def _likeliest_step(up: FloatArray) -> int:
    counts = np.arange(LEAST_WALKING_S, len(up) - LEAST_WALKING_S + 1)
    sums = np.cumsum(up - up.mean(axis=0), axis=0)[counts - 1]
    return int(counts[((sums**2).sum(axis=1) / (counts * (len(up) - counts))).argmax()])


def _shift_deg(sensor: Seconds, before: IntArray, after: IntArray) -> float:
    if not (len(before) and len(after)):
        return 0.0
    return float(apart_deg(usual_up(sensor.up[before]), usual_up(sensor.up[after])))
