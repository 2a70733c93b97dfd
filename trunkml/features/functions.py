"""The features. Each takes a row per window and the sample rate, and gives a value per window."""

from collections.abc import Callable
from functools import partial

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.features.settings import Part
from trunkml.settings import require_choice

Feature = Callable[[FloatArray, float], FloatArray]

# Far below any sensor's noise; it keeps constant windows finite.
VARIANCE_FLOOR = 1e-12
# Sample-to-sample changes of about a still sensor's noise, by the unit that ends a channel's name.
DEAD_BANDS = {"deg": 0.05, "dps": 0.5, "ms2": 0.05}
UNITLESS_DEAD_BAND = 0.0005


def _mean_square(windows: FloatArray) -> FloatArray:
    return np.einsum("ij,ij->i", windows, windows) / windows.shape[1]


def _centred(windows: FloatArray) -> FloatArray:
    return windows - windows.mean(axis=1, keepdims=True)


def _changes(windows: FloatArray) -> FloatArray:
    return windows[:, 1:] - windows[:, :-1]


def root_mean_square(windows: FloatArray, rate_hz: float) -> FloatArray:
    return np.sqrt(_mean_square(windows))


def mean_absolute_value(windows: FloatArray, rate_hz: float) -> FloatArray:
    return np.abs(windows).mean(axis=1)


def log_variance(windows: FloatArray, rate_hz: float) -> FloatArray:
    return np.log(np.maximum(_mean_square(_centred(windows)), VARIANCE_FLOOR))


def waveform_length(windows: FloatArray, rate_hz: float) -> FloatArray:
    """Sum of absolute sample-to-sample changes."""
    return np.abs(_changes(windows)).sum(axis=1)


def integral(windows: FloatArray, rate_hz: float) -> FloatArray:
    """The signed area under the window, in the channel's unit times seconds."""
    return windows.sum(axis=1) / rate_hz


def kurtosis(windows: FloatArray, rate_hz: float) -> FloatArray:
    """Excess kurtosis; zero for a constant window."""
    squares = _centred(windows)
    squares *= squares
    variance = squares.mean(axis=1)
    excess = _mean_square(squares) / np.maximum(variance, VARIANCE_FLOOR) ** 2 - 3
    return np.where(variance < VARIANCE_FLOOR, 0.0, excess)


def slope_sign_changes(windows: FloatArray, rate_hz: float, dead_band: float = 0.0) -> FloatArray:
    """Peaks and troughs that differ from a neighbour by more than the dead band."""
    changes = _changes(windows)
    large = np.abs(changes) > dead_band
    turns = (changes[:, 1:] * changes[:, :-1] < 0) & (large[:, 1:] | large[:, :-1])
    return turns.sum(axis=1, dtype=np.int32).astype(float)


def mean(windows: FloatArray, rate_hz: float) -> FloatArray:
    return windows.mean(axis=1)


def centre(windows: FloatArray, rate_hz: float) -> FloatArray:
    """The value at the moment that the window's label refers to."""
    length = windows.shape[1]
    return (windows[:, (length - 1) // 2] + windows[:, length // 2]) / 2


def value_range(windows: FloatArray, rate_hz: float) -> FloatArray:
    return np.ptp(windows, axis=1)


def slope(windows: FloatArray, rate_hz: float) -> FloatArray:
    """The least-squares slope, per second."""
    time_s = (np.arange(windows.shape[1]) - (windows.shape[1] - 1) / 2) / rate_hz
    return np.einsum("ij,j->i", windows, time_s / (time_s @ time_s))


def mean_frequency(windows: FloatArray, rate_hz: float) -> FloatArray:
    """The centroid of the power spectrum without its mean, in Hz; zero for a constant window."""
    length = windows.shape[1]
    power = np.abs(np.fft.rfft(_centred(windows), axis=1) / length) ** 2
    power[:, 1 : (length + 1) // 2] *= 2  # these bins stand for a negative frequency too
    variance = power.sum(axis=1)
    weighted = np.einsum("ij,j->i", power, np.fft.rfftfreq(length, 1 / rate_hz))
    return np.where(variance < VARIANCE_FLOOR, 0.0, weighted / np.maximum(variance, VARIANCE_FLOOR))


BUILT_IN: dict[str, Feature] = {
    "rms": root_mean_square,
    "mav": mean_absolute_value,
    "logvar": log_variance,
    "wl": waveform_length,
    "int": integral,
    "kurtosis": kurtosis,
    "ssc": slope_sign_changes,
    "mean": mean,
    "centre": centre,
    "range": value_range,
    "slope": slope,
    "frequency": mean_frequency,
}


def feature_function(feature: Part, channel: str, dead_band: float | None = None) -> Feature:
    """The function for a feature on one channel, whose unit sets the dead band unless one is given."""
    if not isinstance(feature, str):
        return feature
    require_choice("the feature", feature, tuple(BUILT_IN))
    if feature != "ssc":
        return BUILT_IN[feature]
    if dead_band is None:
        dead_band = DEAD_BANDS.get(channel.rpartition("_")[2], UNITLESS_DEAD_BAND)
    return partial(slope_sign_changes, dead_band=dead_band)
