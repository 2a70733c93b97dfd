"""Even sampling: jitter removed, short gaps bridged, long gaps left empty and counted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from trunkml.arrays import BoolArray, FloatArray, finite_rows, row_norms, runs
from trunkml.cores import each
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.notices import span_notices
from trunkml.kinematics.signals.spikes import without_spikes
from trunkml.recording import Recording, Sensor, sample_rate_hz
from trunkml.wording import counted

# Times written to the millisecond stray by up to a quarter of a sample at 240 Hz; that is not jitter.
EVEN_WITHIN_SAMPLES = 0.25
SAME_TIME_S = 1e-6


def interpolate(
    time_s: FloatArray, values: FloatArray, new_time_s: FloatArray, max_gap_s: float
) -> FloatArray:
    """Linear interpolation between known rows at most `max_gap_s` apart; NaN elsewhere."""
    columns = values.reshape(len(values), -1)
    known = finite_rows(columns)
    result = np.full((len(new_time_s), columns.shape[1]), np.nan, order="F")
    if known.any():
        times = time_s[known]
        before = np.clip(np.searchsorted(times, new_time_s + SAME_TIME_S) - 1, 0, None)
        step_s = np.diff(times, append=np.inf)[before]
        since_s = new_time_s - times[before]
        covered = (np.abs(since_s) <= SAME_TIME_S) | ((since_s > 0) & (step_s <= max_gap_s))
        for index, column in enumerate(columns.T):
            result[covered, index] = np.interp(new_time_s[covered], times, column[known])
    return result if values.ndim > 1 else result[:, 0]


def on_input_times(table: pd.DataFrame, time_s: FloatArray) -> pd.DataFrame:
    """A table on even rows, with a row for each sample of the input instead."""
    even_s = table["time_s"].to_numpy()
    if len(even_s) == len(time_s) and np.array_equal(even_s, time_s):
        return table
    reach_s = 1.5 / sample_rate_hz(even_s)
    names = table.columns.drop("time_s")
    columns = {name: interpolate(even_s, table[name].to_numpy(float), time_s, reach_s) for name in names}
    return pd.DataFrame({"time_s": time_s, **columns}, copy=False)


def regularise(recording: Recording, max_gap_s: float = 0.25) -> Recording:
    """Put every signal on even rows. A long gap in the time column becomes one row of NaN."""
    recording = without_spikes(_without_zero_fields(recording))  # before interpolation smears them
    is_whole = dict(
        zip(
            recording.sensors, each(_is_whole, recording.sensors.values(), len(recording.time_s)), strict=True
        )
    )
    rate_hz = recording.rate_hz if is_whole and all(is_whole.values()) else _fastest_rate_hz(recording)
    grid_s, gaps_s = _even_times(recording.time_s, rate_hz, max_gap_s)
    assumptions = list(recording.assumptions)
    notices = [*recording.notices, *span_notices("gap", "no samples; left out", None, gaps_s)]
    if grid_s is not recording.time_s:
        assumptions.append(f"The samples are unevenly spaced, and were interpolated to {rate_hz:.4g} Hz.")
    in_shared_gap = np.isin(grid_s, gaps_s[:, 0])
    sensors = {}
    for site, sensor in recording.sensors.items():
        if grid_s is recording.time_s and is_whole[site]:
            sensors[site] = sensor
            continue
        sensors[site], bridged_s = _resample_sensor(sensor, recording.time_s, grid_s, max_gap_s)
        missing = ~usable_rows(sensors[site], len(grid_s))
        notices += span_notices("gap", "no data; left out", site, _long_spans(missing, in_shared_gap, grid_s))
        if len(bridged_s):
            lost_s = np.ptp(bridged_s, axis=1).sum()
            message = f"{counted(len(bridged_s), 'short gap')} bridged, {lost_s:.2f} s in all"
            notices.append(Notice("bridged", message, site, float(bridged_s[0, 0]), float(bridged_s[-1, 1])))
    return replace(
        recording, time_s=grid_s, sensors=sensors, assumptions=tuple(assumptions), notices=tuple(notices)
    )


def _without_zero_fields(recording: Recording) -> Recording:
    """Loggers write zeros where the magnetometer gave no reading."""
    emptied = {
        site: replace(sensor, mag=np.where(zero[:, None], np.nan, sensor.mag))
        for site, sensor in recording.sensors.items()
        if sensor.mag is not None and (zero := row_norms(sensor.mag) == 0).any()
    }
    return replace(recording, sensors={**recording.sensors, **emptied}) if emptied else recording


def _is_whole(sensor: Sensor) -> bool:
    """Whether it has a signal of movement, and no lost sample. A sum passes over the values only once."""
    signals = sensor.signals
    return bool(set(signals) - {"mag"}) and all(np.isfinite(values.sum()) for values in signals.values())


def usable_rows(sensor: Sensor, length: int) -> BoolArray:
    """Rows that give an orientation: a quaternion, or all the inertial signals that the sensor has."""
    inertial = [finite_rows(signal) for signal in (sensor.acc_ms2, sensor.gyr_rads) if signal is not None]
    if sensor.quaternion is not None:
        return finite_rows(sensor.quaternion)
    return np.logical_and.reduce(inertial) if inertial else np.zeros(length, dtype=bool)


def _fastest_rate_hz(recording: Recording) -> float:
    """Sensors on their own clocks interleave in one table, so the table's own rate would mislead."""
    rates = []
    for sensor in recording.sensors.values():
        for name, values in sensor.signals.items():
            known = finite_rows(values)
            if name != "mag" and known.sum() > 1:
                rates.append(recording.rate_hz if known.all() else sample_rate_hz(recording.time_s[known]))
    if not rates:
        raise InputError(
            "no sensor has two samples of orientation, acceleration or angular velocity",
            "Record for longer, or check the export.",
            recording.name,
        )
    return max(rates)


def _even_times(time_s: FloatArray, rate_hz: float, max_gap_s: float) -> tuple[FloatArray, FloatArray]:
    """The even rows (the input itself if it is even), and the start and end of each long gap."""
    step_s = 1 / rate_hz
    breaks = np.flatnonzero(np.diff(time_s) > _reach_s(max_gap_s, step_s))
    gaps_s = np.column_stack([time_s[breaks] + step_s, time_s[breaks + 1]])
    pieces = []
    for block in np.split(time_s, breaks + 1):
        even = np.linspace(block[0], block[-1], round((block[-1] - block[0]) * rate_hz) + 1)
        is_even = len(even) == len(block) and np.abs(even - block).max() <= EVEN_WITHIN_SAMPLES * step_s
        if is_even and not len(breaks):
            return time_s, gaps_s
        pieces += [block if is_even else even, block[-1:] + step_s]
    return np.concatenate(pieces[:-1]), gaps_s


def _reach_s(max_gap_s: float, step_s: float) -> float:
    """The longest step between two samples that still counts as a short gap."""
    return max(max_gap_s + 1.01 * step_s, 1.9 * step_s)


def _resample_sensor(
    sensor: Sensor, time_s: FloatArray, grid_s: FloatArray, max_gap_s: float
) -> tuple[Sensor, FloatArray]:
    """The sensor on the grid, and the spans that were bridged in its most broken signal."""
    signals: dict[str, FloatArray | None] = {}
    bridged_s = np.empty((0, 2))
    for name, values in sensor.signals.items():
        known = finite_rows(values)
        if grid_s is time_s and known.all():
            continue
        if known.sum() < 2:
            signals[name] = None
            continue
        times = time_s[known]
        step_s = 1 / sample_rate_hz(times)
        # A slow signal is filled between its own samples, but never across a gap that is long for all.
        reach_s = _reach_s(max_gap_s, min(step_s, 0.5))
        if name == "quaternion":
            signals[name] = rotations.normalise(
                interpolate(time_s, rotations.continuous(values), grid_s, reach_s)
            )
        else:
            signals[name] = interpolate(time_s, values, grid_s, reach_s)
        steps_s = np.diff(times)
        short = np.flatnonzero((steps_s > 1.9 * step_s) & (steps_s <= reach_s))
        if name != "mag" and len(short) > len(bridged_s):
            bridged_s = np.column_stack([times[short] + step_s, times[short + 1]])
    return replace(sensor, **signals), bridged_s  # type: ignore[arg-type]


def _long_spans(missing: BoolArray, in_shared_gap: BoolArray, grid_s: FloatArray) -> FloatArray:
    """Where one sensor has no data, apart from the odd row by which clocks start and stop apart."""
    spans = runs(missing & ~in_shared_gap)
    at_edge = np.concatenate([[True], in_shared_gap, [True]])
    trivial = (np.ptp(spans, axis=1) <= 2) & (at_edge[spans[:, 0]] | at_edge[spans[:, 1] + 1])
    return grid_s[np.minimum(spans[~trivial], len(grid_s) - 1)]
