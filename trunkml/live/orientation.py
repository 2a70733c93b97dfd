"""One sensor's orientation, from the samples up to each row."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, row_norms
from trunkml.errors import InputError
from trunkml.io.devices import UNIT_LENGTH_WITHIN
from trunkml.kinematics import rotations
from trunkml.kinematics.orientation.fusion_library import load_vqf
from trunkml.kinematics.orientation.sources import Source, evident_bias, orientation_source
from trunkml.kinematics.signals.turning import FASTEST_RADS
from trunkml.live.blocks import GAP_S
from trunkml.live.few_rows import turned, up_in_own_axes
from trunkml.recording import Sensor
from trunkml.settings import AngleSettings
from trunkml.sites import trunk_sites

# vqf needs even steps, and a stream's rate is not known beforehand.
FUSION_HZ = 200
TILT_SMOOTHING_S = 0.3
# A signal that has not come this long after the sensor's first sample is not being sent.
SIGNALS_WITHIN_S = 0.5
HELD_STEPS = 1.6
BIAS_OVER_S = 120.0
FROZEN_S = 0.4
FASTEST_TRUNK_RADS = np.radians(900)
LARGEST_MS2 = 400.0


class _Held:
    """A signal's latest value, until its next one is overdue. Sensors and signals may take turns."""

    def __init__(self, width: int) -> None:
        self.time_s, self.step_s, self.value = -1e300, 0.0, np.full((1, width), np.nan)

    def __call__(self, time_s: FloatArray, values: FloatArray, known: BoolArray) -> FloatArray:
        """`values` are those of the `known` rows."""
        if len(values) == len(time_s):
            before_s = time_s[-2] if len(time_s) > 1 else self.time_s
            self.time_s, self.step_s, self.value = time_s[-1], time_s[-1] - before_s, values[-1:]
            return values
        times_s = np.concatenate([[self.time_s], time_s[known]])
        steps_s = np.concatenate([[self.step_s], times_s[1:] - times_s[:-1]])
        latest, taken = known.cumsum(), np.concatenate([self.value, values])
        held = taken[latest]
        held[time_s - times_s[latest] > np.minimum(HELD_STEPS * steps_s[latest], GAP_S)] = np.nan
        self.time_s, self.step_s, self.value = times_s[-1], steps_s[-1], taken[-1:]
        return held


class _Fusion:
    """vqf's real-time filter on signals side by side: gyroscope, accelerometer, and perhaps magnetometer."""

    def __init__(self, tilt_only: bool) -> None:
        self._tilt_only = tilt_only
        self._filter: Any = None
        self._tick = -np.inf
        self._signals: FloatArray = np.empty(0)

    def __call__(self, time_s: FloatArray, signals: FloatArray) -> FloatArray:
        ticks = np.round(time_s * FUSION_HZ, 4)
        restarts = ticks - np.concatenate([[self._tick], ticks[:-1]]) > GAP_S * FUSION_HZ
        if not restarts.any():
            return self._run(ticks, signals)
        starts = sorted({0, *np.flatnonzero(restarts)})
        parts = []
        for start, stop in zip(starts, [*starts[1:], None], strict=True):
            if restarts[start]:
                self._restart(np.floor(ticks[start]) - 1, signals[start])
            parts.append(self._run(ticks[start:stop], signals[start:stop]))
        return np.concatenate(parts)

    def _restart(self, tick: float, signals: FloatArray) -> None:
        tilt = {"tauAcc": TILT_SMOOTHING_S, "motionBiasEstEnabled": False, "restBiasEstEnabled": False}
        self._filter = load_vqf().VQF(1 / FUSION_HZ, **(tilt if self._tilt_only else {}))
        self._tick, self._signals, self._turn_rad = tick, signals, 0.0
        self._quaternion = rotations.IDENTITY[None]

    def _run(self, ticks: FloatArray, signals: FloatArray) -> FloatArray:
        first = np.floor(self._tick)
        grid = np.arange(first + 1, np.floor(ticks[-1]) + 1)
        quaternions = self._quaternion
        if len(grid):
            times, values = (
                np.concatenate([[self._tick], ticks]),
                np.concatenate([self._signals[None], signals]),
            )
            even = np.array([np.interp(grid, times, column) for column in values.T]).T
            parts = [np.ascontiguousarray(even[:, start : start + 3]) for start in range(0, even.shape[1], 3)]
            fused = self._filter.updateBatch(*parts)
            found = fused["quat9D"] if len(parts) == 3 else self._steady_heading(fused)
            quaternions = np.concatenate([quaternions, found])
        self._tick, self._signals, self._quaternion = ticks[-1], signals[-1], quaternions[-1:]
        return quaternions[(np.floor(ticks) - first).astype(np.intp)]

    def _steady_heading(self, fused: dict[str, FloatArray]) -> FloatArray:
        """vqf takes slow turning for bias, so its estimate is left out of the heading, as it is offline."""
        about_vertical_rads = (fused["bias"] * up_in_own_axes(fused["quat6D"])).sum(axis=1)
        turns_rad = np.concatenate([[self._turn_rad], about_vertical_rads / FUSION_HZ]).cumsum()[1:]
        self._turn_rad = turns_rad[-1]
        return turned(fused["quat6D"], turns_rad)


class SensorPath:
    """Called on each block of a sensor, gives the same rows with a quaternion, or NaN where there is none.

    `source` is None until the first samples have shown which signals come. `flickers` says that the sensor
    showed noise at rest, so that readings which repeat exactly are frozen.
    """

    def __init__(self, site: str, first: Sensor, settings: AngleSettings) -> None:
        self.site, self._settings = site, settings
        self.best = self._source_for(first)
        if self.best != "device":
            load_vqf()  # now, as loading it would hold up the first samples
        self.source: Source | None = None
        self.flickers = self.frozen = False
        self._bias_rads: FloatArray = np.zeros(3)
        self._readings_rads: FloatArray = np.empty((0, 3))
        self._acc_sign = -1 if site in settings.reverse_acc else 1
        self._sizes = {
            "quaternion": (1 - UNIT_LENGTH_WITHIN, 1 + UNIT_LENGTH_WITHIN),
            "acc_ms2": (1e-30, LARGEST_MS2),
            "gyr_rads": (0, FASTEST_TRUNK_RADS if trunk_sites([site]) else FASTEST_RADS),
            "mag": (1e-30, 1e30),
        }
        self._held = {"quaternion": _Held(4), "acc_ms2": _Held(3), "mag": _Held(3)}
        self._first_s: dict[str, float] = {}
        self._reading, self._changed_s = np.nan, -np.inf
        self._fusion = _Fusion(tilt_only=False)

    def _source_for(self, sensor: Sensor) -> Source:
        source = orientation_source(sensor, self._settings)
        if source is None or source == "gyroscope":
            wanted = {"device": "quaternions", "raw": "accelerometer"}.get(self._settings.orientation)
            raise InputError(
                f"the {self.site} sensor has no {wanted or 'quaternions or accelerometer'}",
                "Use --orientation auto." if wanted else "Live angles need one of them.",
            )
        return source

    def __call__(self, time_s: FloatArray, sensor: Sensor) -> Sensor:
        from_s = -np.inf if self.source else self._choose(time_s, sensor)
        if self.source == "device":
            assert sensor.quaternion is not None
            fresh = self._known("quaternion", sensor.quaternion)
            readings = sensor.quaternion[fresh]
            quaternions: FloatArray = readings / row_norms(readings)[:, None]
            if sensor.acc_ms2 is not None:
                readings = np.concatenate([readings, sensor.acc_ms2[fresh]], axis=1)
        elif self.source:
            fresh, readings = self._side_by_side(time_s, sensor, from_s)
            unbiased = readings.copy()
            unbiased[:, :3] -= self._bias_rads
            quaternions = self._fusion(time_s[fresh], unbiased) if len(readings) else np.empty((0, 4))
        else:
            return replace(sensor, quaternion=np.full((len(time_s), 4), np.nan), mag=None)
        if len(readings) and self.source != "accelerometer":  # a resting accelerometer may well repeat
            quaternions[self._stuck(time_s[fresh], readings)] = np.nan
        oriented = self._held["quaternion"](time_s, quaternions, fresh)
        return Sensor(oriented, sensor.acc_ms2, sensor.gyr_rads, anatomical=sensor.anatomical)

    def learn_bias(self, even: Sensor, rate_hz: float) -> FloatArray:
        """From evenly sampled stretches, by the offline rule on the last minutes. Returns the change."""
        before_rads = self._bias_rads
        if self.source == "fusion" and even.gyr_rads is not None:
            self._readings_rads = np.concatenate([self._readings_rads, even.gyr_rads])[
                -round(BIAS_OVER_S * rate_hz) :
            ]
            self._bias_rads = evident_bias(self._readings_rads, rate_hz)
        return self._bias_rads - before_rads

    def cleaned(self, sensor: Sensor) -> Sensor:
        """With the acceleration's usual sign, and without the samples that no sensor on a body could read."""
        signs = {"acc_ms2": self._acc_sign}
        signals: dict[str, Any] = {
            name: np.where(self._known(name, values)[:, None], signs.get(name, 1) * values, np.nan)
            for name, values in sensor.signals.items()
        }
        return replace(sensor, **signals)

    def _known(self, name: str, values: FloatArray) -> BoolArray:
        smallest, largest = self._sizes[name]
        sizes = row_norms(values)
        return (sizes >= smallest) & (sizes <= largest)

    def _choose(self, time_s: FloatArray, sensor: Sensor) -> float:
        """Settle the source if this block allows it, and return the time from which it holds."""
        known = {name: self._known(name, values) for name, values in sensor.signals.items()}
        for name, rows in known.items():
            if rows.any():
                self._first_s.setdefault(name, time_s[rows.argmax()])
        limit_s = min(self._first_s.values(), default=np.inf) + SIGNALS_WITHIN_S
        absent: dict[str, Any] = {name: None for name in known if self._first_s.get(name, np.inf) > limit_s}
        come = replace(sensor, **absent)
        if self._first_s and orientation_source(come, self._settings) == self.best:
            self.source, limit_s = self.best, -np.inf
        elif time_s[-1] >= limit_s:
            usable = orientation_source(come, self._settings)
            self.source = self.best if usable in (None, "gyroscope") else usable
        self._fusion = _Fusion(tilt_only=self.source == "accelerometer")
        return limit_s

    def _side_by_side(
        self, time_s: FloatArray, sensor: Sensor, from_s: float
    ) -> tuple[BoolArray, FloatArray]:
        """The rows in which the leading signal comes, and the signals for vqf in those rows."""
        assert sensor.acc_ms2 is not None
        started = time_s >= from_s
        known = self._known("acc_ms2", sensor.acc_ms2) & started
        if self.source == "accelerometer" or sensor.gyr_rads is None:
            acc = self._acc_sign * sensor.acc_ms2[known]
            return known, np.concatenate([np.zeros_like(acc), acc], axis=1)
        acc = self._acc_sign * self._held["acc_ms2"](time_s, sensor.acc_ms2[known], known)
        parts = [sensor.gyr_rads, acc]
        if self._settings.magnetometer and sensor.mag is not None:
            known = self._known("mag", sensor.mag) & started
            # The real-time filter passes over a reading of zero.
            parts.append(np.nan_to_num(self._held["mag"](time_s, sensor.mag[known], known)))
        fresh = self._known("gyr_rads", sensor.gyr_rads) & ~np.isnan(acc[:, 0])
        return fresh, np.concatenate(parts, axis=1)[fresh]

    def _stuck(self, time_s: FloatArray, readings: FloatArray) -> BoolArray | slice:
        """The readings with which a sensor that flickers has said exactly the same for too long."""
        sums = [self._reading, *np.fmax(readings, -LARGEST_MS2).sum(axis=1).tolist()]
        changed = [before != now for before, now in pairwise(sums)]
        self._reading = sums[-1]
        if all(changed):
            self._changed_s, self.frozen = time_s[-1], False
            return slice(0)
        changed_s = np.maximum.accumulate(np.where(changed, time_s, self._changed_s))
        stuck = (time_s - changed_s > FROZEN_S) & self.flickers
        self._changed_s, self.frozen = changed_s[-1], bool(stuck[-1])
        return stuck
