"""An arm's usual and its high elevation over a day, against the Lund action levels."""

from collections.abc import Iterator

import numpy as np

from trunkml.risk.exposure.spans import NEVER, TOLERANCE_S, Spans
from trunkml.risk.exposure.tasks import Schedule
from trunkml.risk.exposure.trace import Trace
from trunkml.risk.rules.limits import Lund
from trunkml.risk.verdict.criterion import ARM_WORDS, Criterion, Level, Result, Verdict, share
from trunkml.wording import percent

# The percentile that a verdict quotes is within a degree from this many moments. Its level is exact.
SAMPLED = 20_000


def rate_lund(trace: Trace, method: Lund, schedule: Schedule) -> Iterator[Verdict]:
    supported = schedule.when(lambda observed: observed.arm_supported)
    levels = (("median", "Median", 50, supported), ("p90", "90th percentile of", 90, NEVER))
    for arm in trace.arms:
        for key, words, rank, exempt in levels:
            limit = getattr(method, key)
            rule = (
                f"Over a day, {limit.over_deg:g}° at most: the arm is higher for no more than {100 - rank}% "
                f"of the time{', without support' if key == 'median' else ''}."
            )
            title = f"{words} {ARM_WORDS[arm]} elevation"
            criterion = Criterion(f"lund.{arm}.{key}", method, limit, title, "arm", rule, (arm,))
            higher = trace.over(arm, limit.over_deg) - exempt
            for scope in schedule.scopes:
                valid, own = trace.valid[arm] & scope.spans, higher & scope.spans
                value_deg = _percentile_deg(trace, arm, valid, rank)
                exceeded = own.total_s > valid.total_s * (1 - rank / 100) + TOLERANCE_S
                level: Level = "unrated" if scope.task else "red" if exceeded else "green"
                outcome = f"{'over' if exceeded else 'within'} the action level"
                evidence = (
                    f"{value_deg:.0f}°; over {limit.over_deg:g}°{' without support' if len(exempt) else ''} "
                    f"for {percent(share(own.total_s, valid.total_s))} of the time."
                )
                yield criterion.verdict(trace, scope, Result(level, outcome, evidence, value_deg, "deg", own))


def _percentile_deg(trace: Trace, arm: str, valid: Spans, rank: int) -> float:
    rows = trace.sampled_rows(valid, min(SAMPLED, round(valid.total_s * trace.rate_hz)))
    values = trace.angles[arm][rows]
    return float(np.nanpercentile(values, rank)) if np.isfinite(values).any() else 0.0
