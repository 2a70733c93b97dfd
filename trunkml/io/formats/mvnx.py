"""Xsens MVN's XML export, read a frame at a time. Its segments already have anatomical axes."""

import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from xml.parsers import expat

import numpy as np

from trunkml.arrays import FloatArray, row_norms
from trunkml.errors import InputError, Notice
from trunkml.io import limits, physics
from trunkml.io.devices import UNIT_LENGTH_WITHIN, Device, Stream, with_values
from trunkml.io.files import File
from trunkml.io.settings import MAX_RATE_HZ, MIN_RATE_HZ, ReadSettings
from trunkml.io.tables import cells
from trunkml.io.tables.pages import utf8_chunks
from trunkml.kinematics import rotations

FORMAT = "Xsens MVNX"
# Segments that carry a sensor and that some analysis uses. L5, L3 and T12 are only the model's estimates.
_SITES = {
    **{"Pelvis": "pelvis", "T8": "thorax", "Head": "head"},
    **{
        f"{side}{part}": f"{site}_{side.lower()}"
        for part, site in (("UpperArm", "upper_arm"), ("Foot", "foot"))
        for side in ("Left", "Right")
    },
}
_STANDARD_SEGMENTS = ["Pelvis", "L5", "L3", "T12", "T8", "Neck", "Head"]
# <angularVelocity> is left out: for the trunk it can stray from the orientation, which gives the same thing.
_WIDTHS = {"orientation": 4, "acceleration": 3}
_CUT_OFF = [
    expat.errors.codes[name]
    for name in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
]


def fits(file: File) -> bool:
    start = file.start[:20_000].replace(b"\0", b"")
    return bool(re.match(rb"\W{0,20}<", start) and re.search(rb"<(!DOCTYPE\s+)?mvnx\b", start))


@dataclass
class _Frames:
    """Expat's handlers, which keep only the numbers of the wanted segments."""

    file: File
    extra_labels: set[str]
    # Any byte is valid Latin-1, so a stray accent in a comment or a date does no harm.
    parser: expat.XMLParserType = field(default_factory=lambda: expat.ParserCreate("ISO-8859-1"))
    rate_text: str = ""
    segments: list[str] = field(default_factory=list)
    sensors: list[str] = field(default_factory=list)
    wanted: dict[str, int] = field(default_factory=dict)
    indexes: "array[float]" = field(default_factory=lambda: array("d"))
    values: dict[str, "array[float]"] = field(default_factory=lambda: {tag: array("d") for tag in _WIDTHS})
    frame: dict[str, list[float]] | None = None
    index: float = -1.0
    text: str = ""
    depth: int = 0
    in_gloves: bool = False  # their segments have a list and elements of their own

    def error(self, cause: str, remedy: str = "Export it again from MVN.") -> InputError:
        return InputError(cause, remedy, self.file.shown, f"line {self.parser.CurrentLineNumber}")

    def refuse_declaration(self, *_: object) -> None:
        raise self.error("the file declares XML entities, which are not expanded")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > limits.MAX_XML_DEPTH:
            raise self.error(f"elements are nested past the limit of {limits.MAX_XML_DEPTH}")
        if tag == "subject":
            if self.indexes:
                raise self.error("the file holds more than one person", "Export each to a file of their own.")
            self.rate_text = attributes.get("frameRate", "")
        elif tag.startswith("fingerTrackingSegments"):
            self.in_gloves = True
        elif tag == "segment" and not (self.wanted or self.in_gloves):
            self.segments.append(attributes.get("label", ""))
        elif tag == "sensor" and not self.wanted:
            self.sensors.append(attributes.get("label", ""))
        elif tag == "frame" and attributes.get("type", "normal") == "normal":
            self.wanted = self.wanted or self._wanted()
            self.frame = {}
            self.index = (
                self._numbers([attributes["index"]])[0] if attributes.get("index") else self.index + 1
            )
        self.text = ""
        self.parser.CharacterDataHandler = (
            self.add_text if tag in _WIDTHS and self.frame is not None else None
        )

    def add_text(self, text: str) -> None:
        self.text += text
        if len(self.text) > limits.MAX_LINE_BYTES:
            raise self.error(
                f"an element is longer than the limit of {limits.size_text(limits.MAX_LINE_BYTES)}"
            )

    def end(self, tag: str) -> None:
        self.depth -= 1
        self.in_gloves &= not tag.startswith("fingerTrackingSegments")
        if self.frame is None:
            return
        if tag in _WIDTHS and (words := self.text.split()):
            width = _WIDTHS[tag]
            if len(words) % width or len(words) < width * max(
                len(self.segments), max(self.wanted.values()) + 1
            ):
                raise self.error(f"<{tag}> has {len(words)} numbers, which is not {width} for each segment")
            self.frame[tag] = self._numbers(
                word for n in self.wanted.values() for word in words[n * width : (n + 1) * width]
            )
        elif tag == "frame":
            if not self.index > (self.indexes[-1] if self.indexes else -np.inf):
                raise self.error("time goes backwards: this frame's index is not above the last")
            self.indexes.append(self.index)
            for name, width in _WIDTHS.items():
                self.values[name].extend(self.frame.get(name) or [np.nan] * (width * len(self.wanted)))
            self.frame = None

    def _wanted(self) -> dict[str, int]:
        labels = self.segments or _STANDARD_SEGMENTS
        worn = [
            name for name in _SITES if name in self.sensors or not self.sensors or name in ("Pelvis", "T8")
        ]
        wanted = {
            name: n for n, name in enumerate(labels) if name in worn or cells.key(name) in self.extra_labels
        }
        if not wanted:
            raise self.error(
                f"no Pelvis or T8 segment (found: {', '.join(labels[:30])})", "Use --sensor SITE=LABEL."
            )
        return wanted

    def _numbers(self, words: Iterable[str]) -> list[float]:
        try:
            return [cells.number(word) for word in words]
        except cells.CellError as error:
            raise self.error(error.cause) from None


def read(file: File, settings: ReadSettings) -> list[Device]:
    frames = _Frames(file, {cells.key(label) for label in settings.sensors.values()})
    notices = _parse(frames)
    if len(frames.indexes) < 2:
        raise InputError("fewer than two frames of movement", "Export it again from MVN.", file.shown)
    time_s = np.array(frames.indexes) / _rate_hz(frames, settings.rate_hz)
    if np.ptp(time_s) > limits.MAX_DURATION_DAYS * cells.DAY_S:
        raise InputError(
            f"the frames span more than the limit of {limits.MAX_DURATION_DAYS} days",
            "Check their indexes.",
            file.shown,
        )
    values = {
        tag: np.frombuffer(frames.values[tag]).reshape(len(time_s), -1, width)
        for tag, width in _WIDTHS.items()
    }
    if np.isnan(values["orientation"]).all():
        raise InputError(
            "the frames have no segment orientation", "Export it again with Orientation ticked.", file.shown
        )
    return [
        Device(
            label,
            FORMAT,
            file.shown,
            [Stream(time_s, _signals({tag: rows[:, n] for tag, rows in values.items()}, time_s, file))],
            site=_SITES.get(label),
            anatomical=True,
            assumptions=[
                "MVN's segment Pelvis is the pelvis, and T8 the thorax, unless --sensor names another."
            ],
            notices=list(notices),
        )
        for n, label in enumerate(frames.wanted)
    ]


def _parse(frames: _Frames) -> list[Notice]:
    parser = frames.parser
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = frames.start, frames.end
    parser.EntityDeclHandler = frames.refuse_declaration
    read_bytes = 0
    try:
        for chunk in utf8_chunks(frames.file):
            if read_bytes - parser.CurrentByteIndex > 32 * limits.MAX_LINE_BYTES:
                raise frames.error("a tag is never closed")
            parser.Parse(chunk, False)
            read_bytes += len(chunk)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        if error.code in _CUT_OFF and len(frames.indexes) > 1:
            return [Notice("cut-off", f"the file is cut off after {len(frames.indexes)} frames")]
        raise frames.error(f"the XML is damaged ({str(error).partition(':')[0]})") from None
    return []


def _rate_hz(frames: _Frames, given_hz: float | None) -> float:
    stated_hz = float(frames.rate_text) if re.fullmatch(r"\d+(\.\d*)?", frames.rate_text) else 0.0
    rate_hz = stated_hz if MIN_RATE_HZ <= stated_hz <= MAX_RATE_HZ else given_hz
    if rate_hz is None:
        raise InputError("the file states no frameRate", "Give it with --rate HZ.", frames.file.shown)
    return rate_hz


def _signals(elements: dict[str, FloatArray], time_s: FloatArray, file: File) -> dict[str, FloatArray]:
    """MVN gives acceleration in world axes and without gravity; a sensor would read it in its own."""
    lengths = row_norms(elements["orientation"])
    wrong = np.flatnonzero((np.abs(lengths - 1) > UNIT_LENGTH_WITHIN) & (lengths > 0))
    if len(wrong):
        raise InputError(
            "a quaternion is far from unit length",
            "Export it again from MVN.",
            file.shown,
            f"at {time_s[wrong[0]]:.2f} s",
        )
    quaternion = rotations.normalise(elements["orientation"])
    signals = {"quaternion": quaternion}
    if np.nan_to_num(elements["acceleration"]).any():
        signals["acc_ms2"] = physics.with_gravity(quaternion, elements["acceleration"])
    return with_values(signals)
