"""Exposure variation analysis: the share of time by class of angle and by length of stay in it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from trunkml.risk.exposure.spans import NEVER, TOLERANCE_S, Spans, union
from trunkml.risk.exposure.trace import Trace, signs

FORWARD_LIMITS_DEG = (20, 45, 60)
SIDEWAYS_LIMITS_DEG = (10, 20, 30)
STAY_LIMITS_S = (1, 4, 15, 60)
STAYS = ("to 1 s", "1 to 4 s", "4 to 15 s", "15 to 60 s", "over 60 s")


@dataclass(frozen=True, eq=False)
class Stays:
    """The stays of each class of one angle, sorted by their length; together they fill its valid time."""

    by_class: dict[str, list[Spans]]

    def shares(self, within: Spans, valid_s: float) -> dict[str, dict[str, float]]:
        return {
            name: {
                stay: (spans & within).total_s / valid_s for stay, spans in zip(STAYS, lengths, strict=True)
            }
            for name, lengths in self.by_class.items()
        }


def find_stays(trace: Trace, angle: str) -> Stays:
    """A stay is bridged by the same hysteresis as a bout, or noise at a limit would cut it into crumbs."""
    is_forward = len(signs(angle)) == 1
    limits_deg = FORWARD_LIMITS_DEG if is_forward else SIDEWAYS_LIMITS_DEG
    backward = trace.bouts(angle, trace.general.backward_margin_deg, -1) if is_forward else NEVER
    nested = [trace.valid[angle] - backward]
    for limit_deg in limits_deg:
        nested.append(nested[-1] & union(trace.bouts(angle, limit_deg, sign) for sign in signs(angle)))
    inner = [f"{low} to {high}°" for low, high in pairwise(limits_deg)]
    names = [f"to {limits_deg[0]}°", *inner, f"over {limits_deg[-1]}°"]
    classes = {"backward": backward} if is_forward and angle not in trace.arms else {}
    classes |= zip(names, (wider - narrower for wider, narrower in pairwise([*nested, NEVER])), strict=True)
    return Stays({name: _by_length(spans) for name, spans in classes.items()})


def _by_length(spans: Spans) -> list[Spans]:
    length = np.searchsorted(STAY_LIMITS_S, spans.duration_s - TOLERANCE_S)
    return [spans[length == index] for index in range(len(STAYS))]
