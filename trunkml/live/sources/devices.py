"""Devices on links, as one source whose rows rise in time. Each sample keeps its own row and its own time."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from trunkml.errors import InputError, Notice
from trunkml.io.devices import UNIT_LENGTH_WITHIN
from trunkml.live.columns import from_rows, places
from trunkml.live.sources.clock import Clock
from trunkml.live.sources.decoder import Decoder, Message
from trunkml.live.sources.links import OPENED, Link
from trunkml.live.sources.source import PATIENCE_S, SensorState, Source
from trunkml.recording import Recording

LARGEST_VALUE = 1e6
LARGEST_TIME_S = 1e10
PACE_WITHIN = 0.1


class Device:
    """`heard` has, for each signal that rows wait for, its newest time and when that arrived."""

    def __init__(self, link: Link, decoder: Decoder, alone: bool) -> None:
        self.link, self.decoder, self.clock = link, decoder, Clock(not alone, decoder.counts)
        self.heard: dict[tuple[str, str], tuple[float, float]] = {}
        self.first_s = self._refused_s = -math.inf
        self._awaited = sum(name != "mag" for _, name, _ in places(decoder.sensors))

    def read(self, now_s: float, origin_s: float, last: bool) -> list[Message]:
        chunks, decoder = self.link.take(), self.decoder
        refused, messages = self.refused, []
        for opened, group in groupby((chunk for _, chunk in chunks), OPENED.__eq__):
            if opened:
                decoder.restart(mid_line=self.link.address.kind == "serial")
            else:
                messages += decoder.decode(list(group))
        messages += decoder.held_back() if last else []
        if messages := [message for message in messages if self._screen(message)]:
            jumps = self.clock.refused
            messages = self.clock.place(messages, (chunks[-1][0] if chunks else now_s) - origin_s)
            decoder.hint = "its times jump; check their unit" if self.clock.refused > jumps else decoder.hint
            self._note_heard(messages, now_s)
        if self.refused > refused:
            self._refused_s = now_s
        if chunks:
            self.link.complaint = decoder.hint if self.refused > refused else None
        return messages

    @property
    def refused(self) -> int:
        return self.decoder.refused + self.clock.refused

    def _screen(self, message: Message) -> bool:
        """Take out each signal that lacks a number or has an impossible one. True if any is left."""
        time_s, signals = message
        impossible = False
        for key, values in list(signals.items()):
            size = math.hypot(*values)
            if not (abs(size - 1) <= UNIT_LENGTH_WITHIN if key[1] == "quaternion" else size < LARGEST_VALUE):
                impossible |= not math.isnan(size)
                del signals[key]
        usable = bool(signals) and abs(time_s) < LARGEST_TIME_S
        if impossible or not usable:
            self.decoder.refuse("numbers are missing or impossible, such as a quaternion not of length 1")
        return usable

    def _note_heard(self, messages: list[Message], now_s: float) -> None:
        if not self.heard:
            self.first_s = now_s
        for time_s, signals in messages:
            for key in signals:
                if key[1] != "mag" and (key not in self.heard or time_s > self.heard[key][0]):
                    self.heard[key] = time_s, now_s

    def complete_until_s(self, now_s: float) -> float:
        """No signal that is still coming will bring a sample from before this time."""
        if now_s - self.first_s <= PATIENCE_S and len(self.heard) < self._awaited:
            return -math.inf
        coming = (time_s for time_s, at_s in self.heard.values() if now_s - at_s <= self.decoder.patience_s)
        return min(coming, default=math.inf)

    def state(self, site: str, now_s: float) -> SensorState:
        arrivals_s = [at_s for (own, _), (_, at_s) in self.heard.items() if own == site]
        patience_s = self.decoder.patience_s
        if self.link.problem:
            return SensorState("disconnected", f"{self.link.address}: {self.link.problem}")
        if arrivals_s and now_s - max(arrivals_s) <= patience_s:
            return SensorState("ok", f"{self.refused} unreadable" if self.refused else "")
        if now_s - self._refused_s <= 2 * patience_s:
            return SensorState("rubbish", self.decoder.hint)
        return SensorState("silent" if arrivals_s else "waiting", str(self.link.address))


class Devices(Source):
    def __init__(self, decoded: Sequence[tuple[Link, Decoder]]) -> None:
        self._devices = [Device(link, decoder, len(decoded) == 1) for link, decoder in decoded]
        self.name = ", ".join(str(link.address) for link, _ in decoded)
        sites = [site for _, decoder in decoded for site in decoder.sensors]
        for site in {site for site in sites if sites.count(site) > 1}:
            raise InputError(
                f"two sources give the {site} sensor", "Name one site for each, as in thorax=COM3."
            )
        self.sensors = {site: own for _, decoder in decoded for site, own in decoder.sensors.items()}
        self.patience_s = max(decoder.patience_s for _, decoder in decoded)
        self._columns = {(site, name): columns for site, name, columns in places(self.sensors)}
        self._blank = [math.nan] * (max(columns.stop for columns in self._columns.values()) - 1)
        self._waiting: dict[float, list[float]] = {}
        self._late: dict[float, list[float]] = {}
        self._origin_s, self._read_until_s = math.nan, -math.inf

    def read(self, now_s: float, last: bool = False) -> Recording | None:
        self._origin_s = now_s if math.isnan(self._origin_s) else self._origin_s
        self.ended = all(device.link.ended for device in self._devices)
        last = last or self.ended
        for device in self._devices:
            for exact_s, signals in device.read(now_s, self._origin_s, last):
                time_s = round(exact_s, 6)
                rows = self._waiting if time_s > self._read_until_s else self._late
                row = rows.setdefault(time_s, [time_s, *self._blank])
                for key, values in signals.items():
                    row[self._columns[key]] = values
        self.hurried = any(device.link.backlog for device in self._devices)
        until_s = math.inf if last else min(device.complete_until_s(now_s) for device in self._devices)
        block = self._taken(self._waiting, round(until_s, 6))
        self._read_until_s = float(block.time_s[-1]) if block else self._read_until_s
        return block

    def late(self) -> Recording | None:
        return self._taken(self._late, math.inf)

    def _taken(self, rows: dict[float, list[float]], until_s: float) -> Recording | None:
        taken = [rows.pop(time_s) for time_s in sorted(rows) if time_s <= until_s]
        return from_rows(np.array(taken), self.sensors) if taken else None

    def states(self, now_s: float) -> dict[str, SensorState]:
        return {
            site: device.state(site, now_s) for device in self._devices for site in device.decoder.sensors
        }

    def notices(self) -> list[Notice]:
        return [
            Notice(
                "pace",
                f"the times of {device.link.address} do not keep pace; check their unit or the rate",
            )
            for device in self._devices
            if abs(device.clock.pace - 1) > PACE_WITHIN * (1 + device.decoder.patience_s)
            and device.link.address.kind != "stdin"
        ]

    def close(self) -> None:
        for device in self._devices:
            device.link.close()
