"""Virtual inertial sensors, whose signals follow from any path of position and orientation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.kinematics import rotations
from trunkml.recording import GRAVITY_MS2, Recording, Sensor
from trunkml.simulation.randomness import generator, wander
from trunkml.simulation.settings import SensorSettings

# Sensor axes to segment axes for a sensor flat on the back: x up, y left, z backwards.
_ON_THE_BACK = rotations.from_rotation_vector(-np.pi / 2 * rotations.LEFT)
_EARTH_FIELD_UT = np.array([0.0, 19.0, -45.0])
_DRIFT_STEP_S = 600.0
# Both sensors drift, and the thorax's share less the pelvis's is one.
_DRIFT_SHARES = {"pelvis": -0.4, "thorax": 0.6}
_OTHER_DRIFT_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class SegmentPath:
    """A segment's orientation (x forward, y left, z up) and where its sensor is, a row per sample.

    joint_deg: the three angles of the joint whose movement drags the skin under the sensor.
    unworn: from 0 on the body to 1 on a table, face up.
    """

    orientation: FloatArray
    position_m: FloatArray
    joint_deg: FloatArray | None = None
    unworn: FloatArray | None = None


class VirtualSensor:
    """A sensor with -z forward, turned any way on skin that leans forward by `slope_deg`.

    `wearer` seeds how it sits and its calibration errors; `seed` its heading and its noise.
    `placement` turns sensor axes into segment axes.
    """

    def __init__(
        self, site: str, settings: SensorSettings, *, wearer: int, seed: int, slope_deg: float = 0.0
    ) -> None:
        self.settings, self._keys = settings, (site, wearer, seed)
        worn = generator("worn", site, wearer)
        roll, pitch, yaw = worn.standard_normal(3) * settings.mounting_error_deg
        self.placement = _product(
            rotations.about_vertical(np.radians(settings.yaw_error_deg.get(site, yaw))),
            rotations.from_rotation_vector(np.radians([roll, pitch + slope_deg, 0.0])),
            _ON_THE_BACK,
            rotations.about_vertical(worn.uniform(-np.pi, np.pi)),
        )
        # Rows are flexion, lateral bending and rotation; columns the segment axes that the skin turns about.
        self._skin_drag = worn.normal(0, 0.01, (3, 3)) + worn.normal(0, 0.025, (3, 1)) * np.eye(3)[[1, 0, 2]]
        self._wobble_deg_per_ms2 = worn.normal(0, 0.06, (3, 3))
        self._acc_bias_ms2 = worn.normal(0, 0.03, 3)
        self._acc_gain_error, self._gyr_gain_error = worn.normal(0, 0.002, (2, 3))
        # Bias about the vertical is the heading drift, which has its own setting.
        level_bias_rads = np.radians(worn.normal(0, 0.08, 3)) * [1, 1, 0]
        self._gyr_bias_rads = rotations.rotate(rotations.inverse(self.placement), level_bias_rads)

        switched_on = generator("switched on", *self._keys)
        self._heading_rad = switched_on.uniform(-np.pi, np.pi)
        self._drift_rads = np.radians(settings.drift_deg_min / 60) * _DRIFT_SHARES.get(
            site, _OTHER_DRIFT_SHARE
        )
        self._drift_variation = wander(switched_on, _DRIFT_STEP_S, 1)
        self._creep = wander(switched_on, 170.0, 3)
        self._tilt_error = wander(switched_on, 7.0, 3)

    def measure(self, time_s: FloatArray, path: SegmentPath) -> Sensor:
        """The signals at evenly spaced times; NaN where the path is unknown."""
        rate_hz = (len(time_s) - 1) / (time_s[-1] - time_s[0])
        settings, rng = self.settings, generator("noise", *self._keys, f"{time_s[0]:.3f}")

        def noise(size: float) -> FloatArray:
            return rng.standard_normal((len(time_s), 3)) * (size * settings.noise)

        acceleration_ms2 = _second_derivative(path.position_m, rate_hz)
        true = _product(path.orientation, self._skin(time_s, path, acceleration_ms2), self.placement)
        if path.unworn is not None:
            true, acceleration_ms2 = (
                _handled(time_s, true, path.unworn),
                acceleration_ms2 * (1 - path.unworn[:, None]),
            )
        drifting = rotations.multiply(rotations.about_vertical(self.heading_rad(time_s)), true)
        quaternion = acc_ms2 = gyr_rads = mag = None
        if settings.signals != "raw":
            # A device's filter takes a little of any horizontal acceleration for gravity.
            error_deg = 0.2 * self._tilt_error(time_s) + 0.1 * np.cross(acceleration_ms2, rotations.UP)
            error = rotations.from_rotation_vector(np.radians(error_deg * settings.noise + noise(0.01)))
            quaternion = _product(drifting, rotations.inverse(true), error, true)
        if settings.signals != "quaternion":
            acc_ms2 = rotations.rotate(rotations.inverse(true), acceleration_ms2 + GRAVITY_MS2 * rotations.UP)
            acc_ms2 += (acc_ms2 * self._acc_gain_error + self._acc_bias_ms2) * settings.noise + noise(0.02)
            gyr_rads = rotations.angular_velocity(drifting, rate_hz)
            gyr_rads += (gyr_rads * self._gyr_gain_error + self._gyr_bias_rads) * settings.noise + noise(
                0.0015
            )
        if settings.magnetometer:
            mag = rotations.rotate(rotations.inverse(true), _EARTH_FIELD_UT) + noise(0.4)
        return Sensor(quaternion, acc_ms2, gyr_rads, mag)

    def heading_rad(self, time_s: FloatArray) -> FloatArray:
        """How far the device's world is turned from the true one. The drift's rate varies by a third."""
        uneven_s = time_s + 0.25 * _DRIFT_STEP_S * self._drift_variation(time_s)[:, 0]
        return self._heading_rad + self._drift_rads * uneven_s

    def _skin(self, time_s: FloatArray, path: SegmentPath, acceleration_ms2: FloatArray) -> FloatArray:
        """The sensor against the bone: it creeps, wobbles with jolts, and is dragged by the joint."""
        jolt_ms2 = rotations.rotate(rotations.inverse(path.orientation), acceleration_ms2)
        turn_deg = (
            0.25 * (self._creep(time_s) - self._creep(np.zeros(1))) + jolt_ms2 @ self._wobble_deg_per_ms2
        )
        if path.joint_deg is not None:
            turn_deg += path.joint_deg @ self._skin_drag
        return rotations.from_rotation_vector(np.radians(turn_deg) * self.settings.skin_movement)


def virtual_recording(
    time_s: FloatArray,
    paths: Mapping[str, SegmentPath],
    settings: SensorSettings,
    *,
    seed: int = 0,
    slopes_deg: Mapping[str, float] | None = None,
    name: str = "simulated",
) -> Recording:
    """What sensors on these paths would record, at evenly spaced times."""
    sensors = {}
    for site, path in paths.items():
        slope_deg = (slopes_deg or {}).get(site, 0.0)
        sensor = VirtualSensor(site, settings, wearer=seed, seed=seed, slope_deg=slope_deg)
        sensors[site] = sensor.measure(time_s, path)
    return Recording(time_s, sensors, name, format="simulation")


def _handled(time_s: FloatArray, worn: FloatArray, unworn: FloatArray) -> FloatArray:
    """Part of the way from the body to the table, in an unsteady hand."""
    laid = (
        rotations.to_rotation_vector(rotations.between(rotations.UP, rotations.up_in_own_axes(worn)))
        * unworn[:, None]
    )
    shaking = np.sin(np.outer(time_s, [4.1, 5.3, 3.2])) * (unworn * (1 - unworn))[:, None]
    return _product(worn, rotations.from_rotation_vector(laid), rotations.from_rotation_vector(shaking))


def _product(*quaternions: FloatArray) -> FloatArray:
    product = quaternions[0]
    for quaternion in quaternions[1:]:
        product = rotations.multiply(product, quaternion)
    return product


def _second_derivative(values: FloatArray, rate_hz: float) -> FloatArray:
    return np.pad(np.diff(values, n=2, axis=0) * rate_hz**2, ((1, 1), (0, 0)), mode="edge")
