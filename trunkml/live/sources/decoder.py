"""What the decoders of all wire formats share."""

from collections.abc import Mapping, Sequence

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.live.columns import places
from trunkml.live.sources.source import PATIENCE_S
from trunkml.recording import Sensor

LONGEST_LINE_BYTES = 16_384


class Decoder:
    """Turns a device's bytes into rows: its own time in seconds, then the signals of `sensors` in SI.

    `refused` counts what was no message, and `hint` says what seemed wrong with the last of it.
    """

    patience_s = PATIENCE_S
    # Without times of its own, a device's rows are counted.
    counts = False

    def __init__(self, sensors: Mapping[str, Sensor]) -> None:
        self.sensors = sensors
        self.columns = {(site, name): columns for site, name, columns in places(sensors)}
        self.width = max(columns.stop for columns in self.columns.values())
        self.refused, self.hint = 0, ""
        self._rest, self.mid_line = b"", False

    def decode(self, chunks: Sequence[bytes]) -> FloatArray:
        raise NotImplementedError

    def held_back(self) -> FloatArray:
        """The rows that wait for others, when the stream ends."""
        return self.rows([])

    def restart(self, mid_line: bool) -> None:
        """The link was opened anew. A serial port opens in the middle of a message."""
        self._rest, self.mid_line = b"", mid_line

    def refuse(self, hint: str) -> None:
        self.refused, self.hint = self.refused + 1, hint

    def lines(self, data: bytes) -> list[bytes]:
        *whole, self._rest = (self._rest + data).split(b"\n")
        if not whole and len(self._rest) > LONGEST_LINE_BYTES // 16:
            self.refuse("no line ends; check the baud rate")
        self._rest = self._rest[-LONGEST_LINE_BYTES:]
        return whole

    def row(self, time_s: float, signals: Mapping[tuple[str, str], Sequence[float]]) -> list[float]:
        row = [time_s] + [np.nan] * (self.width - 1)
        for key, values in signals.items():
            row[self.columns[key]] = values
        return row

    def rows(self, rows: list[list[float]]) -> FloatArray:
        return np.array(rows, dtype=float).reshape(-1, self.width)
