"""When each roll starts and ends, from how far each part of the body has turned."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, IntArray, mask_of_runs, runs
from trunkml.clinical.shared import cycles, rests
from trunkml.clinical.shared.signals import derivative, first_row, last_row, smooth

LEAST_ROLL_DEG = 30.0
PAUSE_S = 1.5
HESITATION_S = 0.5
MOVING_DPS = 5.0


def find_rolls(
    angles: Mapping[str, FloatArray], still: BoolArray, rate_hz: float
) -> tuple[IntArray, list[dict[str, float]]]:
    """Each roll's rows, from the first part that moves to the last that stops, and when each part begins.

    `angles` holds each part's roll in degrees. The first is the trunk, which decides what is a roll.
    """
    rates = {part: derivative(smooth(angle, 0.1, rate_hz), rate_hz) for part, angle in angles.items()}
    main = next(iter(angles))
    own = [
        _moving(angles[main], rates[main], *turn, rate_hz)
        for turn in _one_way_turns(angles[main], still, rate_hz)
    ]
    halfway = [(before[2] + after[0]) // 2 for before, after in pairwise(own)]
    unknown, reach = np.isnan(angles[main]), round(PAUSE_S * rate_hz)
    spans, orders = [], []
    for (start, begun, stop), (earliest, latest) in zip(
        own, pairwise([0, *halfway, len(still) - 1]), strict=False
    ):
        # Other parts may start sooner and stop later, but not inside a gap or a neighbouring roll.
        first = last_row(unknown, max(start - reach, earliest), start) + 1
        last = first_row(unknown, stop, min(stop + reach, latest)) - 1
        way = np.sign(angles[main][stop] - angles[main][start])
        moves = {main: (start, begun, stop)}
        for part, angle in angles.items():
            turned = way * angle[first : last + 1]
            if part != main and len(turned) and np.isfinite(turned).all():
                furthest = int(turned.argmax())
                nearest = int(turned[: furthest + 1].argmin())
                if turned[furthest] - turned[nearest] > LEAST_ROLL_DEG / 2:
                    moves[part] = _moving(angle, rates[part], first + nearest, first + furthest, rate_hz)
        spans.append((min(move[0] for move in moves.values()), max(move[2] for move in moves.values())))
        orders.append({part: move[1] / rate_hz for part, move in moves.items()})
    return np.array(spans, dtype=int).reshape(-1, 2), orders


def _one_way_turns(roll_deg: FloatArray, still: BoolArray, rate_hz: float) -> list[tuple[int, int]]:
    """The rows between which the trunk turns one way, from a pause or a reversal to the next."""
    rolls = []
    for start, stop in runs(np.isfinite(roll_deg)):
        pauses = rests.lasting(still[start:stop], PAUSE_S, rate_hz) + start
        edges = [start, *pauses.sum(axis=1) // 2, stop - 1]
        for first, last in pairwise(edges):
            piece = roll_deg[first : last + 1]
            # Hitching the hips back in mid-roll is no roll of its own.
            points = cycles.turning_points(
                piece, float(np.clip(np.ptp(piece) / 2, LEAST_ROLL_DEG, 2 * LEAST_ROLL_DEG))
            )
            rolls += [(first + before, first + after) for before, after in pairwise(points)]
    return rolls


def _moving(
    angle_deg: FloatArray, rate_dps: FloatArray, first: int, last: int, rate_hz: float
) -> tuple[int, int, int]:
    """Between two extremes: where the turn starts, where it is 10% done, and where it stops."""
    angle = angle_deg[first : last + 1] * np.sign(angle_deg[last] - angle_deg[first])
    slow = np.sign(angle_deg[last] - angle_deg[first]) * rate_dps[first : last + 1] < MOVING_DPS
    done, end = (angle - angle[0]) / (angle[-1] - angle[0]), last - first
    # Settling creeps on for seconds, whereas a hesitation is brief.
    resting = mask_of_runs(rests.lasting(slow, HESITATION_S, rate_hz), len(slow))
    nearly = first_row(done > 0.8, 0, end)
    start, stop = last_row(resting, 0, last_row(done < 0.2, 0, nearly)), first_row(resting, nearly, end)
    if not slow[start:stop].all():
        start, stop = first_row(~slow, start, stop), last_row(~slow, start, stop)
    begun = last_row(done < done[start] + 0.1 * (done[stop] - done[start]), start, stop)
    return first + start, first + begun, first + stop
