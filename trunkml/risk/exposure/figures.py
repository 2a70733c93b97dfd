"""Exposure: how long the trunk was where, whatever any rule makes of it. None stands for "not measured"."""

from dataclasses import dataclass

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.risk.exposure.distribution import (
    Percentiles,
    binned_angle,
    binned_speed,
    coarse_histogram,
    extremes_deg,
)
from trunkml.risk.exposure.spans import Spans
from trunkml.risk.exposure.tasks import Scope
from trunkml.risk.exposure.trace import Trace
from trunkml.risk.exposure.variation import find_stays
from trunkml.risk.methods.traffic_light import ZoneSpans

TIME_OVER_DEG = (20, 30, 45, 60, 90)


@dataclass(frozen=True)
class Zones:
    """Seconds, or shares of the valid time, in each zone."""

    green: float | None = None
    yellow: float | None = None
    red: float | None = None

    def scaled(self, factor: float) -> "Zones":
        return Zones(
            *(None if value is None else value * factor for value in (self.green, self.yellow, self.red))
        )

    def as_shares(self) -> "Zones":
        total = sum(value or 0 for value in (self.green, self.yellow, self.red))
        return self.scaled(1 / total) if total else self


@dataclass(frozen=True, kw_only=True)
class AngleExposure:
    """`over_s` is the time past each angle, forward or to either side. `variation` holds shares."""

    valid_s: float
    min_deg: float
    max_deg: float
    percentiles_deg: Percentiles | None
    speed_deg_s: Percentiles | None
    over_s: dict[int, float]
    variation: dict[str, dict[str, float]]


def zone_seconds(zones: ZoneSpans, scope: Scope) -> Zones:
    seconds = [(spans & scope.spans).total_s for spans in (zones.green, zones.yellow, zones.red)]
    return Zones(*seconds) if any(seconds) else Zones()


def angle_exposure(
    trace: Trace, angle: str, scopes: list[Scope]
) -> tuple[list[AngleExposure | None], FloatArray | None]:
    """One angle's exposure in each scope, and its histogram in the first."""
    if not len(trace.valid[angle]):
        return [None] * len(scopes), None
    angles, speeds, stays = binned_angle(trace, angle), binned_speed(trace, angle), find_stays(trace, angle)
    over = {limit_deg: trace.over(angle, limit_deg) for limit_deg in TIME_OVER_DEG}
    every_row = trace.valid[angle].rows(trace.time_s)
    every_count = angles.counts(every_row)

    def exposure(valid: Spans) -> AngleExposure | None:
        extremes = extremes_deg(trace, angle, valid)
        if extremes is None:
            return None
        rows = valid.rows(trace.time_s)
        return AngleExposure(
            valid_s=valid.total_s,
            min_deg=extremes[0],
            max_deg=extremes[1],
            percentiles_deg=angles.percentiles(
                every_count if np.array_equal(rows, every_row) else angles.counts(rows)
            ),
            speed_deg_s=speeds.percentiles(speeds.counts(rows)),
            over_s={limit_deg: (spans & valid).total_s for limit_deg, spans in over.items()},
            variation=stays.shares(valid, valid.total_s),
        )

    return [exposure(trace.valid[angle] & scope.spans) for scope in scopes], coarse_histogram(every_count)
