"""Scores over time, as the spans in which each value holds."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.risk.exposure.spans import NEVER, TOLERANCE_S, Spans, union
from trunkml.risk.verdict.criterion import Result, share
from trunkml.wording import duration, percent

Scores = dict[int, Spans]
# Bending is always known while a score is; the other two add to it when they are known.
SCORE_ANGLES = ("inclination", "side_bend", "rotation")


def collect(parts: Iterable[tuple[int, Spans]]) -> Scores:
    """Spans by score, in rising order, from pairs in which a score may repeat."""
    found = defaultdict(list)
    for score, spans in parts:
        found[score].append(spans)
    return {score: union(found[score]) for score in sorted(found)}


def add_point(scores: Scores, when: Spans) -> Scores:
    return collect(
        part for score, spans in scores.items() for part in ((score, spans - when), (score + 1, spans & when))
    )


def within(scores: Scores, spans: Spans) -> Scores:
    return {score: own & spans for score, own in scores.items()}


def highest(scores: Scores, shortest_s: float, noun: str) -> Result:
    """The highest score reached for a stretch of `shortest_s`: worksheets rate the worst posture."""
    occurring = [score for score, spans in scores.items() if len(spans)]
    if not occurring:
        return Result("unrated", "", "", 0, noun)
    reached = NEVER
    for top in reversed(occurring):
        reached |= scores[top]
        if reached.longest_s > shortest_s - TOLERANCE_S:
            break
    valid_s = sum(spans.total_s for spans in scores.values())
    usual = max(occurring, key=lambda score: scores[score].total_s)
    further = " or more" if top < occurring[-1] else ""
    evidence = (
        f"{noun.capitalize()} {top}{further} for {percent(share(reached.total_s, valid_s))} of the time "
        f"({duration(reached.total_s)}); most often {usual}."
    )
    return Result("unrated", f"{noun} {top}", evidence, top, noun, reached)


def sampled(scores: Scores, time_s: FloatArray) -> FloatArray:
    """The score at each moment; NaN where there is none."""
    values = np.full(len(time_s), np.nan)
    for score, spans in scores.items():
        values[spans.contains(time_s)] = score
    return values


def score_table(series: Mapping[str, Scores], measured: Spans, complete: Spans) -> pd.DataFrame:
    """A row for each stretch in which no score changes. Outside `complete` the scores are lower bounds."""
    sets = [measured, complete, *(spans for scores in series.values() for spans in scores.values())]
    edges_s = np.unique(np.concatenate([edge for spans in sets for edge in (spans.start_s, spans.end_s)]))
    pieces = Spans(edges_s[:-1], edges_s[1:]).longer_than(2 * TOLERANCE_S)
    pieces = pieces[measured.contains(pieces.start_s)]
    columns = {name: pd.array(sampled(scores, pieces.start_s), "Int8") for name, scores in series.items()}
    lower_bound = (~complete.contains(pieces.start_s)).astype(np.int8)
    times = {"start_s": pieces.start_s, "end_s": pieces.end_s}
    return pd.DataFrame({**times, **columns, "lower_bound": lower_bound})
