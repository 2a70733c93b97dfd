"""RULA and REBA: trunk and upper arm from the sensors, and the total where the assessor gave the rest."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal

from trunkml.risk.exposure.spans import NEVER, Spans, union
from trunkml.risk.exposure.tasks import Schedule
from trunkml.risk.exposure.trace import Trace
from trunkml.risk.methods.scores import SCORE_ANGLES, Scores, add_point, collect, highest, within
from trunkml.risk.rules.assessment import Observed, RebaParts, RulaParts
from trunkml.risk.rules.worksheets import Bands, Grid, TotalScore, TrunkScore, Worksheet
from trunkml.risk.verdict.criterion import ARM_WORDS, Criterion, Result, Verdict
from trunkml.wording import percent

Sheet = Literal["rula", "reba"]
SHEETS: tuple[Sheet, ...] = ("rula", "reba")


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


def arm_scores(trace: Trace, arms: Sequence[str], rule: Bands, schedule: Schedule) -> Scores:
    """At each moment that of the highest of these arms, with what the assessor saw of the shoulder."""
    nested = [union(trace.valid[arm] for arm in arms)]
    nested += [union(trace.past(arm, limit_deg) for arm in arms) for limit_deg in rule.limits_deg]
    bands = [wider - narrower for wider, narrower in pairwise([*nested, NEVER])]
    return collect(
        (max(1, score + _shoulder_points(observed)), spans & when)
        for observed, when in schedule.observed
        for score, spans in zip(rule.scores, bands, strict=True)
    )


def _shoulder_points(observed: Observed) -> int:
    return bool(observed.shoulder_raised) + bool(observed.arm_abducted) - bool(observed.arm_supported)


def worksheet_scores(trace: Trace, sheet: Sheet, method: Worksheet, schedule: Schedule) -> dict[str, Scores]:
    """The trunk's score; the upper arm's if it is measured; the total where the assessor gave the rest."""
    trunk = trunk_scores(trace, method.trunk, schedule)
    arm = arm_scores(trace, trace.arms, method.upper_arm, schedule) if trace.arms else {}
    total = rula_total if sheet == "rula" else reba_total
    totals = collect(
        (total(score, replace(parts, upper_arm=upper_arm), method.total), spans & held)  # type: ignore[operator]
        for observed, when in schedule.observed
        if len(when) and (parts := getattr(observed, sheet))
        for upper_arm, held in ({parts.upper_arm: when} if parts.upper_arm else within(arm, when)).items()
        for score, spans in trunk.items()
    )
    return {
        name: own
        for name, own in (("trunk", trunk), ("upper_arm", arm), ("total", totals))
        if own or name == "trunk"
    }


def rate_worksheet(trace: Trace, sheet: Sheet, method: Worksheet, schedule: Schedule) -> Iterator[Verdict]:
    shortest_s = trace.general.shortest_score_s
    named = f"The highest score kept for {shortest_s:g} s is named."
    scores = worksheet_scores(trace, sheet, method, schedule)
    rule = f"{_trunk_in_words(method.trunk)} {named}"
    criterion = Criterion(
        f"{sheet}.trunk", method, method.trunk, "Trunk score", "posture", rule, SCORE_ANGLES
    )
    for scope in schedule.scopes:
        yield criterion.verdict(
            trace, scope, highest(within(scores["trunk"], scope.spans), shortest_s, "score")
        )

    rule = (
        f"By elevation against gravity. {_bands_in_words(method.upper_arm)}. A raised shoulder and abduction "
        f"add 1 each and support takes 1 off, where the assessor saw them. {named}"
    )
    for arm in trace.arms:
        title = f"{ARM_WORDS[arm].replace('arm', 'upper arm').capitalize()} score"
        criterion = Criterion(f"{sheet}.{arm}", method, method.upper_arm, title, "arm", rule, (arm,))
        by_score = arm_scores(trace, [arm], method.upper_arm, schedule)
        for scope in schedule.scopes:
            yield criterion.verdict(trace, scope, highest(within(by_score, scope.spans), shortest_s, "score"))

    totals, tables = scores.get("total", {}), method.total
    levels = "; ".join(
        f"from {start}: {name}" for start, name in zip(tables.levels_from, tables.levels, strict=True)
    )
    rule = f"The measured scores with the assessor's. {levels.capitalize()}. {named}"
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


def _bands_in_words(rule: Bands) -> str:
    inner = [f"{low:g} to {high:g}°" for low, high in pairwise(rule.limits_deg)]
    bands = [f"Under {rule.limits_deg[0]:g}°", *inner, f"over {rule.limits_deg[-1]:g}°"]
    return "; ".join(f"{band}: {score}" for band, score in zip(bands, rule.scores, strict=True))


def _trunk_in_words(rule: TrunkScore) -> str:
    return (
        f"{_bands_in_words(rule)}. Twist over {rule.twisted_deg:g}° and side bend over "
        f"{rule.side_bent_deg:g}° add 1 each, {rule.most_added} at most."
    )
