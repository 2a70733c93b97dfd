"""The datagrams of Xsens MVN's network streamer, of type 02: each segment's position and quaternion."""

import struct
from collections.abc import Sequence

from trunkml.live.columns import empty_sensor
from trunkml.live.sources.decoder import Decoder, Message

SITES = {
    **{1: "pelvis", 5: "thorax", 7: "head"},
    **{9: "upper_arm_right", 13: "upper_arm_left", 16: "thigh_right", 20: "thigh_left"},
}
_START = b"MXTP"
_HEADER, _SEGMENT = struct.Struct(">6sIBBIBBBB2xH"), struct.Struct(">I7f")


class Mvn(Decoder):
    """It follows the first character that it hears. Over TCP the same datagrams follow each other."""

    def __init__(self, datagrams: bool) -> None:
        super().__init__({site: empty_sensor(["quaternion"], anatomical=True) for site in SITES.values()})
        self._datagrams, self._z_is_up = datagrams, False
        self._character: int | None = None

    def decode(self, chunks: Sequence[bytes]) -> list[Message]:
        messages: list[Message] = []
        for chunk in chunks:
            self._rest = self._read(self._rest + chunk, messages)
            if self._datagrams and self._rest:
                self._rest = b""
                self.refuse("a datagram is cut short, or not MVN's")
        return messages

    def _read(self, data: bytes, messages: list[Message]) -> bytes:
        """Returns what is left of the data."""
        start = 0
        while len(data) - start >= _HEADER.size:
            name, _, _, items, time_ms, character, _, _, _, size = _HEADER.unpack_from(data, start)
            if not name.startswith(_START):
                self.refuse("these are no MVN datagrams")
                found = data.find(_START, start + 1)
                start = found if found >= 0 else len(data) - len(_START)
                continue
            poses, first = name.endswith(b"02"), start + _HEADER.size
            stop = first + (items * _SEGMENT.size if poses else size)
            if stop > len(data):
                break
            if poses and self._character in (None, character):
                self._character = character
                messages += self._poses(time_ms, data[first:stop])
            elif name.endswith((b"01", b"05")) and self._character is None:
                self.refuse("switch on Position + Orientation (Quaternion) in the network streamer")
            start = stop
        return data[start:]

    def _poses(self, time_ms: int, payload: bytes) -> list[Message]:
        segments = {SITES[own[0]]: own for own in _SEGMENT.iter_unpack(payload) if own[0] in SITES}
        if not self._z_is_up and "pelvis" in segments and "thorax" in segments:
            along_y, along_z = (segments["thorax"][axis] - segments["pelvis"][axis] for axis in (2, 3))
            self._z_is_up = not along_y > 2 * abs(along_z)
            if not self._z_is_up:
                self.refuse("the trunk points along y; stand upright, and stream with z up")
                return []
        signals: dict[tuple[str, str], Sequence[float]] = {
            (site, "quaternion"): own[4:] for site, own in segments.items()
        }
        return [(time_ms / 1000, signals)] if signals else []
