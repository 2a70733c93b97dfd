"""Postures and how often they are taken, based on EN 1005-4."""

from collections.abc import Iterator

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.risk.exposure.spans import TOLERANCE_S, Spans, union
from trunkml.risk.exposure.tasks import Schedule, Scope
from trunkml.risk.exposure.trace import Trace, signs
from trunkml.risk.rules.limits import En1005, Judgement, Judgements
from trunkml.risk.verdict.criterion import (
    SHORTEST_RATE_S,
    Criterion,
    Level,
    Result,
    Verdict,
    describe_holds,
    per_min,
    times,
    worst,
)
from trunkml.wording import duration

COLOURS: dict[Judgement, Level] = {"acceptable": "green", "conditional": "yellow", "not acceptable": "red"}


def rate_en_1005_4(trace: Trace, method: En1005, schedule: Schedule) -> Iterator[Verdict]:
    bent_deg, deep_deg = method.bent.over_deg, method.deep.over_deg
    postures = [
        ("bent", "Bending", "bend", "inclination", bent_deg, (1,)),
        ("deep", "Bending", "bend", "inclination", deep_deg, (1,)),
        ("backward", "Leaning back", "lean back", "inclination", trace.general.backward_margin_deg, (-1,)),
        (
            "side_bend",
            "Bending sideways",
            "side bend",
            "side_bend",
            method.side_bend.over_deg,
            signs("side_bend"),
        ),
        ("twist", "Twisting", "twist", "rotation", method.twist.over_deg, signs("rotation")),
    ]
    for key, movement, topic, angle, limit_deg, directions in postures:
        judgements: Judgements = getattr(method, key)
        bouts = [trace.bouts(angle, limit_deg, sign) for sign in directions]
        stays = [trace.stays_between(angle, bent_deg, deep_deg)] if key == "bent" else bouts
        holds = union(side.longer_than(method.static_s) for side in stays)
        zone = f" at {bent_deg:g} to {deep_deg:g}°" if key == "bent" else ""
        rule = (
            f"{'Without support. ' if key == 'backward' else ''}"
            f"Held over {method.static_s:g} s{zone}: {judgements.static}. "
            f"Under {method.frequent_per_min:g} a minute: {judgements.occasional}. "
            f"More often: {judgements.frequent}."
        )
        title = f"{movement} over {limit_deg:g}°"
        criterion = Criterion(f"en_1005_4.{key}", method, judgements, title, topic, rule, (angle,))
        for scope in schedule.scopes:
            result = _result(method, judgements, scope, bouts, holds, criterion.measured_s(trace, scope))
            yield criterion.verdict(trace, scope, result)


def _result(
    method: En1005, judgements: Judgements, scope: Scope, sides: list[Spans], holds: Spans, valid_s: float
) -> Result:
    starts_s = np.sort(np.concatenate([side.start_s[scope.spans.contains(side.start_s)] for side in sides]))
    bouts, holds = union(sides) & scope.spans, holds.touching(scope.spans)
    if not len(bouts):
        return Result("green", "acceptable", "It did not occur.", 0, "per min")

    mean_per_min = per_min(len(starts_s), valid_s)
    busiest_per_min, busiest = _busiest(starts_s, method.sustained_min)
    least_per_min = method.frequent_per_min * (1 - 1e-6)
    evidence = times(len(starts_s)).capitalize()
    evidence += (
        f", {_rate(mean_per_min, method)} a minute"
        if valid_s >= SHORTEST_RATE_S
        else f" in {duration(valid_s)}"
    )
    if busiest_per_min > mean_per_min and _rate(busiest_per_min, method) != _rate(mean_per_min, method):
        evidence += f" ({_rate(busiest_per_min, method)} in the busiest {method.sustained_min:g} min)"
    if max(mean_per_min, busiest_per_min) >= least_per_min:
        evidence += ", which counts as frequent"
    if mean_per_min >= least_per_min:
        found = [(judgements.frequent, bouts)]
    elif busiest_per_min >= least_per_min:
        found = [(judgements.frequent, bouts.touching(busiest))]
    else:
        found = [(judgements.occasional, bouts)]
    if len(holds):
        found.append((judgements.static, holds & scope.spans))
        evidence += f". {describe_holds(holds, method.static_s).rstrip('.')}"

    level = worst(COLOURS[judgement] for judgement, _ in found)
    deciding = {judgement: spans for judgement, spans in reversed(found) if COLOURS[judgement] == level}
    [(outcome, causes)] = deciding.items()
    return Result(level, outcome, f"{evidence}.", max(mean_per_min, busiest_per_min), "per min", causes)


def _busiest(starts_s: FloatArray, window_min: float) -> tuple[float, Spans]:
    """The highest rate kept up over a window, from the number of intervals between movements in it."""
    if not len(starts_s):
        return 0.0, Spans(starts_s, starts_s)
    ends_s = starts_s + 60 * window_min + 2 * TOLERANCE_S
    intervals = np.searchsorted(starts_s, ends_s) - np.arange(len(starts_s)) - 1
    best = intervals.argmax(axis=0, keepdims=True)
    return float(intervals[best[0]] / window_min), Spans(starts_s[best], ends_s[best])


def _rate(count_per_min: float, method: En1005) -> str:
    """With a second decimal where one would round up to the limit, or down to nothing."""
    misleads = count_per_min < 0.05 or count_per_min < method.frequent_per_min <= round(count_per_min, 1)
    return f"{np.floor(count_per_min * 100 + 1e-3) / 100:.2f}" if misleads else f"{count_per_min:.1f}"
