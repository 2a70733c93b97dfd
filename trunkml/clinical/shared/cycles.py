"""Repeated movements on a common scale of 0 to 100%: mean curves, their spread, and range of motion."""

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray, IntArray

PERCENT = np.arange(101)


def normalise(values: FloatArray, spans: IntArray) -> FloatArray:
    """A row of 101 points for each span of rows (first and last included); all NaN if it has a gap."""
    cycles = np.full((len(spans), len(PERCENT)), np.nan)
    for cycle, (first, last) in zip(cycles, spans, strict=True):
        part = values[first : last + 1]
        if np.isfinite(part).all():
            cycle[:] = np.interp(PERCENT, np.linspace(0, 100, len(part)), part)
    return cycles


def mean_cycles(curves: pd.DataFrame, spans: IntArray) -> pd.DataFrame:
    """`curve, cycle_percent, mean, sd` for each column that has a whole cycle. One cycle has no SD."""
    tables = []
    for name, values in curves.items():
        cycles = pd.DataFrame(normalise(values.to_numpy(float), spans)).dropna()
        if len(cycles):
            columns = {"curve": name, "cycle_percent": PERCENT, "mean": cycles.mean(), "sd": cycles.std()}
            tables.append(pd.DataFrame(columns))
    if not tables:
        return pd.DataFrame(columns=["curve", "cycle_percent", "mean", "sd"])
    return pd.concat(tables, ignore_index=True)


def extremes(values: FloatArray, spans: IntArray) -> tuple[FloatArray, FloatArray]:
    """The least and the greatest value of each span; NaN if it has a gap."""
    parts = [values[first : last + 1] for first, last in spans]
    return np.array([part.min() for part in parts]), np.array([part.max() for part in parts])


def ranges(values: FloatArray, spans: IntArray) -> FloatArray:
    """The range of motion of each span."""
    least, greatest = extremes(values, spans)
    return greatest - least


def turning_points(values: FloatArray, least_change: float) -> list[int]:
    """The rows of alternating lows and highs that differ by at least `least_change`; no gaps."""
    inner = np.flatnonzero(np.diff(np.sign(np.diff(values)))) + 1
    points: list[int] = []
    low = high = direction = 0
    for row in (*inner, len(values) - 1):
        low, high = (row if values[row] < values[low] else low), (row if values[row] > values[high] else high)
        if direction <= 0 and values[row] - values[low] >= least_change:
            points.append(low)
            direction, high = 1, row
        elif direction >= 0 and values[high] - values[row] >= least_change:
            points.append(high)
            direction, low = -1, row
    return [*points, high if direction > 0 else low] if points else []


def mean_events(events: pd.DataFrame, spans_s: FloatArray) -> pd.DataFrame:
    """`event, side, cycle_percent`: where each kind of event falls in the cycle, if it does in most."""
    times_s = events["time_s"].to_numpy()
    found = []
    for start_s, end_s in spans_s:
        own = events.iloc[np.searchsorted(times_s, start_s, "right") : np.searchsorted(times_s, end_s)]
        found += [
            (event, side, 100 * (at_s - start_s) / (end_s - start_s)) for event, side, at_s in own.to_numpy()
        ]
    table = pd.DataFrame(found, columns=["event", "side", "cycle_percent"]).astype({"cycle_percent": float})
    kinds = table.groupby(["event", "side"])["cycle_percent"]
    return kinds.mean()[2 * kinds.size() > len(spans_s)].sort_values().reset_index()
