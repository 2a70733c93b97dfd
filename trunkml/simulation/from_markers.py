"""Virtual sensors on real movement: what sensors at the sacrum and upper back would have recorded."""

from collections.abc import Mapping

import numpy as np

from trunkml.arrays import FloatArray, finite_rows, runs
from trunkml.kinematics.markers.segments import (
    landmark_positions,
    missing_segment,
    sacrum_position,
    segment_orientations,
)
from trunkml.kinematics.signals.timing import interpolate
from trunkml.recording import Markers, Recording, sample_rate_hz
from trunkml.simulation.sensors import SegmentPath, virtual_recording
from trunkml.simulation.settings import SensorSettings

# Acceleration is a second derivative, which marker noise would swamp; trunk movement lies below this.
CUTOFF_HZ = 6.0
MAX_GAP_S = 0.2
UPPER_BACK_SLOPE_DEG = 25.0
_SHORTEST_RUN = 16
# The markers already move with the skin.
_ON_MARKERS = SensorSettings(skin_movement=0)


def marker_recording(
    markers: Markers,
    settings: SensorSettings = _ON_MARKERS,
    *,
    seed: int = 0,
    names: Mapping[str, str] | None = None,
) -> Recording:
    """A `pelvis` and a `thorax` sensor, or the one that the markers allow, at the markers' rate."""
    rate_hz, first_s, last_s = sample_rate_hz(markers.time_s), markers.time_s[0], markers.time_s[-1]
    time_s = np.linspace(first_s, last_s, round((last_s - first_s) * rate_hz) + 1)
    landmarks = {
        landmark: _smooth(interpolate(markers.time_s, path_m, time_s, MAX_GAP_S), rate_hz)
        for landmark, path_m in landmark_positions(markers, names).items()
    }
    paths = {
        site: SegmentPath(orientation, _sensor_position(site, landmarks))
        for site, orientation in segment_orientations(landmarks).items()
    }
    if not paths:
        raise missing_segment("pelvis", markers)
    slopes_deg = {"thorax": UPPER_BACK_SLOPE_DEG}
    return virtual_recording(time_s, paths, settings, seed=seed, slopes_deg=slopes_deg, name=markers.name)


def _sensor_position(site: str, landmarks: dict[str, FloatArray]) -> FloatArray:
    if site == "pelvis":
        return sacrum_position(landmarks)
    return landmarks["c7"] if "c7" in landmarks else landmarks["t8"]


def _smooth(path_m: FloatArray, rate_hz: float) -> FloatArray:
    from scipy.signal import butter, sosfiltfilt

    low_pass = butter(2, min(CUTOFF_HZ, 0.4 * rate_hz), fs=rate_hz, output="sos")
    smooth_m = np.full_like(path_m, np.nan)
    for start, stop in runs(finite_rows(path_m)):
        if stop - start >= _SHORTEST_RUN:
            padding = min(stop - start - 1, round(rate_hz / 2))
            smooth_m[start:stop] = sosfiltfilt(low_pass, path_m[start:stop], axis=0, padlen=padding)
    return smooth_m
