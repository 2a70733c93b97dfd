"""The messages of an x-IMU3, in ASCII or binary. The two may be mixed."""

import struct
from collections.abc import Sequence

import numpy as np

from trunkml.io import units
from trunkml.io.devices import from_euler
from trunkml.kinematics import rotations
from trunkml.live.columns import empty_sensor
from trunkml.live.sources.decoder import Decoder, Message
from trunkml.live.sources.lines import from_matrices
from trunkml.recording import GRAVITY_MS2, SIGNALS

_VALUES = {"I": 6, "Q": 4, "A": 3, "R": 9, "M": 3}
_BINARY = 0x80


class Ximu3(Decoder):
    def __init__(self, site: str) -> None:
        super().__init__({site: empty_sensor(SIGNALS)})
        self._site = site

    def decode(self, chunks: Sequence[bytes]) -> list[Message]:
        messages = []
        for line in self.lines(b"".join(chunks)):
            cut, self.mid_line = self.mid_line, False
            try:
                if message := _message(line):
                    messages.append(self._in_si(*message))
            except (ValueError, struct.error):
                if not cut:
                    self.refuse("these are no x-IMU3 messages")
        return messages

    def _in_si(self, letter: str, time_us: int, values: Sequence[float]) -> Message:
        if letter == "I":
            signals = {
                "gyr_rads": [value * units.DEGREE for value in values[:3]],
                "acc_ms2": [value * GRAVITY_MS2 for value in values[3:]],
            }
        elif letter in "QM":
            signals = {"quaternion" if letter == "Q" else "mag": list(values)}
        else:
            with np.errstate(all="ignore"):
                if letter == "R":
                    turns = from_matrices(np.array(values))
                else:
                    turns = (
                        from_euler(np.radians([values[::-1]]), "zyx")
                        if any(values)
                        else rotations.IDENTITY[None]
                    )
            signals = {"quaternion": turns[0].tolist()}
        return time_us / 1e6, {(self._site, name): own for name, own in signals.items()}


def _message(line: bytes) -> tuple[str, int, Sequence[float]] | None:
    """None for a message that holds no movement, such as the battery's or an answer in JSON."""
    if not line.strip() or line.startswith(b"{"):
        return None
    binary, letter = line[0] >= _BINARY, chr(line[0] % _BINARY)
    if not "A" <= letter <= "Z" or not (len(line) > 8 if binary else line[1:2] == b","):
        raise ValueError(letter)
    if letter not in _VALUES:
        return None
    if binary:
        packed = line[1:].replace(b"\xdb\xdc", b"\n").replace(b"\xdb\xdd", b"\xdb")
        time_us, *values = struct.unpack(f"<Q{_VALUES[letter]}f", packed)
    else:
        _, time, *texts = line.split(b",")
        time_us, values = int(time[:20]), [float(text) for text in texts]
    if len(values) != _VALUES[letter]:
        raise ValueError(letter)
    return letter, time_us, values
