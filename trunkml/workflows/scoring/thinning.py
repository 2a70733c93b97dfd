"""The angles of a long recording, thinned to what its rating needs."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from trunkml.io.long_table import LongTable

# Limits are crossed between samples, so only flickers past a limit are lost at this rate.
RATED_HZ = 10.0
# Over a week at that rate. A longer recording is thinned further, so that memory stays flat.
MOST_ROWS = 6_500_000


class Thinned:
    """Gathered on disk, a piece at a time."""

    def __init__(self) -> None:
        self._rate_hz = RATED_HZ
        self._pieces = LongTable()
        self._names: dict[str, None] = {}

    def add(self, angles: pd.DataFrame, rate_hz: float) -> None:
        if not len(self._pieces):
            self._rate_hz = min(rate_hz, RATED_HZ)
        self._names |= dict.fromkeys(angles.columns)
        self._pieces.append(_on_grid(angles, self._rate_hz))

    def joined(self, left_out: Sequence[bool]) -> tuple[pd.DataFrame, float]:
        """Even rows with a row of NaN in every gap, and their rate. Pieces that are left out are NaN."""
        rate_hz = self._rate_hz / math.ceil(len(self._pieces) / MOST_ROWS)
        columns: dict[str, np.ndarray] = {}
        count, last_s = 0, -np.inf
        for piece, empty in zip(self._pieces, left_out, strict=True):
            own = _on_grid(piece, rate_hz)
            own = own[own["time_s"] > last_s].reindex(columns=list(self._names))
            after_gap = np.diff(own["time_s"], prepend=last_s) > 1.5 / rate_hz
            after_gap[0] &= bool(count)
            for name, values in own.items():
                # Memory that is never written to costs nothing.
                rows = columns.setdefault(name, np.empty(len(self._pieces)))[count : count + len(own)]
                rows[:] = values if name == "time_s" else np.where(after_gap | empty, np.nan, values)
            count, last_s = count + len(own), own["time_s"].iloc[-1]
        return pd.DataFrame({name: values[:count] for name, values in columns.items()}, copy=False), rate_hz


def _on_grid(angles: pd.DataFrame, rate_hz: float) -> pd.DataFrame:
    """Of a run of rows without angles, the two ends are kept."""
    time_s = angles["time_s"].to_numpy()
    steps = np.floor(time_s * rate_hz + 1e-6)
    grid_s = steps[np.diff(steps, prepend=-np.inf) > 0] / rate_hz
    thin = {name: np.interp(grid_s, time_s, values) for name, values in angles.items() if name != "time_s"}
    empty = np.pad(np.isnan(list(thin.values())).all(axis=0), 1)
    return pd.DataFrame({"time_s": grid_s, **thin})[~(empty[:-2] & empty[1:-1] & empty[2:])]
