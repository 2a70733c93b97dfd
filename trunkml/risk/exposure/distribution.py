"""How an angle and its speed are distributed, from histograms, so that a shift needs no sorting."""

from dataclasses import dataclass

import numpy as np

from trunkml.arrays import FloatArray, IntArray, mask_of_runs, runs
from trunkml.risk.exposure.spans import Spans
from trunkml.risk.exposure.trace import Trace

PERCENTILES = (10, 50, 90)
BINS_PER_UNIT = 100
MAX_ANGLE_DEG = 180
MAX_SPEED_DEG_S = 1000
# Differences between neighbouring samples would make speed grow with the sample rate, through noise.
SPEED_STEP_S = 0.2
SPEED_FORMULA = f"the absolute change of the angle over {SPEED_STEP_S:g} s, divided by that time"


@dataclass(frozen=True)
class Percentiles:
    p10: float
    p50: float
    p90: float


@dataclass(frozen=True, eq=False)
class Binned:
    """Each row's bin, counted from `lowest`; one past the last bin where there is no value."""

    bins: IntArray
    lowest: float
    size: int

    def counts(self, rows: IntArray) -> IntArray:
        chosen = [self.bins[first:stop] for first, stop in rows.tolist()]
        return np.bincount(np.concatenate([self.bins[:0], *chosen]), minlength=self.size + 1)[:-1]

    def percentiles(self, counts: IntArray) -> Percentiles | None:
        below = np.cumsum(counts)
        if not below[-1]:
            return None
        found = np.searchsorted(below, below[-1] * np.array(PERCENTILES) / 100)
        return Percentiles(*(self.lowest + found / BINS_PER_UNIT).round(2).tolist())


def _binned(values: FloatArray, lowest: float, highest: float) -> Binned:
    size = round((highest - lowest) * BINS_PER_UNIT) + 1
    scaled = values.clip(lowest, highest)
    scaled *= BINS_PER_UNIT
    scaled += 0.5 - lowest * BINS_PER_UNIT
    return Binned(np.fmin(scaled, size, out=scaled).astype(np.int32), lowest, size)


def binned_angle(trace: Trace, angle: str) -> Binned:
    return _binned(trace.angles[angle], -MAX_ANGLE_DEG, MAX_ANGLE_DEG)


def binned_speed(trace: Trace, angle: str) -> Binned:
    values, lag = trace.angles[angle], max(1, round(SPEED_STEP_S * trace.rate_hz))
    speed = np.full(len(values), np.nan)
    if len(values) > lag:
        change = speed[lag // 2 : lag // 2 - lag]
        np.abs(np.subtract(values[lag:], values[:-lag], out=change), out=change)
        change *= trace.rate_hz / lag
        if len(gaps := runs(np.isnan(values))):  # a long gap may be a single row, which a step would jump
            change[mask_of_runs((gaps - [lag, 0]).clip(0, len(change)), len(change))] = np.nan
    return _binned(speed, 0, MAX_SPEED_DEG_S)


def extremes_deg(trace: Trace, angle: str, spans: Spans) -> tuple[float, float] | None:
    """The least and the greatest value within valid spans."""
    rows = spans.rows(trace.time_s)
    sampled = spans[rows[:, 1] > rows[:, 0]]
    if not len(sampled):
        return None
    return float(trace.peaks_deg(angle, sampled, -1).min()), float(trace.peaks_deg(angle, sampled).max())


def coarse_histogram(counts: IntArray) -> FloatArray:
    """The share of samples in each whole degree from -180 up, from the counts of `binned_angle`."""
    return counts[:-1].reshape(-1, BINS_PER_UNIT).sum(axis=1) / max(counts.sum(), 1)
