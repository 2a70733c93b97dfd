"""A live session: it reads the source, measures, sounds cues and records, until it is stopped."""

import math
import queue
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from trunkml.errors import InputError, naming
from trunkml.live.blocks import between
from trunkml.live.cues import Cue, Cues
from trunkml.live.path import AnglePath, Measured
from trunkml.live.settings import ANGLE_NAMES, CueSettings
from trunkml.live.sources.source import SensorState, Source
from trunkml.live.table import NUMBERS, table_of
from trunkml.live.take import Take
from trunkml.live.trigger import Trigger
from trunkml.recording import ANGLES, Recording

# Samples are handled in blocks this far apart: a block costs about the same, whatever its size.
TICK_S = 0.03
WRITE_EVERY_S, LABELS_EVERY_S = 0.32, 0.64
CURVE_S, CURVE_STEP_S = 60.0, 0.1
RECENT_CUES = 8
LONGEST_TEXT = 100
ACTIONS = ("neutral", "record", "pause", "marker", "label", "stop")


class Session:
    """`ask` may be called from any thread. Everything else happens in the one that calls `run`."""

    def __init__(
        self,
        source: Source,
        path: AnglePath,
        cues: CueSettings,
        output: Path,
        *,
        subject: str = "subject",
        trigger: Trigger | None = None,
        record: bool = True,
        duration_s: float | None = None,
    ) -> None:
        self.source, self.path, self.cues = source, path, Cues(cues)
        self._output, self._subject, self._trigger = output, subject, trigger
        self._recording, self._duration_s = record, duration_s
        self.takes: list[Take] = []
        self.take: Take | None = None
        self.curve: deque[list[float | None]] = deque(maxlen=round(CURVE_S / CURVE_STEP_S))
        self.stopped = self.interrupted = False
        self._asked: queue.SimpleQueue[tuple[str, str]] = queue.SimpleQueue()
        self._blocks: list[Recording] = []
        self._measured: list[Measured] = []
        self._new_cues: list[Cue] = []
        self._events: list[tuple[float, str, str]] = []
        self._sounded: deque[dict[str, Any]] = deque(maxlen=RECENT_CUES)
        self._latest: list[float | None] = [None] * len(ANGLES)
        self.states: dict[str, SensorState] = {}
        self._postures: dict[str, Any] = {}
        self._faults: dict[str, str] = {}
        self._warnings: list[str] = []
        self._label, self._markers, self._neutral_s = "", 0, (math.nan, math.nan)
        self.first_s: float | None = None
        self._heard_s = self._written_s = self._labelled_s = -math.inf
        with naming(source.name):
            self.path.prepare(Recording(np.empty(0), source.sensors, source.name))
        self.measurable = self.path.measurable
        for angle in {*cues.targets, *cues.feedback} - {*self.measurable}:
            remedy = "Set it on inclination, or use a pelvis and a thorax sensor with gyroscopes."
            raise InputError(f"a cue is set on {angle}, which these sensors cannot measure", remedy)

    def ask(self, action: str, text: str = "") -> None:
        if action not in ACTIONS:
            raise InputError(f"no action {action!r}", f"Choose one of {', '.join(ACTIONS)}.")
        self._asked.put((action, " ".join(text.encode(errors="replace").decode().split())[:LONGEST_TEXT]))

    def interrupt(self) -> None:
        """Stop, for a user who is at the terminal."""
        self.interrupted = True
        self.ask("stop")

    def run(self, show: Callable[[dict[str, Any]], None]) -> None:
        """`show` is given the view after every tick."""
        try:
            while not self.stopped:
                began_s = time.perf_counter()
                self.step(began_s)
                show(self.view(began_s))
                self.write(began_s)
                if not (self.source.hurried or self.stopped):
                    time.sleep(max(0.0, began_s + TICK_S - time.perf_counter()))
        finally:
            self.stopped = True
            self._end_take()
        show(self.view(time.perf_counter()))

    def step(self, now_s: float) -> None:
        while not self._asked.empty():
            self._do(*self._asked.get())
        block = self.source.read(now_s, last=self.stopped)
        if block:
            self.first_s = float(block.time_s[0]) if self.first_s is None else self.first_s
            if block.time_s[-1] >= (end_s := self.first_s + (self._duration_s or math.inf)):
                block, self.stopped = between(block, -math.inf, end_s), True
        if block and len(block.time_s):
            self._heard_s = now_s
            self._take_in(block)
        self.stopped |= self.source.ended
        self._watch_sensors(now_s)

    def _do(self, action: str, text: str) -> None:
        if action == "neutral":
            self.path.ask_for_neutral()
        elif action in ("record", "pause"):
            self._recording = action == "record"
            if not self._recording:
                self._end_take()
        elif action == "marker" and self.take:
            self._markers += 1
            self._note("marker", text or str(self._markers))
        elif action == "label":
            self._label = text
            if self.take:
                self.take.set_label(self.path.time_s, text)
        self.stopped |= action == "stop"

    def _take_in(self, block: Recording) -> None:
        if self._recording and not self.take:
            self._begin_take(block)
        self._blocks.append(block)
        measured = self.path.feed(block)
        self._measured += measured
        for part in measured:
            for cue in self.cues.feed(part.time_s, part.angles_deg):
                self._new_cues.append(cue)
                number = self._sounded[-1]["number"] + 1 if self._sounded else 1
                self._sounded.append(
                    {"number": number, "time_s": cue.time_s, "cue": cue.cue, "text": str(cue)}
                )
        self._latest = [
            None if math.isnan(own) else round(own, 1) for own in measured[-1].angles_deg[-1].tolist()
        ]
        if not self.curve or self.path.time_s - (self.curve[-1][0] or 0.0) >= CURVE_STEP_S:
            self.curve.append([self.path.time_s, *self._latest])

    def _begin_take(self, block: Recording) -> None:
        self._flush()
        postures = table_of(self.path, []).columns[len(NUMBERS) :]
        self.take = take = Take(self._output, self._subject, block, list(postures))
        self.takes.append(take)
        take.set_label(-math.inf, self._label)
        self._markers, self._neutral_s = 0, (math.nan, math.nan)
        if self._trigger:
            try:
                self._trigger.send()
                self._events.append((float(block.time_s[-1]), "trigger", str(self._trigger.address)))
                self._faults.pop("trigger", None)
            except OSError as error:
                self._faults["trigger"] = f"the trigger was not sent ({error})"

    def _end_take(self) -> None:
        try:
            self._flush()
            self._save_labels()
        finally:
            if self.take:
                self.take.close()
            self.take = None

    def _note(self, event: str, text: str) -> None:
        if self.take:
            self._events.append((self.path.time_s, event, text))

    def _watch_sensors(self, now_s: float) -> None:
        states = self.source.states(now_s)
        for site, state in states.items():
            if state.state == "ok" and site in self.path.sensors and self.path.sensors[site].frozen:
                states[site] = state = SensorState("frozen", "it repeats one reading")
            if site in self.states and state.state != self.states[site].state:
                self._note("sensor", f"{site}: {state}")
        self.states = states

    def write(self, now_s: float) -> None:
        if now_s - self._written_s >= WRITE_EVERY_S or self.source.hurried:
            self._written_s = now_s
            self._flush()
            if now_s - self._labelled_s >= LABELS_EVERY_S - TICK_S:
                self._labelled_s = now_s
                self._save_labels()

    def _flush(self) -> None:
        blocks, measured, cues, late = self._blocks, self._measured, self._new_cues, self.source.late()
        self._blocks, self._measured, self._new_cues = [], [], []
        if blocks:
            shown = table_of(self.path, measured)
            if self.take:
                self.take.add(blocks, shown)
            if len(shown):
                last = zip(shown.columns, shown.to_numpy()[-1].tolist(), strict=True)
                self._postures = {name: own for name, own in list(last)[len(NUMBERS) :] if own == own}
        warnings = self.warnings()
        for warning in (warning for warning in warnings if warning not in self._warnings):
            self._note("warning", warning)
        self._warnings = warnings
        if self.take:
            self._keep_neutral(self.take)
            self.take.add_cues(cues)
            self.take.events.mixed(sorted(self._events, key=lambda event: event[0]))
            self._events = []
            if late:
                self.take.add_late(late)

    def _keep_neutral(self, take: Take) -> None:
        """Scoring finds upright better than the first still moment does, so that one is not passed on."""
        fit, samples = self.path.fit, self.path.neutral_samples
        if fit and samples and fit.neutral.span_s != self._neutral_s:
            if fit.neutral.span_s[0] != self._neutral_s[0]:
                self._events.append((fit.neutral.span_s[0], "neutral", fit.neutral.basis))
            self._neutral_s = start_s, end_s = fit.neutral.span_s
            if fit.neutral.basis != "still":
                take.set_neutral((round(start_s, 6), round(end_s, 6)), samples)

    def _save_labels(self) -> None:
        """A spreadsheet that has the file open can lock it, which must not end the recording."""
        try:
            if self.take:
                self.take.save_labels()
            self._faults.pop("labels", None)
        except (InputError, OSError) as error:
            self._faults["labels"] = f"while saving the labels: {error}"

    def warnings(self) -> list[str]:
        return [*self._faults.values(), *map(str, (*self.source.notices(), *self.path.notices))]

    def view(self, now_s: float) -> dict[str, Any]:
        """All that a display shows, in JSON's types. An angle that is not current is None."""
        ok = {site: state.state == "ok" for site, state in self.states.items()}
        fit, take = self.path.fit, self.take
        current = not self.stopped and now_s - self._heard_s <= self.source.patience_s
        shown = [
            own if current and all(ok[site] for site in self.measurable.get(name, ())) else None
            for name, own in zip(ANGLE_NAMES, self._latest, strict=True)
        ]
        known = {name for name, own in zip(ANGLE_NAMES, shown, strict=True) if own is not None}
        return {
            "time_s": self.path.time_s if math.isfinite(self.path.time_s) else None,
            "angles": dict(zip(ANGLES, shown, strict=True)),
            "levels": {name: own for name, own in self.cues.levels().items() if name in known},
            "holds": {name: round(own, 2) for name, own in self.cues.holds().items() if name in known},
            "cues": list(self._sounded),
            "postures": self._postures if known else {},
            "sensors": {site: [own.state, own.detail] for site, own in self.states.items()},
            "needed": list(self.path.sensors),
            "waiting": self.path.waiting,
            "neutral_s": fit and fit.neutral.span_s[0],
            "recording": self._recording and not self.stopped,
            "recorded_s": int(take.last_s - take.first_s) if take and not math.isnan(take.first_s) else 0,
            "saved": [str(own.folder) for own in self.takes if own is not take],
            "label": self._label,
            "markers": self._markers,
            "warnings": self._warnings,
            "stopped": self.stopped,
        }
