"""The seven features in plain NumPy and SciPy: the oracle of the tests and the baseline of the benchmark."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import kurtosis


def plain_features(signals, length, step, rate_hz, dead_band):
    windows = sliding_window_view(signals, length, axis=0)[::step]
    changes = np.diff(windows, axis=-1)
    before, after = changes[..., :-1], changes[..., 1:]
    features = [
        np.sqrt(np.mean(windows**2, axis=-1)),
        np.mean(np.abs(windows), axis=-1),
        np.log(np.var(windows, axis=-1)),
        np.sum(np.abs(changes), axis=-1),
        np.sum(windows, axis=-1) / rate_hz,
        kurtosis(windows, axis=-1),
        np.sum((before * after < 0) & (np.maximum(np.abs(before), np.abs(after)) > dead_band), axis=-1),
    ]
    return np.stack(features, axis=-1).reshape(len(windows), -1)
