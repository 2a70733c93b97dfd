"""Time spent in a posture over a day: limits based on RAMP II, and a cohort study's exposure classes."""

from collections.abc import Iterator

from trunkml.risk.exposure.spans import TOLERANCE_S, Spans, union
from trunkml.risk.exposure.tasks import Schedule
from trunkml.risk.exposure.trace import Trace
from trunkml.risk.rules.common import Method
from trunkml.risk.rules.limits import Cohort, DailyLimit, Posture, Ramp
from trunkml.risk.verdict.criterion import Criterion, Level, Result, Verdict, share
from trunkml.wording import duration, percent

PROJECTED_UNIT = "min a day, projected"


def rate_ramp_ii(
    trace: Trace, method: Ramp, schedule: Schedule, workday_h: float | None
) -> Iterator[Verdict]:
    for key, limit in method.limits.items():
        rule = f"Yellow from {limit.yellow_min:g} min a day, red from {limit.red_min:g} min."
        criterion, spans = posture_criterion(trace, f"ramp_ii.{key}", method, limit, rule)
        for scope in schedule.scopes:
            own, valid_s = spans & scope.spans, criterion.measured_s(trace, scope)
            if scope.task is None:
                rested_s = (schedule.breaks & schedule.days[scope.day - 1]).total_s
                result = _daily(
                    own, limit, valid_s, workday_h, valid_s + rested_s >= 3600 * method.whole_day_h
                )
            else:
                evidence = f"This task adds {duration(own.total_s)}; the limit applies to the whole day."
                result = Result("unrated", "part of the day", evidence, own.total_s / 60, "min", own)
            yield criterion.verdict(trace, scope, result)


def _daily(
    spans: Spans, limit: DailyLimit, valid_s: float, workday_h: float | None, is_whole_day: bool
) -> Result:
    day_s, unit, shortfall = spans.total_s, "min", ""
    evidence = f"{duration(day_s)} in the {duration(valid_s)} measured."
    if workday_h is not None:
        day_s, unit = share(day_s, valid_s) * 3600 * workday_h, PROJECTED_UNIT
        evidence = f"Projected to {workday_h:g} h of work: {duration(day_s)}, from {evidence}"
    elif not is_whole_day:
        shortfall = "That is not a whole day, so it is a lower bound."
    minutes = (day_s + 100 * TOLERANCE_S) / 60
    level: Level = "red" if minutes >= limit.red_min else "yellow" if minutes >= limit.yellow_min else "green"
    outcome = level if workday_h is None else f"{level}, projected"
    return Result(level, outcome, evidence, day_s / 60, unit, spans, shortfall)


def rate_cohort(trace: Trace, method: Cohort, schedule: Schedule) -> Iterator[Verdict]:
    for key, limit in method.limits.items():
        rule = f"The study's higher exposure class: over {limit.over_percent:g}% of the time."
        criterion, spans = posture_criterion(trace, f"cohort.{key}", method, limit, rule)
        for scope in schedule.scopes:
            own = spans & scope.spans
            part = share(own.total_s, criterion.measured_s(trace, scope))
            outcome = (
                f"{'over' if 100 * part > limit.over_percent + 1e-6 else 'within'} {limit.over_percent:g}%"
            )
            evidence = f"{percent(part)} of the time ({duration(own.total_s)})."
            yield criterion.verdict(trace, scope, Result("unrated", outcome, evidence, 100 * part, "%", own))


def posture_criterion(
    trace: Trace, key: str, method: Method, posture: Posture, rule: str
) -> tuple[Criterion, Spans]:
    parts = []
    if (limit_deg := posture.bent_from_deg) is not None:
        parts.append(
            ("inclination", f"bent {limit_deg:g}° or more", trace.reaching("inclination", limit_deg))
        )
    if (limit_deg := posture.twisted_from_deg) is not None:
        parts.append(("rotation", f"twisted {limit_deg:g}° or more", trace.reaching("rotation", limit_deg)))
    if (limit_deg := posture.twisted_over_deg) is not None:
        parts.append(("rotation", f"twisted over {limit_deg:g}°", trace.over("rotation", limit_deg)))
    angles, words, spans = zip(*parts, strict=True)
    topic = "bend" if "inclination" in angles else "twist"
    title = f"Time {', or '.join(words)}"
    return Criterion(key, method, posture, title, topic, rule, tuple(dict.fromkeys(angles))), union(spans)
