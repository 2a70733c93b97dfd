"""The lag between measured angles and their reference, by cross-correlation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.kinematics.signals.timing import interpolate
from trunkml.recording import sample_rate_hz

TRUSTED_CORRELATION = 0.8
# Among the many distant lags, one can fit an unrelated movement fairly well by chance.
TRUSTED_DISTANT_CORRELATION = 0.9
LEAST_MOVEMENT_DEG = 1.0
LEAST_OVERLAP_SHARE = 0.5
# Clocks that agree this well with a good fit are taken to have been synchronised.
NEARBY_S = 1.0
# A shift must take away this much of what the clocks as they are leave unexplained.
LEAST_GAIN = 0.1
# Less than this is the rounding of clocks that were synchronised to the nearest sample.
LEAST_LAG_SAMPLES = 0.9
_MOST_RATE_HZ = 100.0
# Long recordings are searched on a coarser grid, to bound time and memory.
_MOST_ROWS = 500_000
# Added to a lag's unexplained share for overlap that it gives up: a short stretch fits more easily.
_LOST_OVERLAP_COST = 0.1
_COST_FLOOR = 0.002
_DISPUTED_S = 0.1


@dataclass(frozen=True)
class Lag:
    """Lags are seconds to add to the reference's times.

    found_s: the best fit, trusted or not; NaN when too little moves.
    correlation: the cross-correlation there, over all angles together.
    applied_s: the lag to use: `found_s`, or 0 when that is not trusted or gains nothing.
    peaks: each angle's own highest cross-correlation within a second of `applied_s`.
    warning: a sentence for the user, or "".
    """

    found_s: float
    correlation: float
    applied_s: float
    peaks: Mapping[str, float]
    warning: str = ""


@dataclass(frozen=True, eq=False)
class _Correlogram:
    """Per angle and lag, sums of squares and products about the means of the samples that then overlap."""

    lags_s: FloatArray
    overlap: FloatArray
    products: FloatArray
    measured_squares: FloatArray
    reference_squares: FloatArray

    def correlation(self, angles: slice = slice(None)) -> FloatArray:
        overlap = self.overlap[angles].sum(axis=0)
        squares = self.measured_squares[angles].sum(axis=0), self.reference_squares[angles].sum(axis=0)
        enough = (overlap >= LEAST_OVERLAP_SHARE * overlap.max()) & (np.minimum(*squares) > 1e-6 * overlap)
        scale = np.sqrt(np.where(enough & (overlap > 0), squares[0] * squares[1], np.nan))
        return np.clip(self.products[angles].sum(axis=0) / scale, -1, 1)


def find_lag(
    measured: pd.DataFrame, reference: pd.DataFrame, columns: Sequence[str], given_s: float | None = None
) -> Lag:
    """Search every lag that overlaps half of the shorter table. A lag that is given is the one applied."""
    correlogram = _correlogram(measured, reference, columns)
    moving = min(np.sqrt(table[list(columns)].var().sum()) for table in (measured, reference))
    if moving < LEAST_MOVEMENT_DEG:
        found_s, correlation, applied_s = np.nan, np.nan, 0.0
        warning = "too little movement to check the synchronisation; the clocks are taken as they are"
    else:
        found_s, correlation, applied_s, warning = _choose(
            correlogram, sample_rate_hz(measured["time_s"].to_numpy())
        )
    if given_s is not None:
        disputed = applied_s and not warning and abs(applied_s - given_s) > _DISPUTED_S
        warning = f"a lag of {found_s:+.2f} s fits better than the {given_s:+g} s given" if disputed else ""
        applied_s = given_s
    near = np.abs(correlogram.lags_s - applied_s) <= NEARBY_S
    peaks = {
        column: float(np.fmax.reduce(correlogram.correlation(slice(row, row + 1))[near], initial=np.nan))
        for row, column in enumerate(columns)
    }
    return Lag(found_s, correlation, applied_s, peaks, warning)


def _choose(correlogram: _Correlogram, rate_hz: float) -> tuple[float, float, float, str]:
    """The lag found, its correlation, the lag to apply and a warning."""
    lags_s, correlation = correlogram.lags_s, correlogram.correlation()
    peaks = 1 + np.flatnonzero(
        (correlation[1:-1] >= correlation[:-2]) & (correlation[1:-1] > correlation[2:])
    )
    if not len(peaks):
        return np.nan, np.nan, 0.0, "no lag fits the reference; the clocks are taken as they are"
    overlap = correlogram.overlap.sum(axis=0)
    cost = _COST_FLOOR + 1 - correlation[peaks] + _LOST_OVERLAP_COST * (1 - overlap[peaks] / overlap.max())
    # Repeated movements fit at several lags, so one far from the clocks' own must be clearly better.
    best = np.argmin(np.where(np.abs(lags_s[peaks]) <= NEARBY_S, cost, 2 * cost))
    found_s, top = _vertex(lags_s, correlation, peaks[best])
    if top < (TRUSTED_CORRELATION if abs(found_s) <= NEARBY_S else TRUSTED_DISTANT_CORRELATION):
        warning = (
            f"the best lag ({found_s:+.2f} s) correlates only {top:.2f}; the clocks are taken as they are"
        )
        return found_s, top, 0.0, warning
    if abs(found_s) < LEAST_LAG_SAMPLES / rate_hz:
        return found_s, top, 0.0, ""
    as_given = np.interp(0.0, lags_s, correlation, left=np.nan, right=np.nan)
    if 1 - top > (1 - LEAST_GAIN) * (1 - as_given):
        return found_s, top, 0.0, ""
    rivals = peaks[(cost <= 1.3 * cost[best]) & (np.abs(lags_s[peaks] - found_s) > 0.2)]
    if len(rivals):
        warning = (
            f"the movement repeats, so a lag of {lags_s[rivals[0]]:+.2f} s fits about as well as the "
            f"{found_s:+.2f} s that was used; give the true one with --lag"
        )
        return found_s, top, found_s, warning
    return found_s, top, found_s, ""


def _vertex(lags_s: FloatArray, correlation: FloatArray, peak: int) -> tuple[float, float]:
    """The top of the parabola through a peak and its neighbours, which lies between samples."""
    before, at, after = correlation[peak - 1 : peak + 2]
    shift = (after - before) / (2 * (2 * at - before - after))
    top = min(1.0, at + shift * (after - before) / 4)
    return float(lags_s[peak] + shift * (lags_s[1] - lags_s[0])), float(top)


def _correlogram(measured: pd.DataFrame, reference: pd.DataFrame, columns: Sequence[str]) -> _Correlogram:
    from scipy.fft import irfft, next_fast_len, rfft

    times_s = [table["time_s"].to_numpy(float) for table in (measured, reference)]
    rate_hz = min(sample_rate_hz(times_s[0]), _MOST_RATE_HZ, _MOST_ROWS / max(map(np.ptp, times_s)))
    grids_s = [
        time_s[0] + np.arange(int(np.ptp(time_s) * rate_hz + 0.01) + 1) / rate_hz for time_s in times_s
    ]
    shifts = np.arange(1 - len(grids_s[1]), len(grids_s[0]))
    length = next_fast_len(len(shifts), real=True)

    def spectra(table: pd.DataFrame, which: int, column: str) -> FloatArray:
        """Of where the angle is known, of the angle, and of its square; gaps count as zero."""
        values = resampled(table, column, grids_s[which])
        known = np.isfinite(values)
        centred = np.where(known, values - values[known].sum() / max(known.sum(), 1), 0)
        return rfft(np.stack([known, centred, centred * centred]), length)

    sums = np.empty((4, len(columns), len(shifts)))
    for row, column in enumerate(columns):
        x, y = spectra(measured, 0, column), spectra(reference, 1, column).conj()
        count, sum_x, sum_y, sum_xy, sum_xx, sum_yy = (
            irfft(x[i] * y[j], length)[shifts] for i, j in ((0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2))
        )
        sums[0, row] = np.round(count)
        count = np.maximum(count, 1)
        sums[1:, row] = sum_xy - sum_x * sum_y / count, sum_xx - sum_x**2 / count, sum_yy - sum_y**2 / count
    return _Correlogram(times_s[0][0] - times_s[1][0] + shifts / rate_hz, *sums)


def known_rate_hz(table: pd.DataFrame, column: str) -> float:
    """The rate of the rows that hold a value, which may be only every second or tenth one."""
    return sample_rate_hz(table["time_s"].to_numpy(float)[table[column].notna().to_numpy()])


def resampled(table: pd.DataFrame, column: str, time_s: FloatArray) -> FloatArray:
    """A column at other times; NaN across any sample that it lacks."""
    own_s, values = table["time_s"].to_numpy(float), table[column].to_numpy(float)
    return interpolate(own_s, values, time_s, 1.9 / known_rate_hz(table, column))
