"""RULA and REBA: the trunk score from the sensors, and the total where the assessor gave the rest."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal

from trunkml.risk.exposure.spans import NEVER, Spans, union
from trunkml.risk.exposure.tasks import Schedule
from trunkml.risk.exposure.trace import Trace
from trunkml.risk.methods.scores import SCORE_ANGLES, Scores, add_point, collect, highest, within
from trunkml.risk.rules.assessment import Observed, RebaParts, RulaParts
from trunkml.risk.rules.limits import Grid, TotalScore, TrunkScore, Worksheet
from trunkml.risk.verdict.criterion import Criterion, Result, Verdict
from trunkml.wording import percent

Sheet = Literal["rula", "reba"]


def _cell(table: Grid, row: int, column: int) -> int:
    """Counted from 1; the last row and column also stand for anything higher."""
    return table[min(row, len(table)) - 1][min(column, len(table[0])) - 1]


def rula_total(trunk: int, parts: RulaParts, tables: TotalScore) -> int:
    assert parts.upper_arm is not None
    arm = _cell(
        tables.table_a, 3 * (parts.upper_arm - 1) + parts.lower_arm, 2 * (parts.wrist - 1) + parts.wrist_twist
    )
    body = _cell(tables.table_b, parts.neck, 2 * (trunk - 1) + parts.legs)
    return _cell(tables.table_c, arm + parts.added("arm"), body + parts.added("trunk"))


def reba_total(trunk: int, parts: RebaParts, tables: TotalScore) -> int:
    assert parts.upper_arm is not None
    body = _cell(tables.table_a, trunk, 4 * (parts.neck - 1) + parts.legs)
    arm = _cell(tables.table_b, parts.upper_arm, 3 * (parts.lower_arm - 1) + parts.wrist)
    return _cell(tables.table_c, body + parts.load, arm + parts.coupling) + parts.activity


def trunk_scores(trace: Trace, rule: TrunkScore, schedule: Schedule) -> Scores:
    valid = trace.valid["inclination"]
    if rule.supported_to_deg is None:  # the method takes no account of support
        trace = replace(trace, backrest=NEVER)

    def above(limit_deg: float) -> Spans:
        """An angle right at a limit belongs to the band nearer to upright."""
        if limit_deg >= 0:
            return trace.past("inclination", limit_deg)
        return valid - trace.past("inclination", -limit_deg, -1)

    resting = NEVER
    if rule.supported_to_deg is not None:
        resting = (valid & schedule.when(lambda observed: observed.trunk_supported)) - above(
            rule.supported_to_deg
        )
    nested = [valid]
    for limit_deg in rule.limits_deg:
        nested.append(nested[-1] & above(limit_deg))
    bands = [wider - narrower - resting for wider, narrower in pairwise([*nested, NEVER])]
    scores = collect([(1, resting), *zip(rule.scores, bands, strict=True)])
    twisted, side_bent = trace.over("rotation", rule.twisted_deg), trace.over("side_bend", rule.side_bent_deg)
    for when in [twisted | side_bent, twisted & side_bent][: rule.most_added]:
        scores = add_point(scores, when)
    return scores


def total_scores(sheet: Sheet, trunk: Scores, tables: TotalScore, schedule: Schedule) -> Scores:
    """Empty where the assessor gave nothing."""

    def total(score: int, observed: Observed) -> int | None:
        if sheet == "rula":
            return (
                rula_total(score, observed.rula, tables)
                if observed.rula and observed.rula.upper_arm
                else None
            )
        return reba_total(score, observed.reba, tables) if observed.reba and observed.reba.upper_arm else None

    return collect(
        (value, spans & when)
        for observed, when in schedule.observed
        for score, spans in trunk.items()
        if len(when) and (value := total(score, observed)) is not None
    )


def rate_worksheet(trace: Trace, sheet: Sheet, method: Worksheet, schedule: Schedule) -> Iterator[Verdict]:
    shortest_s = trace.general.shortest_score_s
    named = f"The highest score kept for {shortest_s:g} s is named."
    trunk = trunk_scores(trace, method.trunk, schedule)
    rule = f"{_trunk_in_words(method.trunk)} {named}"
    criterion = Criterion(
        f"{sheet}.trunk", method, method.trunk, "Trunk score", "posture", rule, SCORE_ANGLES
    )
    for scope in schedule.scopes:
        yield criterion.verdict(trace, scope, highest(within(trunk, scope.spans), shortest_s, "score"))

    totals, tables = total_scores(sheet, trunk, method.total, schedule), method.total
    levels = "; ".join(
        f"from {start}: {name}" for start, name in zip(tables.levels_from, tables.levels, strict=True)
    )
    rule = f"The measured trunk with the assessor's other scores. {levels.capitalize()}. {named}"
    criterion = Criterion(f"{sheet}.total", method, tables, "Whole-body score", "posture", rule, SCORE_ANGLES)
    for scope in schedule.scopes:
        own = within(totals, scope.spans)
        if assessed_s := sum(spans.total_s for spans in own.values()):
            result = _total_result(own, shortest_s, tables)
            assessed = assessed_s / criterion.measured_s(trace, scope)
            if 100 * assessed < trace.general.least_coverage_percent:
                shortfall = (
                    f"The assessor's scores cover {percent(assessed)} of the time, so this is a lower bound."
                )
                result = replace(result, shortfall=shortfall)
            yield criterion.verdict(trace, scope, result)


def _total_result(totals: Scores, shortest_s: float, tables: TotalScore) -> Result:
    """Caused by all the time in the highest score's colour."""

    def band(score: float) -> int:
        return bisect_right(tables.levels_from, score) - 1

    result = highest(totals, shortest_s, "score")
    colour = tables.colours[band(result.value)]
    causes = (
        union(spans for score, spans in totals.items() if tables.colours[band(score)] == colour)
        | result.causes
    )
    return replace(result, level=colour, outcome=tables.levels[band(result.value)], causes=causes)


def _trunk_in_words(rule: TrunkScore) -> str:
    inner = [f"{low:g} to {high:g}°" for low, high in pairwise(rule.limits_deg)]
    bands = [f"Under {rule.limits_deg[0]:g}°", *inner, f"over {rule.limits_deg[-1]:g}°"]
    scored = "; ".join(f"{band}: {score}" for band, score in zip(bands, rule.scores, strict=True))
    return (
        f"{scored}. Twist over {rule.twisted_deg:g}° and side bend over {rule.side_bent_deg:g}° "
        f"add 1 each, {rule.most_added} at most."
    )
