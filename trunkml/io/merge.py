"""Devices with their own clocks, rates and starts, brought onto one time axis."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from trunkml.arrays import FloatArray, row_norms
from trunkml.errors import InputError, Notice
from trunkml.io.clocks import calendar
from trunkml.io.clocks.drift import find_lag
from trunkml.io.clocks.jumps import HOUR_S
from trunkml.io.devices import Device, Stream
from trunkml.io.tables.cells import DAY_S
from trunkml.kinematics import rotations
from trunkml.kinematics.signals.timing import interpolate
from trunkml.recording import Recording, Sensor, sample_rate_hz
from trunkml.sites import main_sites
from trunkml.wording import duration

_GAP_STEPS = 1.9
_SAME_START_S = 0.25
_STOPPED_BY_HAND_S = 5.0
_COMPARED_S, _COMPARED_HZ = 600.0, 20.0
_CLEARLY_BETTER = 0.1
_STARTED_TOGETHER_S, _FARTHEST_ZONE_S = 300.0, 14 * HOUR_S


def merge(devices: Mapping[str, Device], name: str) -> Recording:
    """One recording that runs from the earliest sample to the latest; a sensor is NaN where it has none."""
    first = next(iter(devices.values()))
    shifts = {site: _shift_s(first, device) for site, device in devices.items()}
    # Inclination needs the highest trunk sensor alone, so its clock is the one that is kept.
    leader = next(reversed(main_sites(devices)), next(iter(devices)))
    lagged = [
        s for s, own in devices.items() if _remove_lag(devices[leader], own, shifts[s] - shifts[leader])
    ]
    start_s = min(device.time_s[0] + shifts[site] for site, device in devices.items())
    origin_s = 0.0 if first.timebase.kind == "seconds" else float(start_s)
    for site, device in devices.items():
        lined_up = site in lagged or (site == leader and len(lagged) == len(devices) - 1)
        kept = (notice for notice in device.notices if not (lined_up and notice.code == "clock"))
        device.notices = [notice.shifted(shifts[site] - origin_s) for notice in kept]
    assumptions, notices = _remarks(devices)
    streams = {site: _moved(device.streams, shifts[site] - origin_s) for site, device in devices.items()}
    time_s = _axis([streams[site][0].time_s for site in sorted(streams, key=lagged.__contains__)])
    sensors = {}
    for site, own in streams.items():
        signals = {name: values for stream in own for name, values in on_axis(stream, time_s).items()}
        sensors[site] = Sensor(**signals, anatomical=devices[site].anatomical)
        if not all(_is_on(time_s, stream.time_s) for stream in own if set(stream.signals) != {"mag"}):
            assumptions.append(
                f"The {site} signals have their own times, and were interpolated onto the common ones."
            )
    if first.timebase.kind == "day":
        assumptions.append("The times are clock times; time_s counts from the first sample.")
    dates = first.timebase.calendar
    return Recording(
        time_s,
        sensors,
        name,
        " and ".join(dict.fromkeys(device.format for device in devices.values())),
        tuple(assumptions),
        tuple(notices),
        clock_start_s=origin_s % DAY_S if first.timebase.kind == "day" else None,
        calendar=replace(dates, zeros_s=tuple(zero_s + origin_s for zero_s in dates.zeros_s)),
    )


def _remarks(devices: Mapping[str, Device]) -> tuple[list[str], list[Notice]]:
    """Each remark once; a notice that is not about every sensor names its site."""
    assumptions = dict.fromkeys(line for device in devices.values() for line in device.assumptions)
    notices = dict.fromkeys(
        notice if all(notice in other.notices for other in devices.values()) else replace(notice, site=site)
        for site, device in devices.items()
        for notice in device.notices
    )
    return list(assumptions), list(notices)


def _shift_s(first: Device, device: Device) -> float:
    """What to add to a device's times to put them on the first device's clock. The device notes how."""
    if device.time_s is first.time_s:
        return 0.0
    by_start_s = float(first.time_s[0] - device.time_s[0])
    kinds = first.timebase, device.timebase
    by_date_s = _by_date_s(first, device, by_start_s)
    comparable = kinds[0].kind == kinds[1].kind or by_date_s is not None
    if comparable and False not in (kinds[0].shared, kinds[1].shared):
        by_clock_s = _whole_wraps_s(first, device) if by_date_s is None else by_date_s
        overlaps = (
            first.time_s[0] < device.time_s[-1] + by_clock_s
            and device.time_s[0] + by_clock_s < first.time_s[-1]
        )
        if kinds[0].shared and kinds[1].shared:
            if overlaps:
                return by_clock_s
            raise InputError(
                f"its times do not overlap those of {first.label}"
                + (
                    ""
                    if by_date_s is None
                    else f" (they start {duration(abs(by_start_s - by_date_s))} apart)"
                ),
                "Give files of the same trial, from sensors that were synchronised.",
                device.file,
            )
        if overlaps and _clock_fits_better(first, device, by_clock_s, by_start_s):
            device.assumptions.append("The sensors' clocks are close, and are taken to be synchronised.")
            return by_clock_s
    lengths_s = [float(np.ptp(one.time_s)) for one in (first, device)]
    if abs(lengths_s[0] - lengths_s[1]) > max(_STOPPED_BY_HAND_S, min(lengths_s) / 2):
        raise InputError(
            f"it lasts {lengths_s[1]:.1f} s and {first.label} {lengths_s[0]:.1f} s, and they share no clock",
            "Give files of the same trial; or convert each, and shift its time_s to line them up.",
            device.file,
        )
    device.notices.append(
        Notice(
            "clock",
            f"has its own clock, so its first sample was lined up with the others' (it lasts "
            f"{lengths_s[1]:.1f} s, they {lengths_s[0]:.1f} s); angles between sensors are wrong "
            "unless they were started together",
        )
    )
    return by_start_s


def _by_date_s(first: Device, device: Device, by_start_s: float) -> float | None:
    """The shift that the files' dates and offsets from UTC give."""
    own, onto = device.timebase.calendar, first.timebase.calendar
    shift_s = calendar.shift_s(own, onto, by_start_s)
    offsets_s = {own.utc_offset_s, onto.utc_offset_s}
    if shift_s is None or offsets_s != {None, 0.0}:
        return shift_s
    # Local time against UTC: the zone is the one that brings the starts closest. Few zones have half hours.
    apart_s = float(np.clip(by_start_s - shift_s, -_FARTHEST_ZONE_S, _FARTHEST_ZONE_S))
    step_s = HOUR_S / 2 if abs(math.remainder(apart_s, HOUR_S / 2)) < _STARTED_TOGETHER_S else HOUR_S
    zone_s = step_s * round(apart_s / step_s)
    taken = f"taken to be {abs(zone_s) / HOUR_S:g} hours from UTC"
    device.assumptions.append(f"Local times are {taken}.")
    if abs(apart_s - zone_s) > _STARTED_TOGETHER_S:
        message = f"local times are {taken}, by which the files start {duration(abs(apart_s - zone_s))} apart"
        device.notices.append(Notice("clock", f"{message}; if that is wrong, end them with their offset"))
    return shift_s + zone_s


def _remove_lag(first: Device, device: Device, shift_s: float) -> bool:
    """Separate loggers drift apart. Sensors in one file, or on one counter, do not."""
    in_step = device.timebase.kind in ("counter", "ticks") and device.timebase.shared
    if device.time_s is first.time_s or device.file == first.file != "DataFrame" or in_step:
        return False
    if lag := find_lag(first, device, shift_s):
        device.streams = [
            replace(stream, time_s=lag.removed_from(stream.time_s + shift_s) - shift_s)
            for stream in device.streams
        ]
        message = (
            f"its clock is {lag.lag_s[0]:+.1f} s from that of {first.label} at the start and "
            f"{lag.lag_s[-1]:+.1f} s at the end, as their shared movement shows; the lag was removed"
        )
        device.notices.append(Notice("lag_removed", message))
    return lag is not None


def _whole_wraps_s(first: Device, device: Device) -> float:
    """A counter hides whole turns. Files of one trial start together, or else end together."""
    period_s = first.timebase.wraps_at_s
    if not period_s:
        return 0.0
    zone_s = calendar.zone_shift_s(device.timebase.calendar, first.timebase.calendar)
    start_s, end_s = (float(first.time_s[row] - device.time_s[row]) - zone_s for row in (0, -1))
    start_off_s, end_off_s = (abs(math.remainder(apart_s, period_s)) for apart_s in (start_s, end_s))
    joined_late = start_off_s > _STOPPED_BY_HAND_S > end_off_s
    return zone_s + period_s * round((end_s if joined_late else start_s) / period_s)


def _clock_fits_better(first: Device, device: Device, by_clock_s: float, by_start_s: float) -> bool:
    """Sensors on one body turn together; failing that, logs that end as they began were started together."""
    apart_s = abs(by_clock_s - by_start_s)
    if apart_s < _SAME_START_S:
        return True
    gain = _correlation(first, device, by_clock_s) - _correlation(first, device, by_start_s)
    if abs(gain) > _CLEARLY_BETTER:
        return gain > 0
    return bool(abs(first.time_s[-1] - device.time_s[-1] - by_start_s) > apart_s / 2)


def _correlation(first: Device, device: Device, shift_s: float) -> float:
    start_s = max(first.time_s[0], device.time_s[0] + shift_s)
    time_s = start_s + np.arange(_COMPARED_S * _COMPARED_HZ) / _COMPARED_HZ
    speeds = np.array([_angular_speed(first, time_s), _angular_speed(device, time_s - shift_s)])
    speeds = speeds[:, np.isfinite(speeds).all(axis=0)]
    if speeds.shape[1] < 2 * _COMPARED_HZ or not speeds.std(axis=1).all():
        return np.nan
    return float(np.corrcoef(speeds)[0, 1])


def _angular_speed(device: Device, time_s: FloatArray) -> FloatArray:
    signals = on_axis(device.streams[0], time_s)
    if "gyr_rads" in signals:
        return row_norms(signals["gyr_rads"])
    if "quaternion" in signals:
        return row_norms(rotations.angular_velocity(signals["quaternion"], _COMPARED_HZ))
    return np.full(len(time_s), np.nan)


def _moved(streams: Sequence[Stream], shift_s: float) -> list[Stream]:
    if not shift_s:
        return list(streams)
    return [Stream(np.round(stream.time_s + shift_s, 6), stream.signals) for stream in streams]


def _axis(times: list[FloatArray]) -> FloatArray:
    """The times of the fastest device, and those of the others wherever it has none."""
    if all(time_s is times[0] for time_s in times):
        return times[0]
    axis, *others = sorted(times, key=lambda time_s: -round(sample_rate_hz(time_s)))
    step_s = 1 / sample_rate_hz(axis)
    for other in others:
        edges = np.concatenate([[-np.inf], axis, [np.inf]])
        after = np.searchsorted(edges, other)
        clear = np.minimum(other - edges[after - 1], edges[after] - other) > 0.6 * step_s
        axis = np.union1d(axis, other[clear & (edges[after] - edges[after - 1] > _GAP_STEPS * step_s)])
    return axis


def _is_on(axis: FloatArray, time_s: FloatArray) -> bool:
    if time_s is axis:
        return True
    nearest = axis[np.minimum(np.searchsorted(axis, time_s - 1e-5), len(axis) - 1)]
    return bool((np.abs(nearest - time_s) <= 1e-5).all())


def on_axis(stream: Stream, time_s: FloatArray) -> dict[str, FloatArray]:
    """A lost sample stays NaN: bridging and counting gaps is the next step's job."""
    if stream.time_s is time_s or np.array_equal(stream.time_s, time_s):
        return stream.signals
    signals = {}
    for name, values in stream.signals.items():
        known_s = stream.time_s[~np.isnan(values[:, 0])]
        reach_s = _GAP_STEPS / sample_rate_hz(known_s) if len(known_s) > 1 else 0.0
        if name == "quaternion":
            signals[name] = rotations.normalise(
                interpolate(stream.time_s, rotations.continuous(values), time_s, reach_s)
            )
        else:
            signals[name] = interpolate(stream.time_s, values, time_s, reach_s)
    return signals
