"""The revised NIOSH lifting equation (manual 94-110) and LiFFT, as plain arithmetic."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from trunkml.risk.rules.assessment import Lifting

KNUCKLE_HEIGHT_CM = 75
NEAREST_CM = SHORTEST_TRAVEL_CM = 25
LONGEST_H = 8
_RATES_PER_MIN = (0.2, 0.5, *range(1, 16))
# By the hours of lifting: the multiplier at each rate, and the rate from which it is 0 below knuckle height.
_FREQUENCY = {
    1: ((1, 0.97, 0.94, 0.91, 0.88, 0.84, 0.8, 0.75, 0.7, 0.6, 0.52, 0.45, 0.41, 0.37, 0.34, 0.31, 0.28), 13),
    2: ((0.95, 0.92, 0.88, 0.84, 0.79, 0.72, 0.6, 0.5, 0.42, 0.35, 0.3, 0.26, 0.23, 0.21, 0, 0, 0), 11),
    LONGEST_H: ((0.85, 0.81, 0.75, 0.65, 0.55, 0.45, 0.35, 0.27, 0.22, 0.18, 0.15, 0.13, 0, 0, 0, 0, 0), 9),
}


@dataclass(frozen=True)
class Multipliers:
    """Each is 1 at best, and 0 where the lift is beyond what the equation allows."""

    horizontal: float
    vertical: float
    travel: float
    asymmetry: float
    frequency: float
    coupling: float

    @property
    def product(self) -> float:
        return math.prod(vars(self).values())


def frequency_multiplier(lifts_per_min: float, hours: float, vertical_cm: float) -> float:
    values, low_ends_at = _FREQUENCY[next((most for most in _FREQUENCY if hours <= most), LONGEST_H)]
    allowed = (vertical_cm >= KNUCKLE_HEIGHT_CM) | (np.array(_RATES_PER_MIN) < low_ends_at)
    return float(np.interp(lifts_per_min, _RATES_PER_MIN, allowed * values, right=0))


def multipliers(lift: Lifting) -> tuple[Multipliers, Literal["start", "end"]]:
    """Those of the worse end of the lift, and which that is. A missing rate or asymmetry counts as none."""
    start = _at(lift, lift.horizontal_cm, lift.vertical_cm, lift.asymmetry_deg or 0)
    if lift.end_horizontal_cm is None or lift.end_vertical_cm is None:
        return start, "start"
    turn_deg = lift.asymmetry_deg if lift.end_asymmetry_deg is None else lift.end_asymmetry_deg
    end = _at(lift, lift.end_horizontal_cm, lift.end_vertical_cm, turn_deg or 0)
    return (end, "end") if _geometry(end) < _geometry(start) else (start, "start")


def _at(lift: Lifting, horizontal_cm: float, vertical_cm: float, asymmetry_deg: float) -> Multipliers:
    grips = {"good": 1.0, "fair": 0.95 if vertical_cm < KNUCKLE_HEIGHT_CM else 1.0, "poor": 0.9}
    return Multipliers(
        horizontal=NEAREST_CM / max(horizontal_cm, NEAREST_CM) if horizontal_cm <= 63 else 0.0,
        vertical=1 - 0.003 * abs(vertical_cm - KNUCKLE_HEIGHT_CM) if vertical_cm <= 175 else 0.0,
        travel=0.82 + 4.5 / max(lift.travel_cm, SHORTEST_TRAVEL_CM) if lift.travel_cm <= 175 else 0.0,
        asymmetry=1 - 0.0032 * asymmetry_deg if asymmetry_deg <= 135 else 0.0,
        frequency=frequency_multiplier(lift.lifts_per_min or 0, lift.hours, lift.vertical_cm),
        coupling=grips[lift.coupling],
    )


def _geometry(own: Multipliers) -> float:
    return replace(own, frequency=1).product


def _ratio(load_kg: float, limit_kg: float) -> float:
    return load_kg / limit_kg if limit_kg > 0 else math.inf if load_kg else 0.0


def _mean_index(lift: Lifting, constant_kg: float) -> float:
    """The manual's single-task index."""
    return _ratio(lift.load_kg, constant_kg * multipliers(lift)[0].product)


def _heaviest_index(lift: Lifting, constant_kg: float) -> float:
    """The manual's frequency-independent index."""
    return _ratio(lift.heaviest_kg or lift.load_kg, constant_kg * _geometry(multipliers(lift)[0]))


def lifting_index(lift: Lifting, constant_kg: float = 23) -> float:
    """Infinite where the equation allows no load. One lift of the heaviest load counts, if that is worse."""
    return max(_mean_index(lift, constant_kg), _heaviest_index(lift, constant_kg))


def composite_index(lifts: Sequence[Lifting], constant_kg: float = 23) -> float:
    """Of lifts that share a working period, which lasts as long as the longest of them."""
    hours = max(lift.hours for lift in lifts)
    first, *others = sorted(
        (replace(lift, hours=hours) for lift in lifts), key=lambda lift: -_mean_index(lift, constant_kg)
    )
    index, rate = _mean_index(first, constant_kg), first.lifts_per_min or 0
    for lift in others:
        before = frequency_multiplier(rate, hours, lift.vertical_cm)
        rate += lift.lifts_per_min or 0
        if not (after := frequency_multiplier(rate, hours, lift.vertical_cm)) or math.isinf(index):
            return math.inf
        index += _heaviest_index(lift, constant_kg) * (1 / after - 1 / before)
    return index


def damage_per_lift(load_kg: float, reach_cm: float) -> float:
    """LiFFT, from the load's moment about the hip."""
    return min(math.exp(0.038 * load_kg * 9.81 * reach_cm / 100 + 0.32) / 902_416, 0.046)


def high_risk_chance(damage: float) -> float:
    """That a job with this damage in a day is among those with many back disorders."""
    return 1 / (1 + math.exp(-1.7229 - 1.0239 * math.log10(damage))) if damage else 0.0
