"""Static postures, based on ISO 11226."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.risk.exposure.spans import Spans, union
from trunkml.risk.exposure.tasks import Schedule
from trunkml.risk.exposure.trace import Trace, signs
from trunkml.risk.rules.common import Rule
from trunkml.risk.rules.limits import HoldingTime, Iso11226
from trunkml.risk.verdict.criterion import ARM_WORDS, Criterion, Result, Verdict, describe_holds, times
from trunkml.wording import duration


def rate_iso_11226(trace: Trace, method: Iso11226, schedule: Schedule) -> Iterator[Verdict]:
    supported = schedule.when(lambda observed: observed.trunk_supported)
    margin_deg, static_s = trace.general.backward_margin_deg, method.static_s

    def holds(angle: str, limit_deg: float) -> Spans:
        return union(trace.bouts(angle, limit_deg, sign).longer_than(static_s) for sign in signs(angle))

    deep = holds("inclination", method.deep.over_deg)
    backward = trace.bouts("inclination", margin_deg, -1).longer_than(static_s)
    side_deg, twist_deg = method.side_bend.over_deg, method.twist.over_deg
    postures: list[tuple[str, str, str, str, Spans]] = [
        ("deep", f"Staying bent over {method.deep.over_deg:g}°", "bend", "inclination", deep),
        ("backward", f"Holding a backward lean over {margin_deg:g}°", "lean back", "inclination", backward),
        (
            "side_bend",
            f"Staying bent sideways over {side_deg:g}°",
            "side bend",
            "side_bend",
            holds("side_bend", side_deg),
        ),
        ("twist", f"Staying twisted over {twist_deg:g}°", "twist", "rotation", holds("rotation", twist_deg)),
    ]
    yield from _rate_holding_time(trace, method, "inclination", schedule, deep | supported)
    for key, posture, topic, angle, found in postures:
        figures: Rule = getattr(method, key)
        support = " without support" if key == "backward" else ""
        rule = f"Not recommended when held over {static_s:g} s{support}."
        criterion = Criterion(f"iso_11226.{key}", method, figures, posture, topic, rule, (angle,))
        yield from _rate_holds(trace, criterion, schedule, found, static_s)
    for arm in trace.arms:
        limit, resting = method.arm_raised, schedule.when(lambda observed: observed.arm_supported)
        raised = holds(arm, limit.over_deg)
        yield from _rate_holding_time(trace, method, arm, schedule, raised | resting)
        title = f"Holding the {ARM_WORDS[arm]} over {limit.over_deg:g}°"
        rule = f"Not recommended when held over {static_s:g} s."
        criterion = Criterion(f"iso_11226.{arm}.arm_raised", method, limit, title, "arm", rule, (arm,))
        yield from _rate_holds(trace, criterion, schedule, raised, static_s)


def _rate_holds(
    trace: Trace, criterion: Criterion, schedule: Schedule, holds: Spans, static_s: float
) -> Iterator[Verdict]:
    for scope in schedule.scopes:
        own = holds.touching(scope.spans)
        result = _result(own, describe_holds(own, static_s))
        yield criterion.verdict(trace, scope, replace(result, causes=own & scope.spans))


def _result(breaches: Spans, evidence: str) -> Result:
    if len(breaches):
        return Result("red", "not recommended", evidence, len(breaches), "holds")
    return Result("green", "acceptable", evidence, 0, "holds")


def _rate_holding_time(
    trace: Trace, method: Iso11226, angle: str, schedule: Schedule, exempt: Spans
) -> Iterator[Verdict]:
    if angle == "inclination":
        key, limit, posture, topic = "holding_time", method.holding_time, "Staying bent", "bend"
    else:
        key, limit = f"{angle}.arm_holding_time", method.arm_holding_time
        posture, topic = f"Holding the {ARM_WORDS[angle]}", "arm"
    # A brief dip past the zone's upper limit is no rest, so it does not restart the holding time.
    stays = (trace.bouts(angle, limit.angles_deg[0]) - exempt).longer_than(method.static_s)
    candidates = stays.longer_than(min(limit.limits_s))
    too_long = candidates[_time_used(trace, angle, candidates, limit) > 1 + 1e-6]
    line = ", ".join(
        f"{duration(s)} at {deg:g}°" for deg, s in zip(limit.angles_deg, limit.limits_s, strict=True)
    )
    criterion = Criterion(
        f"iso_11226.{key}",
        method,
        limit,
        f"{posture} over {limit.angles_deg[0]:g}°",
        topic,
        f"Without support, the longest acceptable hold is {line}, in a straight line between.",
        (angle,),
    )
    for scope in schedule.scopes:
        own, longest_s = too_long.touching(scope.spans), stays.touching(scope.spans).longest_s
        if len(own):
            evidence = f"Held past the limit {times(len(own))}; the longest lasted {duration(own.longest_s)}."
        elif longest_s:
            evidence = f"Every hold was within its limit; the longest lasted {duration(longest_s)}."
        else:
            evidence = "No hold that this limit applies to."
        yield criterion.verdict(trace, scope, replace(_result(own, evidence), causes=own & scope.spans))


def _time_used(trace: Trace, angle: str, stays: Spans, limit: HoldingTime) -> FloatArray:
    """The share of the holding time that each stay uses up; every moment counts at its own angle."""
    values, error_deg = trace.angles[angle], trace.error_of(angle)
    per_second = [
        np.nanmean(1 / np.interp(values[first:stop] + error_deg, limit.angles_deg, limit.limits_s))
        for first, stop in stays.rows(trace.time_s)
    ]
    return stays.duration_s * np.array(per_second)
