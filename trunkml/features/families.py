"""Features that give several columns, or that read a channel's other axes too."""

import re
from collections.abc import Callable, Collection
from itertools import pairwise

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.features.kernel import split_column
from trunkml.features.settings import LONG

PERCENTILES = (10, 50, 90)
# Sway, strides, steps, running steps, and the shocks above them.
BAND_EDGES_HZ = (0.0, 0.7, 1.5, 2.5, 5.0, np.inf)
# About a still sensor's noise, by the unit that ends a channel's name. What is below it differs between
# devices rather than between movements, and a logarithm would magnify it.
NOISE = {"deg": 0.05, "dps": 0.4, "ms2": 0.03}
UNITLESS_NOISE = 0.0005
NUMBERED = re.compile(r"^(percentiles|bands|kernels|samples)\d+")
AXIS = re.compile(r"_([xyz])(?=_(ms2|dps)$)")

Family = Callable[[FloatArray, float, float], FloatArray]


def family_of(feature: str) -> str:
    """The name that asks for a column's feature: `bands_long` for `bands2_long`."""
    return NUMBERED.sub(r"\1", feature)


def column_family(column: str) -> str:
    return family_of(split_column(column)[1])


def short_form(family: str) -> str:
    return family.removesuffix(LONG)


def noise_of(channel: str) -> float:
    return NOISE.get(channel.rpartition("_")[2], UNITLESS_NOISE)


def other_axes(channel: str, channels: Collection[str]) -> list[str]:
    """The next two axes of the same vector, going round x, y, z; none for a channel that is no axis."""
    found = AXIS.search(channel)
    others = [AXIS.sub(f"_{axis}", channel) for axis in "xyzxy".partition(found[1])[2][:2]] if found else []
    return others if all(other in channels for other in others) else []


def percentiles(windows: FloatArray, rate_hz: float, noise: float) -> FloatArray:
    ordered = np.sort(np.ascontiguousarray(windows), axis=1)
    places = np.array(PERCENTILES) / 100 * (windows.shape[1] - 1)
    below, above = ordered[:, np.floor(places).astype(int)], ordered[:, np.ceil(places).astype(int)]
    return below + (above - below) * (places % 1)


def _spectrum(windows: FloatArray, rate_hz: float) -> tuple[FloatArray, FloatArray]:
    """The frequencies above zero, and each window's variance at them, through a Hann taper."""
    from scipy import fft  # slow to import, and scoring without a model of labels never needs it

    length = windows.shape[1]
    taper = np.hanning(length + 2)[1:-1]
    tapered = np.ascontiguousarray((windows - windows.mean(axis=1, keepdims=True)) * taper, np.float32)
    waves = fft.rfft(tapered, axis=1)[:, 1:]
    power = (waves.real**2 + waves.imag**2) * (2 / (length * float(taper @ taper)))
    return fft.rfftfreq(length, 1 / rate_hz)[1:], power


def bands(windows: FloatArray, rate_hz: float, noise: float) -> FloatArray:
    """The logarithm of the variance in each band."""
    hz, power = _spectrum(windows, rate_hz)
    inside = np.column_stack([(low <= hz) & (hz < high) for low, high in pairwise(BAND_EDGES_HZ)])
    return np.log(power @ inside + noise**2)


def main_frequency(windows: FloatArray, rate_hz: float, noise: float) -> FloatArray:
    """In Hz; zero where nothing stands out of the noise."""
    hz, power = _spectrum(windows, rate_hz)
    return np.where(power.sum(axis=1) > noise**2, hz[power.argmax(axis=1)], 0.0)


def spectral_entropy(windows: FloatArray, rate_hz: float, noise: float) -> FloatArray:
    """From near 0 for one pure rhythm to 1 for noise."""
    hz, power = _spectrum(windows, rate_hz)
    power += noise**2 / len(hz)
    shares = power / power.sum(axis=1, keepdims=True)
    return -(shares * np.log(shares)).sum(axis=1) / np.log(max(2, len(hz)))


def intensity(windows: FloatArray, rate_hz: float, noise: float) -> FloatArray:
    """The logarithm of the standard deviation, which levels off at the noise."""
    return np.log(windows.var(axis=1) + noise**2) / 2


def roughness(windows: FloatArray, rate_hz: float, noise: float) -> FloatArray:
    """The logarithm of the mean step from sample to sample, which levels off at the noise."""
    return np.log(np.abs(windows[:, 1:] - windows[:, :-1]).mean(axis=1) + noise)


def samples(windows: FloatArray, rate_hz: float, noise: float) -> FloatArray:
    return windows


def correlation(windows: FloatArray, others: FloatArray, noise: float) -> FloatArray:
    """Pearson's, fading to zero where either axis is as still as the noise."""
    one, other = (part - part.mean(axis=1, keepdims=True) for part in (windows, others))
    floor = noise**2 * windows.shape[1]
    own, theirs, shared = (
        np.einsum("ij,ij->i", *pair) for pair in ((one, one), (other, other), (one, other))
    )
    return shared / np.sqrt((own + floor) * (theirs + floor))


BUILT_IN: dict[str, Family] = {
    "percentiles": percentiles,
    "bands": bands,
    "main_frequency": main_frequency,
    "entropy": spectral_entropy,
    "intensity": intensity,
    "roughness": roughness,
    "samples": samples,
}


def column_features(family: str, length: int) -> list[str]:
    """The features of a family's columns, for windows of this many samples."""
    short = short_form(family)
    numbers = {"percentiles": PERCENTILES, "bands": range(1, len(BAND_EDGES_HZ)), "samples": range(length)}
    return [f"{short}{number}{family[len(short) :]}" for number in numbers.get(short, [""])]
