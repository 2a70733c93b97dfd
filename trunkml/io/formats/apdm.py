"""APDM Opal csv exports, in both layouts: three header rows, or names such as Lumbar/Acceleration/X."""

from dataclasses import dataclass, field

from trunkml.io import physics, times, units
from trunkml.io.devices import Device, Stream, take_quaternions
from trunkml.io.settings import ReadSettings
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header, split
from trunkml.io.tables.numbers import read_numbers

FORMAT = "APDM csv"
_SIGNALS = {
    **dict.fromkeys(("acceleration", "accelerometer"), "acc_ms2"),
    **dict.fromkeys(("angular_velocity", "gyroscope"), "gyr_rads"),
    **dict.fromkeys(("magnetic_field", "magnetometer"), "mag"),
    "orientation": "quaternion",
}


@dataclass
class _Monitor:
    """Its names, best first, and for each signal the column of each axis."""

    names: list[str]
    columns: dict[str, dict[str, int]] = field(default_factory=dict)


def is_header(header: Header) -> bool:
    by_path = any(key.endswith(("_acceleration_x", "_orientation_scalar")) for key in header.keys)
    by_path = by_path and any(name.count("/") == 2 for name in header.titles)
    by_group = header.has("accelerometer") and bool(_label_row(header))
    return header.has("time") and (by_path or by_group)


def read(header: Header, label: str, settings: ReadSettings) -> list[Device]:
    monitors = _by_group(header) if header.has("accelerometer") else _by_path(header)
    layout = {}
    for number, monitor in enumerate(monitors):
        for signal, columns in monitor.columns.items():
            axes = "sxyz" if signal == "quaternion" else "xyz"
            if missing := [axis for axis in axes if axis not in columns]:
                raise header.error(
                    f"a signal of {monitor.names[0]} lacks its {missing[0]} column", "Export it again."
                )
            layout[number, signal] = [columns[axis] for axis in axes]
    time = header.index("time")
    table = read_numbers(header, layout.values(), time)
    unit_s = 1e-6 if table.column(time)[0] > 1e14 else units.TIME.get(header.unit(time))
    assumptions: list[str] = []
    time_s, timebase = times.take_times(table, times.TimeColumn(time, unit_s), None, assumptions)
    signals = {
        f"{number} {signal}": take_quaternions(table, indexes)
        if signal == "quaternion"
        else table.take(indexes, units.OF_SIGNAL.get(signal, {}).get(header.unit(indexes[0]), 1.0))
        for (number, signal), indexes in layout.items()
    }
    stream = times.rising_stream(table, time_s, signals, late_packets=True)
    devices = []
    for number, monitor in enumerate(monitors):
        own = {
            name: values
            for name in monitor.columns
            if (values := stream.signals.get(f"{number} {name}")) is not None
        }
        device = Device(monitor.names[0], FORMAT, header.page.shown, [Stream(stream.time_s, own)], timebase)
        device.aliases, device.assumptions, device.notices = (
            tuple(monitor.names[1:]),
            [*assumptions],
            [*table.notices],
        )
        physics.turn_world_up(device)
        devices.append(device)
    return devices


def _by_path(header: Header) -> list[_Monitor]:
    monitors: dict[str, _Monitor] = {}
    for index, parts in enumerate(name.rsplit("/", 2) for name in header.titles):
        if len(parts) == 3 and (signal := _SIGNALS.get(cells.key(parts[1]))):
            monitor = monitors.setdefault(parts[0], _Monitor([parts[0].strip()]))
            monitor.columns.setdefault(signal, {})[cells.key(parts[2])[:1]] = index
    return list(monitors.values())


def _label_row(header: Header) -> list[str]:
    rows = (split(line, header.delimiter) for line in header.above)
    return next((row for row in rows if row and cells.key(row[0]).startswith("format_")), [])


def _by_group(header: Header) -> list[_Monitor]:
    """Above each monitor's columns stand its serial number and its label; below them, the axes."""
    top = _label_row(header)
    monitors: list[_Monitor] = []
    group = ""
    for index in range(1, len(header.keys)):
        if header.keys[index] == "accelerometer":
            monitors.append(_Monitor([f"sensor {len(monitors) + 1}"]))
        group = header.keys[index] or group
        if monitors and (name := cells.title("".join(top[index : index + 1]))):
            monitors[-1].names.insert(0, name)
        if monitors and group in _SIGNALS:
            monitors[-1].columns.setdefault(_SIGNALS[group], {})[header.unit(index)[:1]] = index
    return monitors
