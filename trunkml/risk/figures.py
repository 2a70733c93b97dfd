"""The figures that are reported for each part of a recording."""

from dataclasses import dataclass

from trunkml.arrays import FloatArray
from trunkml.risk.exposure.bouts import Bouts, Movements, arm_bouts, count_movements
from trunkml.risk.exposure.figures import AngleExposure, Zones, angle_exposure, zone_seconds
from trunkml.risk.exposure.spans import Spans
from trunkml.risk.exposure.tasks import Scope
from trunkml.risk.exposure.trace import ANGLE_NAMES, Trace
from trunkml.risk.methods.scores import Scores
from trunkml.risk.methods.traffic_light import ZoneSpans, zone_spans
from trunkml.risk.rules.limits import Rules
from trunkml.risk.verdict.criterion import Level, Verdict


@dataclass(frozen=True, kw_only=True)
class ArmFigures:
    """One upper arm against gravity. `movements` are its stays past the yellow and past the red limit."""

    zones: Zones
    zone_shares: Zones
    elevation: AngleExposure | None
    movements: list[Movements]


@dataclass(frozen=True, kw_only=True)
class Figures:
    """Everything that is reported for one task, or for all of the work when `task` is None.

    `duration_s` leaves out excluded tasks; `valid_s` also leaves out gaps. `worst_zone` counts each moment in
    the worst zone of any measured angle. `scores` holds the seconds at each OWAS, RULA and REBA score.
    """

    task: str | None
    level: Level
    duration_s: float
    valid_s: float
    zones: dict[str, Zones]
    zone_shares: dict[str, Zones]
    worst_zone: Zones
    bent_and_twisted_s: float | None
    movements: list[Movements]
    angles: dict[str, AngleExposure | None]
    scores: dict[str, dict[int, float]]
    ratings: list[Verdict]
    arms: dict[str, ArmFigures]


@dataclass(frozen=True, kw_only=True)
class ActivityFigures(Figures):
    """`duration_s` is all the time in the activity, and `valid_s` what of it was rated. No rule judges it."""

    activity: str


@dataclass(frozen=True, kw_only=True)
class DayFigures(Figures):
    """From the day's first rated moment to its last."""

    day: int
    start_s: float | None
    end_s: float | None
    verdict: str


def figures_in(
    trace: Trace,
    rules: Rules,
    scopes: list[Scope],
    bouts: list[Bouts],
    scores: dict[str, Scores],
    worst_zone: ZoneSpans,
) -> tuple[dict[Scope, Figures], dict[str, FloatArray]]:
    """The exposure in each scope, as yet unrated, and the histogram of each angle."""
    light = rules.traffic_light
    zones = {angle: zone_spans(trace, light.zones(angle), angle) for angle in ANGLE_NAMES}
    arms = {arm: _arm_figures(trace, rules, arm, scopes) for arm in trace.arms}
    exposure = {angle: angle_exposure(trace, angle, scopes) for angle in ANGLE_NAMES}
    both_known = trace.valid["inclination"] & trace.valid["rotation"]
    bent = trace.over("inclination", light.inclination.yellow_deg)
    bent_and_twisted = bent & trace.over("rotation", light.rotation.yellow_deg)
    figures = {}
    for index, scope in enumerate(scopes):
        seconds = {angle: zone_seconds(spans, scope) for angle, spans in zones.items()}
        figures[scope] = Figures(
            task=scope.task,
            level="unrated",
            duration_s=scope.spans.total_s,
            valid_s=trace.valid_s(ANGLE_NAMES, scope.spans),
            zones=seconds,
            zone_shares={angle: own.as_shares() for angle, own in seconds.items()},
            worst_zone=zone_seconds(worst_zone, scope),
            bent_and_twisted_s=(bent_and_twisted & scope.spans).total_s if both_known & scope.spans else None,
            movements=[count_movements(trace, own, scope, rules.iso_11226.static_s) for own in bouts],
            angles={angle: by_scope[index] for angle, (by_scope, _) in exposure.items()},
            scores={name: _seconds_by_score(series, scope.spans) for name, series in scores.items()},
            ratings=[],
            arms={arm: by_scope[index] for arm, by_scope in arms.items()},
        )
    return figures, {angle: shares for angle, (_, shares) in exposure.items() if shares is not None}


def _arm_figures(trace: Trace, rules: Rules, arm: str, scopes: list[Scope]) -> list[ArmFigures]:
    limits = rules.zones(arm)
    zones = zone_spans(trace, limits, arm)
    bouts = [arm_bouts(trace, arm, limit_deg) for limit_deg in (limits.yellow_deg, limits.red_deg)]
    return [
        ArmFigures(
            zones=(seconds := zone_seconds(zones, scope)),
            zone_shares=seconds.as_shares(),
            elevation=exposure,
            movements=[count_movements(trace, own, scope, rules.iso_11226.static_s) for own in bouts],
        )
        for scope, exposure in zip(scopes, angle_exposure(trace, arm, scopes)[0], strict=True)
    ]


def _seconds_by_score(scores: Scores, within: Spans) -> dict[int, float]:
    return {score: seconds for score, spans in scores.items() if (seconds := (spans & within).total_s)}
