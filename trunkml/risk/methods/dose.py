"""The dose: how long, how far and how often, against limits that a source bears out."""

from collections.abc import Iterator

from trunkml.risk.exposure.spans import TOLERANCE_S, Spans, union
from trunkml.risk.exposure.tasks import Schedule
from trunkml.risk.exposure.trace import Trace, signs
from trunkml.risk.methods.whole_day import posture_criterion
from trunkml.risk.rules.limits import Dose, DoseLimit
from trunkml.risk.verdict.criterion import (
    Criterion,
    Level,
    Result,
    Verdict,
    describe_holds,
    per_min,
    share,
    times,
)
from trunkml.wording import duration, percent


def rate_dose(trace: Trace, method: Dose, schedule: Schedule) -> Iterator[Verdict]:
    for key, limit in method.limits.items():
        yellow = f"Yellow from {limit.yellow_percent:g}% of the time, red" if limit.yellow_percent else "Red"
        rule = f"{yellow} from {limit.red_percent:g}%{'' if limit.yellow_percent else ' of the time'}."
        criterion, spans = posture_criterion(trace, f"dose.{key}", method, limit, rule)
        for scope in schedule.scopes:
            yield criterion.verdict(
                trace, scope, _share(spans & scope.spans, criterion.measured_s(trace, scope), limit)
            )
    yield from _often(trace, method, schedule)
    yield from _held(trace, method, schedule)


def _share(spans: Spans, valid_s: float, limit: DoseLimit) -> Result:
    part = 100 * share(spans.total_s + TOLERANCE_S * bool(len(spans)), valid_s)
    level: Level = (
        "red" if part >= limit.red_percent else "yellow" if part >= (limit.yellow_percent or 101) else "green"
    )
    return Result(
        level,
        level,
        f"{percent(share(spans.total_s, valid_s))} of the time ({duration(spans.total_s)}).",
        part,
        "%",
        spans,
    )


def _often(trace: Trace, method: Dose, schedule: Schedule) -> Iterator[Verdict]:
    limit, bends = method.often, trace.bouts("inclination", method.often.over_deg)
    title, rule = f"Bending over {limit.over_deg:g}° again and again", f"Red from {limit.per_min:g} a minute."
    criterion = Criterion("dose.often", method, limit, title, "bend", rule, ("inclination",))
    for scope in schedule.scopes:
        count, valid_s = int(scope.spans.contains(bends.start_s).sum()), criterion.measured_s(trace, scope)
        level: Level = "red" if per_min(count, valid_s) >= limit.per_min * (1 - 1e-6) else "green"
        evidence = f"{times(count).capitalize()} in {duration(valid_s)}." if count else "It did not occur."
        yield criterion.verdict(
            trace,
            scope,
            Result(level, level, evidence, per_min(count, valid_s), "per min", bends & scope.spans),
        )


def _held(trace: Trace, method: Dose, schedule: Schedule) -> Iterator[Verdict]:
    postures = (
        ("backward", "leaning back", "lean back", "inclination", (-1,)),
        ("side_bend", "bent sideways", "side bend", "side_bend", signs("side_bend")),
        ("twist", "twisted", "twist", "rotation", signs("rotation")),
    )
    for key, words, topic, angle, directions in postures:
        limit, static_s = getattr(method, key), method.static_s
        holds = union(trace.bouts(angle, limit.over_deg, sign).longer_than(static_s) for sign in directions)
        rule = f"Red when held over {static_s:g} s{' without support' if key == 'backward' else ''}."
        title = f"Staying {words} over {limit.over_deg:g}°"
        criterion = Criterion(f"dose.{key}", method, limit, title, topic, rule, (angle,))
        for scope in schedule.scopes:
            own = holds.touching(scope.spans)
            level: Level = "red" if len(own) else "green"
            yield criterion.verdict(
                trace,
                scope,
                Result(level, level, describe_holds(own, static_s), len(own), "holds", own & scope.spans),
            )
