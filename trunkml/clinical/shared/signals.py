"""Filters and integrals on evenly sampled signals. None of them reaches across a gap."""

import numpy as np
from scipy import ndimage, signal

from trunkml.arrays import BoolArray, FloatArray, between_gaps


def low_pass(values: FloatArray, cutoff_hz: float, rate_hz: float, order: int = 2) -> FloatArray:
    """A Butterworth filter run both ways. A signal sampled too slowly to need it is left as it is."""
    if cutoff_hz >= 0.45 * rate_hz:
        return values
    sections = signal.butter(order, cutoff_hz, fs=rate_hz, output="sos")
    padding = round(3 * rate_hz / cutoff_hz)
    return between_gaps(
        lambda part: signal.sosfiltfilt(sections, part, axis=0, padlen=min(padding, len(part) - 1)), values
    )


def smooth(values: FloatArray, sigma_s: float, rate_hz: float) -> FloatArray:
    """Gaussian smoothing, which adds no ripples that could pass for peaks."""
    return between_gaps(lambda part: ndimage.gaussian_filter1d(part, sigma_s * rate_hz, axis=0), values)


def band(values: FloatArray, fine_s: float, coarse_s: float, rate_hz: float) -> FloatArray:
    """What is slower than one Gaussian width and faster than another."""
    return smooth(values, fine_s, rate_hz) - smooth(values, coarse_s, rate_hz)


def derivative(values: FloatArray, rate_hz: float) -> FloatArray:
    return between_gaps(
        lambda part: np.gradient(part, axis=0) * rate_hz if len(part) > 1 else part * 0, values
    )


def integral(values: FloatArray, rate_hz: float) -> FloatArray:
    """The trapezoid rule, from zero at the start of each stretch."""
    return between_gaps(lambda part: (np.cumsum(part, axis=0) - (part + part[0]) / 2) / rate_hz, values)


def unwrap(angle: FloatArray, period: float = 2 * np.pi) -> FloatArray:
    return between_gaps(lambda part: np.unwrap(part, axis=0, period=period), angle)


def peak_row(values: FloatArray, start: float, stop: float) -> int:
    """The row of the largest value from `start` to `stop`, both included and kept within the signal."""
    first, last = np.clip([round(start), round(stop)], 0, len(values) - 1)
    return int(first + np.argmax(np.nan_to_num(values[first : max(first, last) + 1], nan=-np.inf)))


def last_row(condition: BoolArray, start: int, stop: int) -> int:
    """The last row up to `stop` that meets the condition, or `start`."""
    found = np.flatnonzero(condition[start : stop + 1])
    return start + int(found[-1]) if len(found) else start


def first_row(condition: BoolArray, start: int, stop: int) -> int:
    """The first row from `start` that meets the condition, or `stop`."""
    found = np.flatnonzero(condition[start : stop + 1])
    return start + int(found[0]) if len(found) else stop
