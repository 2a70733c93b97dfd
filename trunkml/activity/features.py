"""What the activity network sees of each second. Nothing here depends on how a sensor is turned."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trunkml.activity.seconds import RATE_HZ, Seconds, apart_deg
from trunkml.arrays import FloatArray, blocks, moving_mean, pieces
from trunkml.kinematics import rotations

SPECTRUM_S = 4
BAND_EDGES_HZ = (0.25, 0.75, 1.25, 1.75, 2.25, 2.75, 3.5, 5.0, 8.25)
# Above the noise and the coarse steps of cheap accelerometers, so that neither can be learned.
FLOOR_G = 0.008
CONTEXTS_S = (4, 20)


def movement(sensor: Seconds) -> FloatArray:
    """The size and rhythm of the acceleration along and across the vertical, now and around now."""
    assert sensor.acc_g is not None
    samples = blocks(sensor.acc_g, RATE_HZ)
    vertical = np.einsum("ijk,ik->ij", samples, sensor.up).var(axis=1)
    sizes = _log_size(np.column_stack([vertical, samples.var(axis=1).sum(axis=1) - vertical]))
    tilting = np.log(sensor.moved_deg + 0.5)[:, None]
    rhythm = _rhythm(sensor.acc_g, sensor.up)
    now = np.hstack([sizes, tilting, rhythm])
    return np.hstack([now, _shifted(sizes, -1), _shifted(sizes, 1), *_contexts(now)])


def bounce_and_sway(moved: FloatArray) -> FloatArray:
    """From `movement`: the power along and across the vertical, at the pace of steps and strides."""
    power = np.exp(2 * moved[:, 3:21]) - FLOOR_G**2
    return np.column_stack([power[:, 1:6].sum(axis=1), power[:, 9:15].sum(axis=1)])


def back_posture(sensor: Seconds, walking_up: FloatArray, forward: FloatArray) -> FloatArray:
    """The lean from the walking posture, forward and to either side."""
    lean = np.arctan2(-sensor.up @ forward, sensor.up @ walking_up)
    now = np.column_stack([lean.clip(-1.2, 1.2), np.abs(sensor.up @ np.cross(walking_up, forward))])
    return np.hstack([now, *_contexts(now)])


def thigh_posture(sensor: Seconds, walking_up: FloatArray) -> FloatArray:
    now = np.radians(apart_deg(sensor.up, walking_up)).clip(max=1.4)[:, None]
    return np.hstack([now, *_contexts(now)])


def _log_size(variance: FloatArray) -> FloatArray:
    return np.log(np.maximum(variance, 0) + FLOOR_G**2) / 2


def _shifted(values: FloatArray, seconds: int) -> FloatArray:
    return values.take(np.arange(len(values)) + seconds, axis=0, mode="clip")


def _contexts(values: FloatArray) -> list[FloatArray]:
    return [moving_mean(values, reach) for reach in CONTEXTS_S]


def _rhythm(acc_g: FloatArray, up: FloatArray) -> FloatArray:
    """Per second: the power in each band, and the share of the strongest frequency, along and across."""
    size = SPECTRUM_S * RATE_HZ
    margin = (size - RATE_HZ) // 2
    padded = np.pad(acc_g.T.astype(np.float32), ((0, 0), (margin, margin)), mode="reflect")
    windows = sliding_window_view(padded, size, axis=1)[:, ::RATE_HZ]
    frequency_hz = np.fft.rfftfreq(size, 1 / RATE_HZ)[1:]
    # Centring, tapering and the Fourier transform in one product, which is faster than the three.
    tapered = (np.eye(size) - 1 / size) * np.hanning(size)
    transform = np.fft.rfft(tapered)[:, 1:] * np.sqrt(2 / size / (np.hanning(size) ** 2).sum())
    basis = np.hstack([transform.real, transform.imag]).astype(np.float32)
    bands = np.digitize(frequency_hz, BAND_EDGES_HZ)[:, None] == np.arange(1, len(BAND_EDGES_HZ))
    around = rotations.normalise(moving_mean(up, SPECTRUM_S // 2) + 1e-9).astype(np.float32)
    parts = []
    for rows in pieces(len(up)):
        spectra = np.ascontiguousarray(windows[:, rows]) @ basis
        along = np.einsum("kij,ik->ij", spectra, around[rows]) ** 2
        found = []
        for squares in (along, np.einsum("kij,kij->ij", spectra, spectra) - along):
            power = squares[:, : size // 2] + squares[:, size // 2 :]
            found += [_log_size(power @ bands), power.max(axis=1) / (power.sum(axis=1) + FLOOR_G**2)]
        parts.append(np.column_stack(found))
    return np.vstack(parts)
