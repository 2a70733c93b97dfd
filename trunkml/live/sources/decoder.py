"""What the decoders of all wire formats share."""

from collections.abc import Mapping, Sequence

from trunkml.live.sources.source import PATIENCE_S
from trunkml.recording import Sensor

LONGEST_LINE_BYTES = 16_384
# The time in seconds, and the values in SI for each site and signal. They come a few at a time, and then
# plain Python is quicker than NumPy.
Message = tuple[float, dict[tuple[str, str], Sequence[float]]]


class Decoder:
    """Turns a device's bytes into messages with the signals of `sensors`.

    `refused` counts what was no message, and `hint` says what seemed wrong with the last of it.
    """

    patience_s = PATIENCE_S
    # Without times of its own, a device's messages are counted.
    counts = False

    def __init__(self, sensors: Mapping[str, Sensor]) -> None:
        self.sensors = sensors
        self.refused, self.hint = 0, ""
        self._rest, self.mid_line = b"", False

    def decode(self, chunks: Sequence[bytes]) -> list[Message]:
        raise NotImplementedError

    def held_back(self) -> list[Message]:
        """The messages that wait for others, when the stream ends."""
        return []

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
