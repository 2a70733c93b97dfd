"""Each sensor's orientation, from the device or from its raw signals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, blocks, finite_rows, moving_mean, row_norms, runs
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.orientation.fusion_library import load_vqf
from trunkml.kinematics.orientation.gyroscope_only import gyroscope_orientation
from trunkml.recording import Recording, Sensor
from trunkml.settings import AngleSettings

Source = Literal["device", "fusion", "gyroscope", "accelerometer"]

SHORTEST_FUSED_S = 0.5
TILT_SMOOTHING_S = 0.2
QUIET_S = 0.5
QUIET_RADS = np.radians([2.0, 5.0])  # the second is for trials with no real rest
PLAIN_BIAS_RADS = np.radians(1.5)
LARGEST_BIAS_RADS = np.radians(8.0)


def orientation_source(sensor: Sensor, settings: AngleSettings) -> Source | None:
    """Where this sensor's orientation comes from; None if the settings ask for what it lacks."""
    if sensor.quaternion is not None and settings.orientation != "raw":
        return "device"
    if settings.orientation == "device":
        return None
    if sensor.gyr_rads is not None:
        return "gyroscope" if sensor.acc_ms2 is None else "fusion"
    return None if sensor.acc_ms2 is None else "accelerometer"


@dataclass(frozen=True, eq=False)
class Oriented:
    """An evenly sampled recording. Each site in `sources` has a quaternion, and that says where from."""

    recording: Recording
    sources: Mapping[str, Source]


def orient(
    recording: Recording, settings: AngleSettings = AngleSettings(), sites: Iterable[str] | None = None
) -> Oriented:
    """Give these sensors of an evenly sampled recording a quaternion; all of them by default."""
    sensors, assumptions, notices = (
        dict(recording.sensors),
        list(recording.assumptions),
        list(recording.notices),
    )
    sources = {}
    for site in recording.sensors if sites is None else sites:
        sensor = recording.sensors[site]
        source = orientation_source(sensor, settings)
        if source is None:
            raise _lacking(site, recording, settings)
        quaternion, how = sensor.quaternion, "the device's own quaternions"
        if source == "fusion":
            magnetic = settings.magnetometer and sensor.mag is not None
            quaternion = _fuse(sensor, recording.rate_hz, magnetic)
            how = "accelerometer and gyroscope, fused with vqf"
            how += ", with the magnetometer while it was undisturbed" if magnetic else ""
        elif source == "gyroscope":
            quaternion, found = gyroscope_orientation(recording, site, settings)
            how = "the gyroscope alone"
            notices += found
        elif source == "accelerometer":
            quaternion, how = _tilt(sensor, recording.rate_hz), "the accelerometer alone"
            message = "an accelerometer alone gives tilt only, and mistakes fast movement for tilt"
            notices.append(Notice("accelerometer_only", message, site))
        sensors[site], sources[site] = replace(sensor, quaternion=quaternion), source
        assumptions.append(f"The {site} orientation is from {how}.")
    said = replace(recording, sensors=sensors, assumptions=tuple(assumptions), notices=tuple(notices))
    return Oriented(said, sources)


def _lacking(site: str, recording: Recording, settings: AngleSettings) -> InputError:
    wanted = {"device": "quaternions", "raw": "accelerometer or gyroscope"}.get(settings.orientation)
    if wanted:
        return InputError(f"the {site} sensor has no {wanted}", "Use --orientation auto.", recording.name)
    reasons = "".join(f" ({notice.message})" for notice in recording.notices if notice.site == site)
    return InputError(
        f"the {site} sensor has no usable quaternions, accelerometer or gyroscope{reasons}",
        "Export one of them.",
        recording.name,
    )


def _fuse(sensor: Sensor, rate_hz: float, magnetic: bool) -> FloatArray:
    """vqf, run on each gap-free stretch alone: it takes NaN without complaint and never recovers."""
    vqf = load_vqf()
    assert sensor.acc_ms2 is not None and sensor.gyr_rads is not None
    quaternion = np.full((len(sensor.acc_ms2), 4), np.nan, order="F")
    stretches = runs(finite_rows(sensor.acc_ms2) & finite_rows(sensor.gyr_rads))
    bias_rads = evident_bias(sensor.gyr_rads, rate_hz)
    for start, stop in stretches:
        if len(stretches) > 1 and stop - start < SHORTEST_FUSED_S * rate_hz:
            continue
        gyr = np.subtract(sensor.gyr_rads[start:stop], bias_rads, order="C", dtype=float)
        acc = np.array(sensor.acc_ms2[start:stop], order="C", dtype=float)
        mag = np.array(sensor.mag[start:stop], order="C") if magnetic and sensor.mag is not None else None
        if mag is None or not (known := finite_rows(mag) & mag.any(axis=1)).any():
            quaternion[start:stop] = _steady_heading(vqf.offlineVQF(gyr, acc, None, 1 / rate_hz), rate_hz)
            continue
        if not known.all():
            _fill_field(mag, known, vqf.offlineVQF(gyr, acc, None, 1 / rate_hz)["quat6D"])
        quaternion[start:stop] = vqf.offlineVQF(gyr, acc, mag, 1 / rate_hz)["quat9D"]
    return quaternion


def _fill_field(mag: FloatArray, known: BoolArray, quaternion: FloatArray) -> None:
    """vqf's offline filter takes a missing reading for a heading, so each gets the field seen around it."""
    rows, missing = np.flatnonzero(known), np.flatnonzero(~known)
    in_world = rotations.rotate(quaternion[rows], mag[rows])
    around = np.column_stack([np.interp(missing, rows, column) for column in in_world.T])
    mag[missing] = rotations.rotate(rotations.inverse(quaternion[missing]), around)


def _steady_heading(fused: dict[str, FloatArray], rate_hz: float) -> FloatArray:
    """vqf's tilt, with its bias estimate taken back out of the heading.

    vqf mistakes a quiet person's slow turning for bias, and the heading then wanders faster than any
    drift correction can follow.
    """
    about_vertical_rads = np.einsum("ij,ij->i", fused["bias"], rotations.up_in_own_axes(fused["quat6D"]))
    return rotations.multiply(
        rotations.about_vertical(np.cumsum(about_vertical_rads) / rate_hz), fused["quat6D"]
    )


def evident_bias(gyr_rads: FloatArray, rate_hz: float) -> FloatArray:
    """The gyroscope's usual reading in quiet moments, on the axes where it stands out from their scatter."""
    moments = blocks(gyr_rads, max(2, round(QUIET_S * rate_hz)))
    moments = moments[:: len(moments) // 10_000 + 1]
    means, unrest = moments.mean(axis=1), row_norms(moments.std(axis=1))
    for quiet_rads in QUIET_RADS:
        quiet = (unrest < quiet_rads) & (row_norms(means) < LARGEST_BIAS_RADS)
        if (count := quiet.sum()) >= 3:
            usual = np.median(means[quiet], axis=0)
            scatter = 1.5 * np.median(np.abs(means[quiet] - usual), axis=0)
            # Sway lasts longer than a moment, so a few moments can agree by chance.
            margin = 5 * scatter / np.sqrt(count) * (1 + 8 / count)
            return np.where(np.abs(usual) > np.minimum(margin, PLAIN_BIAS_RADS + 2 * scatter), usual, 0.0)
    return np.zeros(3)


def _tilt(sensor: Sensor, rate_hz: float) -> FloatArray:
    assert sensor.acc_ms2 is not None
    gravity = np.full(sensor.acc_ms2.shape, np.nan)
    half_width = round(TILT_SMOOTHING_S * rate_hz)
    for start, stop in runs(finite_rows(sensor.acc_ms2)):
        gravity[start:stop] = moving_mean(moving_mean(sensor.acc_ms2[start:stop], half_width), half_width)
    known = finite_rows(gravity)
    # Tilting from the usual direction keeps clear of the shortest rotation's singular point.
    usual = gravity[known].mean(axis=0) if known.any() else rotations.UP
    return rotations.multiply(rotations.between(usual, rotations.UP), rotations.between(gravity, usual))
