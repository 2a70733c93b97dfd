"""Warnings for spans of time, kept few enough to read."""

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, runs
from trunkml.errors import Notice

MAX_LISTED_SPANS = 5


def spans_s(mask: BoolArray, time_s: FloatArray) -> FloatArray:
    """Start and end time of each run of True."""
    return time_s[np.minimum(runs(mask), len(time_s) - 1)]


def span_notices(code: str, message: str, site: str | None, spans: FloatArray) -> list[Notice]:
    """A notice for each of the longest spans, and one that counts the rest."""
    lengths_s = spans[:, 1] - spans[:, 0]
    order = np.argsort(-lengths_s, kind="stable")
    listed, rest = np.sort(order[:MAX_LISTED_SPANS]), np.sort(order[MAX_LISTED_SPANS:])
    notices = [Notice(code, message, site, float(start), float(end)) for start, end in spans[listed]]
    if len(rest):
        counted = f"{message} (and {len(rest)} more within this time, {lengths_s[rest].sum():.1f} s in all)"
        notices.append(Notice(code, counted, site, float(spans[rest[0], 0]), float(spans[rest[-1], 1])))
    return notices
