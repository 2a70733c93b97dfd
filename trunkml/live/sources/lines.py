"""Lines of text as an Arduino prints them, read as a column mapping says."""

import re
from collections.abc import Sequence

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError
from trunkml.io import physics, units
from trunkml.io.devices import UNIT_LENGTH_WITHIN, from_euler
from trunkml.io.mapping import WORDS, ColumnMapping, SensorColumns
from trunkml.io.tables import cells
from trunkml.kinematics import rotations
from trunkml.live.columns import empty_sensor
from trunkml.live.sources.decoder import Decoder, Message

_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+")
_NO_NUMBER = ("", "ovf", "-ovf")
_ORIENTATIONS = ("matrix", "euler")


class Lines(Decoder):
    """A column goes by its number, by the label before its value, or by its name in a line of names."""

    def __init__(self, mapping: ColumnMapping, datagrams: bool = False) -> None:
        _require_units(mapping)
        self._mapping, self._datagrams, self.counts = mapping, datagrams, mapping.time is None
        signals = {
            site: ["quaternion" if name in _ORIENTATIONS else name for name in own.signals]
            for site, own in mapping.sensors.items()
        }
        super().__init__({s: empty_sensor(signals[s], own.anatomical) for s, own in mapping.sensors.items()})
        self._wanted = [cells.key(one) if isinstance(one, str) else one - 1 for one in mapping.columns]
        self._parts = [
            (site, name, len(columns), *_offset_and_scale(name, own))
            for site, own in mapping.sensors.items()
            for name, columns in own.signals.items()
        ]
        self._time_unit_s = mapping.time_unit_s
        self._header: tuple[str, ...] = ()
        self._labels: tuple[str, ...] | None = None
        self._indexes: list[int] = []
        self._width = self._last_width = self._count = 0

    def decode(self, chunks: Sequence[bytes]) -> list[Message]:
        found = []
        for line in self.lines(b"\n".join([*chunks, b""]) if self._datagrams else b"".join(chunks)):
            values = self._values(line.decode("utf-8", "replace").strip("\ufeff\0 \t\r"))
            if values and not self.mid_line:
                found.append(values)
            self.mid_line = False
        return self._in_si(np.array(found)) if found else []

    def _values(self, line: str) -> list[float] | None:
        if not line:
            return None
        labelled = ":" in line
        parts = _SEPARATOR.split(re.sub(r":\s+", ":", line) if labelled else line)
        labels = self._header
        if labelled:
            labels, _, parts = zip(*(part.rpartition(":") for part in parts), strict=True)  # type: ignore[assignment]
        if labels != self._labels:
            self._labels, self._indexes = labels, self._find(labels)
        try:
            values = [np.nan if i < 0 or parts[i] in _NO_NUMBER else float(parts[i]) for i in self._indexes]
        except (ValueError, IndexError):
            values = []
        # Sensors may take turns in labelled lines, but a line of bare numbers has them all.
        if not values or max(self._indexes) < 0 or (-1 in self._indexes and not labelled):
            self._header_or_rubbish(line)
            return None
        if labelled and all(isinstance(one, str) for one in self._wanted):
            return values
        # A lost separator or line end shifts the columns, so a new width counts only when it comes twice.
        usual, self._last_width = len(parts) in (self._width, self._last_width) or not self._width, len(parts)
        if not usual:
            self.refuse(f"a line has {len(parts)} values in place of {self._width}")
            return None
        self._width = len(parts)
        return values

    def _find(self, labels: Sequence[str]) -> list[int]:
        keys = {cells.key(label): index for index, label in enumerate(labels) if label}
        return [keys.get(one, -1) if isinstance(one, str) else one for one in self._wanted]

    def _header_or_rubbish(self, line: str) -> None:
        named = [one for one in self._wanted if isinstance(one, str)]
        # Names may hold spaces where something else separates them.
        for names in (re.split(r"[,;\t]", line), _SEPARATOR.split(line)):
            if named and -1 not in self._find(names):
                self._header, self._width = tuple(names), 0
                return
        if not self.mid_line:
            missed = "; the line of names was missed, so number the columns in the mapping"
            bare = named and not self._header and ":" not in line
            self.refuse(f"the mapping does not fit {line[:60]!a}{missed if bare else ''}")

    def _in_si(self, values: FloatArray) -> list[Message]:
        if self._time_unit_s and not self.counts:
            time_s = values[:, 0] * self._time_unit_s
        else:
            time_s = (self._count + np.arange(len(values))) / (self._mapping.rate_hz or np.nan)
        self._count += len(values)
        signals, start = {}, int(not self.counts)
        with np.errstate(all="ignore"):
            for site, name, width, offset, scale in self._parts:
                own = values[:, start : (start := start + width)]
                if name in WORDS:
                    signals[site, name] = ((own - offset) * scale).tolist()
                else:
                    signals[site, "quaternion"] = _quaternions(
                        name, own, self._mapping.sensors[site]
                    ).tolist()
        return [
            (at_s, {key: own[row] for key, own in signals.items()})
            for row, at_s in enumerate(time_s.tolist())
        ]


def _offset_and_scale(name: str, sensor: SensorColumns) -> tuple[FloatArray, FloatArray]:
    offset, gain = sensor.calibration(name) if name in WORDS else ((0.0,), (1.0,))
    return np.array(offset), np.multiply(gain, sensor.scales.get(name, 1.0))


def _quaternions(name: str, values: FloatArray, sensor: SensorColumns) -> FloatArray:
    if name == "euler":
        values = from_euler(values * units.ANGLE[sensor.euler_unit or "rad"], sensor.euler_axes)
    elif name == "matrix":
        values = from_matrices(values)
    values = rotations.inverse(values) if sensor.world_to_sensor else values
    return values if sensor.up_axis == "+z" else physics.with_world_up(values, sensor.up_axis)


def from_matrices(values: FloatArray) -> FloatArray:
    """From nine numbers a row. What is no rotation gives zeros, which count as rubbish."""
    matrices = values.reshape(-1, 3, 3)
    quaternions = rotations.from_matrix(matrices)
    quaternions[np.abs(rotations.to_matrix(quaternions) - matrices).max(axis=(1, 2)) > UNIT_LENGTH_WITHIN] = 0
    return quaternions


def _require_units(mapping: ColumnMapping) -> None:
    """The reader of files infers these from the whole recording, which a stream does not have yet."""
    if any(mapping.files):
        raise InputError("the mapping names files", "Leave out acc_file and its like for a stream.")
    if mapping.time is None and mapping.rate_hz is None:
        raise InputError("the mapping gives no time", "Add time and time_unit, or rate_hz.")
    missing = ["time_unit"] * (mapping.time is not None and mapping.time_unit_s is None)
    for sensor in mapping.sensors.values():
        missing += [
            f"{name[:3]}_unit" for name in units.OF_SIGNAL if name in sensor.signals.keys() - sensor.scales
        ]
    if missing:
        raise InputError(
            f"the mapping gives no {missing[0]}", "Add it; a live stream cannot show it in time."
        )
