"""The batches that the Sensor Logger app pushes from a phone.

They name neither the platform nor whether the app standardises. So the phone's orientation only settles the
sign of the acceleration, and the angles come from the raw signals wherever a gyroscope is sent.
"""

import json
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.io import physics
from trunkml.kinematics import rotations
from trunkml.live.columns import empty_sensor
from trunkml.live.sources.decoder import Decoder, Message

_STREAMS = ("accelerometer", "gravity", "totalacceleration", "gyroscope", "orientation")
# A batch that has not come after this many later ones is given up.
WAITED_BATCHES = 1
UPRIGHT_COSINE = 0.8


class Phone(Decoder):
    """One phone to a port."""

    patience_s = 2.5  # batches come about once a second

    def __init__(self, site: str) -> None:
        super().__init__({site: empty_sensor(["quaternion", "acc_ms2", "gyr_rads"])})
        self._site, self._sign, self._has_gyroscope = site, 0.0, False
        self._device = self._session = None
        self._next_id, self._waiting = 0, dict[int, dict[str, FloatArray]]()

    def decode(self, chunks: Sequence[bytes]) -> list[Message]:
        messages = []
        for chunk in chunks:
            try:
                push = json.loads(chunk)
                number, streams = int(push["messageId"]), _streams(push["payload"])
            except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
                self.refuse("this is no push of Sensor Logger")
                continue
            if not streams:  # as the app's test of the address has
                continue
            self._device = self._device or push.get("deviceId")
            if push.get("deviceId") != self._device:
                self.refuse("another phone uses this port; give each its own")
                continue
            if push.get("sessionId") != self._session:
                messages += self.held_back()
                self._session, self._next_id = push.get("sessionId"), 0
            self._waiting[number] = streams
            messages += self._in_order(WAITED_BATCHES)
        return messages

    def held_back(self) -> list[Message]:
        return self._in_order(0)

    def _in_order(self, most_waiting: int) -> list[Message]:
        messages = []
        while self._waiting and (min(self._waiting) <= self._next_id or len(self._waiting) > most_waiting):
            number = min(self._waiting)
            self._next_id = max(self._next_id, number + 1)
            messages += self._messages_of(self._waiting.pop(number))
        return messages

    def _messages_of(self, streams: dict[str, FloatArray]) -> list[Message]:
        acc, turns = _acceleration(streams), streams.get("orientation")
        if acc is not None and not self._sign:
            self._sign = _sign_of(acc, turns, is_android="totalacceleration" in streams)
        self._has_gyroscope |= "gyroscope" in streams
        signals = {"gyr_rads": streams.get("gyroscope")}
        if acc is not None and self._sign:
            signals["acc_ms2"] = acc * [1, self._sign, self._sign, self._sign]
        if not (self._has_gyroscope and self._sign) and (acc is None or self._sign):
            signals["quaternion"] = turns
        if signals.get("acc_ms2") is None and signals.get("quaternion") is None:
            self.refuse("switch on Accelerometer, Gravity, Gyroscope and Orientation in the app")
            return []
        messages: list[Message] = [
            (row[0], {(self._site, name): row[1:]})
            for name, rows in signals.items()
            if rows is not None
            for row in rows.tolist()
        ]
        return sorted(messages, key=itemgetter(0))


def _streams(payload: list[dict[str, Any]]) -> dict[str, FloatArray]:
    """For each stream, rows of the time in seconds and the values."""
    found: dict[str, list[list[float]]] = {}
    for entry in payload:
        if (name := entry["name"]) in _STREAMS:
            keys = ("qw", "qx", "qy", "qz") if name == "orientation" else "xyz"
            found.setdefault(name, []).append([entry["time"] / 1e9, *(entry["values"][key] for key in keys)])
    return {name: np.array(sorted(rows), dtype=float) for name, rows in found.items()}


def _acceleration(streams: dict[str, FloatArray]) -> FloatArray | None:
    if "totalacceleration" in streams:
        return streams["totalacceleration"]
    if "accelerometer" not in streams or "gravity" not in streams:
        return streams.get("gravity")
    total, gravity = streams["accelerometer"].copy(), streams["gravity"]
    for axis in (1, 2, 3):
        total[:, axis] += np.interp(total[:, 0], gravity[:, 0], gravity[:, axis])
    return total


def _sign_of(acc: FloatArray, turns: FloatArray | None, is_android: bool) -> float:
    """An iPhone reports the opposite acceleration, unless standardised; 0 if nothing shows the sign."""
    if turns is not None:
        nearest = np.minimum(turns[:, 0].searchsorted(acc[:, 0]), len(turns) - 1)
        gravity = physics.gravity_in_world({"acc_ms2": acc[:, 1:], "quaternion": turns[nearest, 1:]})
        if gravity is not None and abs(upward := rotations.normalise(gravity)[2]) > UPRIGHT_COSINE:
            return float(np.sign(upward))
    return float(is_android)
