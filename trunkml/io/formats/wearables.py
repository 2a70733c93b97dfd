"""Sensors that are often worn alone, and loggers, whose weeks of samples are read a stretch at a time."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass, field, fields

import numpy as np

from trunkml.errors import InputError
from trunkml.io.clocks import mended_stream
from trunkml.io.devices import Device, Stream, Timebase
from trunkml.io.files import File, stem
from trunkml.io.tables.cells import DAY_S


@dataclass(eq=False)
class Wearable(Device):
    """`location` is where the file says that it was worn. That may be free text, so it is never shown."""

    location: str = ""


class Blocks:
    """Consecutive stretches of some signals, of which only those asked for are in memory."""

    def __init__(self, blocks: Iterable[Stream]) -> None:
        self._unread = (block for block in blocks if len(block.time_s))
        self.held: deque[Stream] = deque()

    def reaches(self, time_s: float) -> bool:
        """Read on until past a time, and say whether the samples go that far."""
        while not self.held or np.median(self.held[-1].time_s[-9:]) <= time_s:
            if (block := next(self._unread, None)) is None:
                return False
            self.held.append(block)
        return True

    def take(self, until_s: float, keep_from_s: float) -> Stream | None:
        """The samples before `until_s`. Those from `keep_from_s` on will be taken again."""
        self.reaches(until_s)
        if not self.held:
            return None
        whole = self._joined()
        # Counting, unlike searching, is not misled by a lone wrong time.
        stop, kept = (np.count_nonzero(whole.time_s < own_s) for own_s in (until_s, keep_from_s))
        if kept < len(whole.time_s):
            self.held.append(_rows(whole, slice(kept, None), copy=True))
        return _rows(whole, slice(stop), copy=False) if stop > 1 else None

    def _joined(self) -> Stream:
        """Each block is freed as it is copied, so the samples are never in memory twice."""
        count, start = sum(len(block.time_s) for block in self.held), 0
        whole = Stream(
            np.empty(count), {name: np.empty((count, 3), order="F") for name in self.held[0].signals}
        )
        while self.held:
            block = self.held.popleft()
            rows = slice(start, start := start + len(block.time_s))
            whole.time_s[rows] = block.time_s
            for name, values in whole.signals.items():
                values[rows] = block.signals.get(name, np.nan)
        return whole


def _rows(stream: Stream, rows: slice, copy: bool) -> Stream:
    signals = {name: np.array(values[rows], copy=copy) for name, values in stream.signals.items()}
    return Stream(np.array(stream.time_s[rows], copy=copy), signals)


@dataclass(eq=False)
class Logger(Wearable):
    """Its `sources` count seconds since 1970 on its own clock. `streams` are only their first blocks."""

    sources: list[Blocks] = field(default_factory=list)
    start_s: float = 0.0
    likely_rows: float = 0

    def start(self, *sources: Iterator[Stream], utc_offset_s: float | None = None) -> "Logger":
        self.sources = [Blocks(source) for source in sources]
        if not all(source.reaches(-np.inf) for source in self.sources):
            raise InputError(f"this {self.format} file holds no samples", "Download it again.", self.file)
        self.streams = [source.held[0] for source in self.sources]
        self.start_s = float(np.median(self.time_s[:3]))
        if self.timebase.kind != "epoch":
            self.timebase = local_clock(self.start_s, utc_offset_s)
        return self

    def reaches(self, time_s: float) -> bool:
        return any(source.reaches(time_s) for source in self.sources)

    def stretch(self, until_s: float, keep_from_s: float) -> Wearable | None:
        """The device with its next samples, or None if it has none before that time."""
        taken = [stream for source in self.sources if (stream := source.take(until_s, keep_from_s))]
        own = {entry.name: copy(getattr(self, entry.name)) for entry in fields(Wearable)}
        device = Wearable(**own)
        device.streams = []
        for stream in taken:
            time_s = stream.time_s
            time_s -= self.timebase.midnight_s or 0.0
            time_s.round(6, out=time_s)
            device.streams.append(
                mended_stream(time_s, stream.signals, self.timebase, self.file, device.notices)
            )
        return device if taken else None

    def whole(self) -> Wearable:
        self.streams = []
        if device := self.stretch(np.inf, np.inf):
            return device
        raise InputError(
            "only one sample, and a recording needs at least two", "Record for longer.", self.file
        )


def logger_for(file: File, format: str, location: str = "", serial: str = "") -> Logger:
    aliases = (serial,) if serial else ()
    return Logger(stem(file.name), format, file.shown, [], aliases=aliases, location=location)


def local_clock(start_s: float, utc_offset_s: float | None = None) -> Timebase:
    """The clock of the day on which a local time since 1970 falls."""
    return Timebase("day", DAY_S, midnight_s=float(start_s // DAY_S * DAY_S), utc_offset_s=utc_offset_s)


def zone_s(text: str) -> float | None:
    """The offset from UTC in a text such as "GMT -04:00"."""
    found = re.search(r"([+-]?)(\d\d?)(?::(\d\d))?", text)
    return float(f"{found[1]}1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60) if found else None
