"""A protocol's curves and measures against those of a reference system."""

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray, IntArray, mask_of_runs
from trunkml.errors import Notice
from trunkml.kinematics.signals.timing import interpolate
from trunkml.recording import sample_rate_hz
from trunkml.validation.agreement import agreement, block_sums

PREFIX = "reference_"
LONGEST_LAG_S = 0.5
LEAST_SAMPLES, LEAST_PAIRS = 10, 3
# A lag counts as a fault of the clocks if it is this long, and the curves clearly fit better with it.
DOUBTFUL_LAG_S, CLEAR_GAIN, TELLING_CORRELATION = 0.1, 0.005, 0.9
CURVE_COLUMNS = (
    *("curve", "samples", "rms_error", "rms_percent", "bias", "rms_without_bias"),
    *("pearson_r", "peak_correlation", "lag_s", "icc"),
)
MEASURE_COLUMNS = ("measure", "repetitions", "mean", "reference_mean", "bias", "rms_error", "icc")


def on_times(reference_s: FloatArray, values: FloatArray, time_s: FloatArray) -> FloatArray:
    """Unknown outside the reference, and in its gaps."""
    if len(reference_s) < 2:
        return np.full((len(time_s), *values.shape[1:]), np.nan)
    return interpolate(reference_s, values, time_s, max(0.1, 2 / sample_rate_hz(reference_s)))


def curves_on_times(reference: pd.DataFrame, time_s: FloatArray) -> pd.DataFrame:
    own_s, curves = reference["time_s"].to_numpy(), reference.drop(columns="time_s")
    return pd.DataFrame({name: on_times(own_s, x.to_numpy(float), time_s) for name, x in curves.items()})


def compared(
    curves: pd.DataFrame, repetitions: pd.DataFrame, spans: IntArray, rate_hz: float
) -> tuple[dict[str, pd.DataFrame], list[Notice]]:
    """The tables of agreement, and what is doubtful, for every column that has a `reference_` twin."""
    table = curve_agreement(curves, spans, rate_hz)
    notices = lag_notices(table)
    measures = measure_agreement(repetitions)
    if len(spans) and table.empty and measures.empty:
        notices.append(Notice("no_reference", "the reference covers no repetition; check its time_s"))
    return {"curve_agreement": table, "measure_agreement": measures}, notices


def lag_notices(table: pd.DataFrame) -> list[Notice]:
    """From a table of `curve_agreement`. Only curves that follow the reference well can tell."""
    telling = table[table["peak_correlation"] > TELLING_CORRELATION]
    lag_s, gain = telling["lag_s"].median(), (telling["peak_correlation"] - telling["pearson_r"]).median()
    if not (abs(lag_s) >= DOUBTFUL_LAG_S and gain > CLEAR_GAIN):
        return []
    message = (
        f"the curves fit best with {lag_s:.2f} s added to the reference's times, which was not done; "
        "check that both are on one clock"
    )
    return [Notice("reference_lag", message)]


def curve_agreement(curves: pd.DataFrame, spans: IntArray, rate_hz: float) -> pd.DataFrame:
    """A row per curve, over the rows of all repetitions together, in the curve's own unit.

    `rms_percent` is of the reference's range. `lag_s` is how much later the measured curve comes.
    """
    within = np.flatnonzero(mask_of_runs(spans + np.array([0, 1]), len(curves)))
    rows = []
    for name in _twins(curves):
        ours, theirs = curves[name].to_numpy(float), curves[PREFIX + name].to_numpy(float)
        known = within[np.isfinite(ours[within] + theirs[within])]
        if len(known) >= LEAST_SAMPLES:
            fit, range_ = agreement(block_sums(ours[known], theirs[known])), np.ptp(theirs[known])
            errors = (fit.rmse_deg, 100 * fit.rmse_deg / range_ if range_ else np.nan, fit.bias_deg)
            peak, lag = _peak_correlation(ours, theirs, known, round(LONGEST_LAG_S * rate_hz))
            spread = np.std(ours[known] - theirs[known])
            rows.append((name, len(known), *errors, spread, fit.pearson_r, peak, lag / rate_hz, fit.icc))
    return pd.DataFrame(rows, columns=list(CURVE_COLUMNS)).astype(dict.fromkeys(CURVE_COLUMNS[2:], float))


def measure_agreement(repetitions: pd.DataFrame) -> pd.DataFrame:
    """A row per measure, over the repetitions. The ICC means little unless they differ in size."""
    rows = []
    for name in _twins(repetitions):
        ours, theirs = repetitions[[name, PREFIX + name]].astype(float).dropna().to_numpy().T
        if len(ours):
            fit = agreement(block_sums(ours, theirs, blocks=1))
            icc = fit.icc if len(ours) >= LEAST_PAIRS else np.nan
            rows.append((name, len(ours), ours.mean(), theirs.mean(), fit.bias_deg, fit.rmse_deg, icc))
    return pd.DataFrame(rows, columns=list(MEASURE_COLUMNS))


def _twins(table: pd.DataFrame) -> list[str]:
    return [str(name) for name in table if f"{PREFIX}{name}" in table]


def _peak_correlation(
    ours: FloatArray, theirs: FloatArray, rows: IntArray, reach: int
) -> tuple[float, float]:
    """The highest correlation as the reference is shifted, and the shift in rows."""
    padded, shifts = np.pad(theirs, reach, constant_values=np.nan), np.arange(-reach, reach + 1)
    correlations = np.full(len(shifts), np.nan)
    for index, shift in enumerate(shifts):
        pair = np.array([ours[rows], padded[rows + reach - shift]])
        pair = pair[:, np.isfinite(pair[1])]
        if 2 * pair.shape[1] > len(rows) and pair.std(axis=1).min() > 1e-9:
            correlations[index] = np.corrcoef(pair)[0, 1]
    if np.isnan(correlations).all():
        return np.nan, np.nan
    return float(np.nanmax(correlations)), float(shifts[np.nanargmax(correlations)])
