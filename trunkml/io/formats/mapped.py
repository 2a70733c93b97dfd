"""Any other table, read as a column mapping says."""

from trunkml.arrays import FloatArray
from trunkml.errors import InputError
from trunkml.io import physics, times, units
from trunkml.io.devices import Device, Stream, from_euler, take_matrices, take_quaternions
from trunkml.io.mapping import Column, ColumnMapping, SensorColumns
from trunkml.io.settings import ReadSettings
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header, Sheet
from trunkml.io.tables.numbers import Table, read_numbers
from trunkml.kinematics import rotations
from trunkml.kinematics.signals.turning import gyroscope_ratio
from trunkml.settings import AXES

FORMAT = "mapped table"


def find_header(sheet: Sheet, mapping: ColumnMapping) -> Header | None:
    names = [cells.key(column) for column in mapping.columns if isinstance(column, str)]
    if not names:
        return sheet.without_names(max(map(int, mapping.columns)))
    return sheet.find(lambda header: header.has(*names))


def missing_column(sheet: Sheet, mapping: ColumnMapping) -> InputError:
    names = [column for column in mapping.columns if isinstance(column, str)]
    if not names:
        return InputError(
            "no row has as many numbers as the mapping counts on", "Correct the mapping.", sheet.shown
        )
    header = sheet.closest([*map(cells.key, names)])
    missing = next(name for name in names if not header.has(cells.key(name)))
    return header.error(
        f"no column {missing}, which the mapping names (found: {header.listing})", "Correct the mapping."
    )


def read(header: Header, mapping: ColumnMapping, settings: ReadSettings) -> list[Device]:
    indexes = [_index(header, column) for column in mapping.columns]
    if len(set(indexes)) < len(indexes):
        twice = next(index for index in indexes if indexes.count(index) > 1)
        raise header.error("the mapping uses this column twice", "Correct the mapping.", column=twice)
    time = times.find_time(header) if mapping.time is None and mapping.rate_hz is None else None
    if mapping.time is not None:
        index = _index(header, mapping.time)
        time = times.TimeColumn(index, mapping.time_unit_s or units.TIME.get(header.unit(index)))
    rate_hz = mapping.rate_hz or settings.rate_hz
    groups = [
        [_index(header, column) for column in columns]
        for sensor in mapping.sensors.values()
        for columns in sensor.signals.values()
    ]
    table = read_numbers(header, groups, times.require_time(header, time, rate_hz))
    assumptions: list[str] = []
    time_s, timebase = times.take_times(table, time, rate_hz, assumptions)
    signals = {
        f"{site} {signal}": values
        for site, columns in mapping.sensors.items()
        for signal, values in _signals(table, columns).items()
    }
    stream = times.rising_stream(table, time_s, signals)
    devices = []
    for site, columns in mapping.sensors.items():
        own = {name.split()[1]: values for name, values in stream.signals.items() if name.split()[0] == site}
        device = Device(site, FORMAT, header.page.shown, [Stream(stream.time_s, own)], timebase, site=site)
        device.anatomical, device.assumptions, device.notices = (
            columns.anatomical,
            [*assumptions],
            [*table.notices],
        )
        _apply_units(device, columns)
        _check_physics(device)
        devices.append(device)
    return devices


def _index(header: Header, column: Column) -> int:
    if isinstance(column, str):
        # Names such as "acc" and "acc'" differ only in what a key leaves out.
        return (
            header.titles.index(column)
            if header.titles.count(column) == 1
            else header.index(cells.key(column))
        )
    if column > len(header.titles):
        raise header.error(
            f"the mapping names column {column} of {len(header.titles)}", "Correct the mapping."
        )
    return column - 1


def _signals(table: Table, sensor: SensorColumns) -> dict[str, FloatArray]:
    signals = {}
    for name, columns in sensor.signals.items():
        indexes = [_index(table.header, column) for column in columns]
        if name in ("acc_ms2", "gyr_rads", "mag"):
            signals[name] = table.take(indexes)
            continue
        if name == "euler":
            quaternion = from_euler(
                table.take(indexes, units.ANGLE[sensor.euler_unit or "rad"]), sensor.euler_axes
            )
        else:
            quaternion = (take_matrices if name == "matrix" else take_quaternions)(table, indexes)
        quaternion = rotations.inverse(quaternion) if sensor.world_to_sensor else quaternion
        signals["quaternion"] = physics.with_world_up(quaternion, sensor.up_axis)
    return signals


def _apply_units(device: Device, sensor: SensorColumns) -> None:
    signals = device.streams[0].signals
    for signal, word in (("acc_ms2", "acc"), ("gyr_rads", "gyr")):
        if signal not in signals:
            continue
        scale = sensor.scales.get(signal)
        if scale is None:
            unit = (
                physics.acceleration_unit(signals[signal])
                if word == "acc"
                else physics.gyroscope_unit(device.time_s, signals)
            )
            if unit is None:
                raise InputError(
                    f"the signals do not show the unit of {device.label}'s {word} columns",
                    f"Add {word}_unit to the mapping.",
                    device.file,
                )
            scale = units.OF_SIGNAL[signal][unit]
            device.assumptions.append(
                f"The mapping gives no {word}_unit; the signals show {units.WORDS[unit]}."
            )
        signals[signal] *= scale


def _check_physics(device: Device) -> None:
    """A wrong order or unit gives smooth, plausible and wrong angles, but the signals give it away."""
    signals = device.streams[0].signals
    if "acc_ms2" in signals and physics.acceleration_unit(signals["acc_ms2"]) != "ms2":
        size_ms2 = physics.typical_size(signals["acc_ms2"])
        raise InputError(
            f"the acceleration of {device.label} is typically {size_ms2:.3g} m/s², not gravity",
            "Correct acc_unit in the mapping, and map acceleration that includes gravity.",
            device.file,
        )
    gravity = physics.gravity_in_world(signals)
    if gravity is not None and physics.off_vertical_deg(gravity) > physics.UP_WITHIN_DEG:
        nearest = max(AXES, key=lambda axis: float(rotations.axis_vector(axis) @ gravity))
        raise InputError(
            f"the orientation of {device.label} does not put gravity up, but nearest to {nearest}",
            "Check quaternion_order or euler_sequence, world_up and world_to_sensor in the mapping.",
            device.file,
        )
    ratio = gyroscope_ratio(device.time_s, signals)
    if ratio and not 0.5 < ratio < 2:
        raise InputError(
            f"the gyroscope of {device.label} reads {ratio:.3g} times what its orientation turns",
            "Correct gyr_unit, time_unit or rate_hz in the mapping.",
            device.file,
        )
