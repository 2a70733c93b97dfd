"""The traffic light: green, yellow and red zones for each angle."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from trunkml.risk.exposure.spans import TOLERANCE_S, Spans, union
from trunkml.risk.exposure.tasks import Schedule
from trunkml.risk.exposure.trace import ANGLE_NAMES, Trace, signs
from trunkml.risk.rules.limits import TrafficLight, Zones
from trunkml.risk.verdict.criterion import ANGLE_WORDS, Criterion, Level, Result, Verdict, share
from trunkml.wording import duration, percent

TOPICS = {"side_inclination": "side bend", "lateral": "side bend", "rotation": "twist"}


@dataclass(frozen=True, eq=False)
class ZoneSpans:
    green: Spans
    yellow: Spans
    red: Spans


def zone_spans(trace: Trace, limits: Zones, angle: str) -> ZoneSpans:
    red = trace.over(angle, limits.red_deg)
    if len(signs(angle)) == 1:
        red |= trace.past(angle, trace.general.backward_margin_deg, -1)
    return _remaining(trace.valid[angle], trace.over(angle, limits.yellow_deg), red)


def worst_zone_spans(trace: Trace, method: TrafficLight) -> ZoneSpans:
    """At each moment, the worst zone that any measured angle of the trunk is in."""
    zones = [zone_spans(trace, method.zones(angle), angle) for angle in ANGLE_NAMES]
    return _remaining(trace.measured, union(zone.yellow for zone in zones), union(zone.red for zone in zones))


def _remaining(valid: Spans, yellow: Spans, red: Spans) -> ZoneSpans:
    return ZoneSpans(valid - yellow - red, yellow - red, red)


def zones_in_words(method: TrafficLight, angle: str, backward_margin_deg: float) -> str:
    limits = method.zones(angle)
    text = f"Yellow over {limits.yellow_deg:g}°, red over {limits.red_deg:g}°"
    return (
        f"{text} or over {backward_margin_deg:g}° backward"
        if len(signs(angle)) == 1
        else f"{text}, either way"
    )


def rate_traffic_light(trace: Trace, method: TrafficLight, schedule: Schedule) -> Iterator[Verdict]:
    for angle in ANGLE_NAMES:
        criterion = Criterion(
            f"traffic_light.{angle}",
            method,
            method.zones(angle),
            f"Zones of {ANGLE_WORDS[angle]}",
            TOPICS.get(angle, "bend"),
            f"{zones_in_words(method, angle, trace.general.backward_margin_deg)}. A zone counts from "
            f"{method.least_share_percent:g}% of the time, which is not part of the scheme.",
            (angle,),
        )
        zones = zone_spans(trace, method.zones(angle), angle)
        forward = trace.over(angle, method.zones(angle).yellow_deg)
        for scope in schedule.scopes:
            valid_s = criterion.measured_s(trace, scope)
            result = _result(zones.yellow & scope.spans, zones.red & scope.spans, valid_s, method)
            verdict = criterion.verdict(trace, scope, result)
            mostly_back = (
                verdict.topic == "bend" and 2 * (result.causes & forward).total_s < result.causes.total_s
            )
            yield replace(verdict, topic="lean back") if mostly_back else verdict


def _result(yellow: Spans, red: Spans, valid_s: float, method: TrafficLight) -> Result:
    least_s = max(valid_s * method.least_share_percent / 100 - TOLERANCE_S, TOLERANCE_S)
    level: Level = (
        "red" if red.total_s >= least_s else "yellow" if (red | yellow).total_s >= least_s else "green"
    )
    evidence = (
        f"Red for {percent(share(red.total_s, valid_s))} of the time ({duration(red.total_s)}), "
        f"yellow for {percent(share(yellow.total_s, valid_s))}."
    )
    causes = red if level == "red" else red | yellow
    return Result(level, level, evidence, 100 * share(red.total_s, valid_s), "% in red", causes)
