"""Sets of time spans. Rules combine these instead of samples, so a shift costs what its movements cost."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, IntArray

# Far under any sample step, and over the rounding error of times counted from 1970.
TOLERANCE_S = 1e-5


@dataclass(frozen=True, eq=False)
class Spans:
    """Stretches of time, in order and not overlapping. `&`, `|` and `-` work as they do on sets."""

    start_s: FloatArray
    end_s: FloatArray

    def __len__(self) -> int:
        return len(self.start_s)

    def __getitem__(self, chosen: BoolArray | IntArray) -> "Spans":
        return Spans(self.start_s[chosen], self.end_s[chosen])

    @property
    def duration_s(self) -> FloatArray:
        return self.end_s - self.start_s

    @property
    def total_s(self) -> float:
        return float(self.duration_s.sum())

    @property
    def longest_s(self) -> float:
        return float(self.duration_s.max(initial=0))

    def longer_than(self, seconds: float) -> "Spans":
        return self[self.duration_s > seconds + TOLERANCE_S]

    def at_least(self, seconds: float) -> "Spans":
        return self[self.duration_s > seconds - TOLERANCE_S]

    def contains(self, time_s: FloatArray) -> BoolArray:
        """Which moments lie in a span: from its start, up to but not at its end."""
        nudged = time_s + TOLERANCE_S
        return np.searchsorted(self.start_s, nudged) > np.searchsorted(self.end_s, nudged)

    def touching(self, other: "Spans") -> "Spans":
        """The spans, whole, that share time with the other set."""
        first, stop = self._partners(other)
        return self[stop > first]

    def seconds_between(self, edges_s: FloatArray) -> FloatArray:
        """How much of the set lies between each two neighbouring moments."""
        if not len(self):
            return np.zeros(len(edges_s) - 1)
        return np.diff(np.interp(edges_s, *self._elapsed()))

    def moments_after(self, seconds: FloatArray) -> FloatArray:
        """When this much of the set's time has passed."""
        return np.interp(seconds, *self._elapsed()[::-1])

    def rows(self, time_s: FloatArray) -> IntArray:
        """First and stop row of each span on a time axis."""
        return np.searchsorted(time_s, np.column_stack([self.start_s, self.end_s]) - TOLERANCE_S)

    def __and__(self, other: "Spans") -> "Spans":
        few, many = (self, other) if len(self) <= len(other) else (other, self)
        first, stop = few._partners(many)
        counts = np.maximum(stop - first, 0)
        own = np.repeat(np.arange(len(few)), counts)
        partner = np.arange(len(own)) + (first - (np.cumsum(counts) - counts))[own]
        start_s = np.maximum(few.start_s[own], many.start_s[partner])
        return Spans(start_s, np.minimum(few.end_s[own], many.end_s[partner])).longer_than(0)

    def __or__(self, other: "Spans") -> "Spans":
        return union([self, other])

    def __sub__(self, other: "Spans") -> "Spans":
        return self & Spans(np.append(-np.inf, other.end_s), np.append(other.start_s, np.inf))

    def _elapsed(self) -> tuple[FloatArray, FloatArray]:
        """Every edge, and the set's time up to it."""
        passed_s = np.append(0, np.cumsum(self.duration_s))
        return np.column_stack([self.start_s, self.end_s]).ravel(), np.repeat(passed_s, 2)[1:-1]

    def _partners(self, other: "Spans") -> tuple[IntArray, IntArray]:
        return (
            np.searchsorted(other.end_s, self.start_s + TOLERANCE_S),
            np.searchsorted(other.start_s, self.end_s - TOLERANCE_S),
        )


NEVER = Spans(np.empty(0), np.empty(0))


def merged(start_s: FloatArray, end_s: FloatArray) -> Spans:
    """Spans from intervals in any order; those that touch or overlap become one."""
    if not len(start_s):
        return NEVER
    start_s, end_s = np.sort(start_s, kind="stable"), np.sort(end_s, kind="stable")
    apart = start_s[1:] > end_s[:-1] + TOLERANCE_S
    return Spans(start_s[np.append(True, apart)], end_s[np.append(apart, True)])


def union(sets: Iterable[Spans]) -> Spans:
    parts = [NEVER, *sets]
    return merged(
        np.concatenate([part.start_s for part in parts]), np.concatenate([part.end_s for part in parts])
    )


def bridged(inside: Spans, nearly: Spans) -> Spans:
    """Hysteresis: join the spans of `inside` that lie within one span of the wider set `nearly`."""
    if not len(inside):
        return NEVER
    owner = np.searchsorted(nearly.start_s, inside.start_s + TOLERANCE_S)
    apart = owner[1:] != owner[:-1]
    return Spans(inside.start_s[np.append(True, apart)], inside.end_s[np.append(apart, True)])
