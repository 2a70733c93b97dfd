"""Bouts: stays past a posture's limit, and how many and how long they were."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.risk.exposure.spans import TOLERANCE_S, Spans
from trunkml.risk.exposure.tasks import Schedule, Scope
from trunkml.risk.exposure.trace import ROUNDING_DEG, SIDES, Trace, signs
from trunkml.risk.rules.limits import Rules
from trunkml.settings import POSTURES, Thresholds


@dataclass(frozen=True, eq=False)
class Bouts:
    """The bouts of one class to one side."""

    posture: str
    angle: str
    sign: int
    limit_deg: float
    spans: Spans

    @property
    def side(self) -> str:
        return SIDES[self.angle][self.sign < 0]


@dataclass(frozen=True, kw_only=True)
class Movements:
    """Bouts count in the task that they start in; their time counts where it was spent."""

    posture: str
    side: str
    limit_deg: float
    count: int | None = None
    per_min: float | None = None
    total_s: float | None = None
    longest_s: float | None = None
    static_holds: int | None = None
    static_s: float | None = None


def find_bouts(trace: Trace, rules: Rules, thresholds: Thresholds) -> list[Bouts]:
    """Inclinations past their green zone, and the three posture classes past their thresholds."""
    light = rules.traffic_light
    classes = [
        ("inclination", "inclination", light.inclination.yellow_deg, (1,)),
        ("inclination", "inclination", rules.general.backward_margin_deg, (-1,)),
        ("side_inclination", "side_inclination", light.side_inclination.yellow_deg, (1, -1)),
    ]
    for posture in POSTURES:
        angle = thresholds.angle_column(posture).removesuffix("_deg")
        classes.append((posture, angle, thresholds.limit_deg(posture), signs(angle)))
    return [
        Bouts(posture, angle, sign, float(limit_deg), trace.bouts(angle, limit_deg, sign))
        for posture, angle, limit_deg, directions in classes
        for sign in directions
    ]


def arm_bouts(trace: Trace, arm: str, limit_deg: float) -> Bouts:
    return Bouts(arm, arm, 1, float(limit_deg), trace.bouts(arm, limit_deg))


def bout_table(trace: Trace, found: list[Bouts], rules: Rules, schedule: Schedule) -> pd.DataFrame:
    parts = []
    for bouts in found:
        spans, limits = bouts.spans, rules.zones(bouts.angle)
        peak_deg = trace.peaks_deg(bouts.angle, spans, bouts.sign, steady=True)
        size_deg = bouts.sign * peak_deg - ROUNDING_DEG
        is_red = (size_deg > limits.red_deg) | (bouts.side == "backward")
        columns = {
            "class": bouts.posture,
            "side": bouts.side,
            "start_s": spans.start_s.round(3),
            "end_s": spans.end_s.round(3),
            "duration_s": spans.duration_s.round(3),
            "peak_deg": peak_deg,
            "limit_deg": bouts.sign * bouts.limit_deg,
            "zone": np.select([is_red, size_deg > limits.yellow_deg], ["red", "yellow"], "green"),
            "static": (spans.duration_s > rules.iso_11226.static_s + TOLERANCE_S).astype(np.int8),
            "task": _names_at(schedule.tasks, spans.start_s),
            "activity": _names_at(schedule.activities, (spans.start_s + spans.end_s) / 2),
        }
        parts.append(pd.DataFrame(columns))
    table = pd.concat([part for part in parts if len(part)] or parts[:1])
    return table.sort_values("start_s", kind="stable", ignore_index=True)


def _names_at(named: dict[str, Spans], time_s: FloatArray) -> np.ndarray:
    names = np.full(len(time_s), None)
    for name, when in named.items():
        names[when.contains(time_s)] = name
    return names


def count_movements(trace: Trace, bouts: Bouts, scope: Scope, static_s: float) -> Movements:
    valid_s = trace.valid_s((bouts.angle,), scope.spans)
    if not valid_s:
        return Movements(posture=bouts.posture, side=bouts.side, limit_deg=bouts.limit_deg)
    own = bouts.spans[scope.spans.contains(bouts.spans.start_s)]
    return Movements(
        posture=bouts.posture,
        side=bouts.side,
        limit_deg=bouts.limit_deg,
        count=len(own),
        per_min=60 * len(own) / valid_s,
        total_s=(bouts.spans & scope.spans).total_s,
        longest_s=own.longest_s,
        static_holds=len(own.longer_than(static_s)),
        static_s=(bouts.spans.longer_than(static_s) & scope.spans).total_s,
    )
