"""Devices on links, as one source whose rows rise in time. Each sample keeps its own row and its own time."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.io.devices import UNIT_LENGTH_WITHIN
from trunkml.live.columns import from_rows
from trunkml.live.sources.clock import Clock
from trunkml.live.sources.decoder import Decoder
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
        self._awaited = sum(name != "mag" for _, name in decoder.columns)
        self._starts = [0, *(columns.start for columns in decoder.columns.values())]
        self._widths = np.diff([*self._starts, decoder.width])
        self._quaternions = np.array([False, *(name == "quaternion" for _, name in decoder.columns)])
        self._largest = np.array([LARGEST_TIME_S, *[LARGEST_VALUE] * len(decoder.columns)])

    def read(self, now_s: float, origin_s: float, last: bool) -> FloatArray | None:
        chunks, decoder = self.link.take(), self.decoder
        refused, parts = self.refused, []
        for opened, group in groupby((chunk for _, chunk in chunks), OPENED.__eq__):
            if opened:
                decoder.restart(mid_line=self.link.address.kind == "serial")
            else:
                parts.append(decoder.decode(list(group)))
        parts += [decoder.held_back()] if last else []
        rows = self._screened(np.concatenate(parts)) if any(map(len, parts)) else None
        if rows is not None and len(rows):
            jumps = self.clock.refused
            rows = self.clock.place(rows, (chunks[-1][0] if chunks else now_s) - origin_s)
            decoder.hint = "its times jump; check their unit" if self.clock.refused > jumps else decoder.hint
            self._note_heard(rows, now_s)
        if self.refused > refused:
            self._refused_s = now_s
        if parts:
            self.link.complaint = decoder.hint if self.refused > refused else None
        return rows if rows is not None and len(rows) else None

    @property
    def refused(self) -> int:
        return self.decoder.refused + self.clock.refused

    def _screened(self, rows: FloatArray) -> FloatArray:
        """A signal that lacks a number or has an impossible one is left empty."""
        with np.errstate(all="ignore"):
            sizes = np.sqrt(np.add.reduceat(rows * rows, self._starts, axis=1))
        good = np.where(self._quaternions, abs(sizes - 1) <= UNIT_LENGTH_WITHIN, sizes < self._largest)
        if good.all():
            return rows
        usable = good[:, 0] & good[:, 1:].any(axis=1)
        for _ in np.flatnonzero(~usable | ~(good | np.isnan(sizes)).all(axis=1)):
            self.decoder.refuse(
                "numbers are missing or impossible, such as a quaternion that is not of length 1"
            )
        return np.where(good.repeat(self._widths, axis=1), rows, np.nan)[usable]

    def _note_heard(self, rows: FloatArray, now_s: float) -> None:
        if not self.heard:
            self.first_s = now_s
        newest_s = np.where(np.isnan(rows[:, self._starts[1:]]), -np.inf, rows[:, :1]).max(
            axis=0, initial=-np.inf
        )
        for key, time_s in zip(self.decoder.columns, newest_s.tolist(), strict=True):
            if time_s > self.heard.get(key, (-math.inf,))[0] and key[1] != "mag":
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
        self._edges = np.cumsum([1, *(decoder.width - 1 for _, decoder in decoded)]).tolist()
        self._waiting = self._late = np.empty((0, self._edges[-1]))
        self._origin_s, self._read_until_s = math.nan, -math.inf

    def read(self, now_s: float, last: bool = False) -> Recording | None:
        self._origin_s = now_s if math.isnan(self._origin_s) else self._origin_s
        self.ended = all(device.link.ended for device in self._devices)
        last, parts = last or self.ended, [self._waiting]
        for device, start, stop in zip(self._devices, self._edges, self._edges[1:], strict=False):
            if (rows := device.read(now_s, self._origin_s, last)) is not None:
                parts.append(wide := np.full((len(rows), self._edges[-1]), np.nan))
                wide[:, 0], wide[:, start:stop] = rows[:, 0].round(6), rows[:, 1:]
        self.hurried = any(device.link.backlog for device in self._devices)
        rows = self._waiting if len(parts) == 1 else _merged(np.concatenate(parts))
        until_s = math.inf if last else min(device.complete_until_s(now_s) for device in self._devices)
        start, stop = rows[:, 0].searchsorted([self._read_until_s, until_s + 6e-7], side="right")
        if start:
            self._late = np.concatenate([self._late, rows[:start]])
        self._waiting = rows[max(start, stop) :]
        if stop <= start:
            return None
        self._read_until_s = rows[stop - 1, 0]
        return from_rows(rows[start:stop], self.sensors)

    def late(self) -> Recording | None:
        rows, self._late = self._late, self._late[:0]
        return from_rows(rows, self.sensors) if len(rows) else None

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


def _merged(rows: FloatArray) -> FloatArray:
    """In order, with one row for each time."""
    rows = rows[rows[:, 0].argsort(kind="stable")]
    new = np.concatenate([[True], rows[1:, 0] > rows[:-1, 0]])
    if new.all():
        return rows
    # The last known value of each column, so that a signal is never mixed from two samples.
    known = np.where(np.isnan(rows), 0, np.arange(1, len(rows) + 1)[:, None])
    latest = np.maximum.reduceat(known, np.flatnonzero(new))
    return np.where(latest > 0, rows[latest - 1, np.arange(rows.shape[1])], np.nan)
