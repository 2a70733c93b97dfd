"""A live session in the terminal: one line, the bell, and keys."""

import math
import shutil
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from trunkml.wording import clock

KEYS = {"n": "neutral", "r": "record", "p": "pause", "m": "marker", "l": "label", "q": "stop"}
KEYS_IN_WORDS = (
    "Keys, each with Enter: n neutral, r record, p stop recording, m [TEXT] marker, l [TEXT] label, q quit."
)
_WORDS = {
    "flexion_deg": "flex",
    "lateral_deg": "lat",
    "rotation_deg": "rot",
    "inclination_deg": "incl",
    "side_inclination_deg": "side",
}
BELL = "\a"


class Line:
    """In a terminal the line is rewritten in place. In a file or pipe there is a new one each second."""

    def __init__(self) -> None:
        self._in_place = sys.stdout.isatty()
        self._cue, self._drawn_s, self._width = 0, -math.inf, 0
        self._trouble = ""
        self._warnings: list[str] = []

    def __call__(self, view: dict[str, Any]) -> None:
        for cue in (cue for cue in view["cues"] if cue["number"] > self._cue):
            self._cue = cue["number"]
            self._print(f"{BELL}{clock(cue['time_s'])}  {cue['text']}")
        for warning in (own for own in view["warnings"] if own not in self._warnings and not view["stopped"]):
            self._print(f"warning: {warning}")
        self._warnings = view["warnings"]
        trouble = "; ".join(
            f"{site}: {state}{f' ({detail})' * bool(detail)}"
            for site, (state, detail) in view["sensors"].items()
            if state != "ok"
        )
        states = str([state for state, _ in view["sensors"].values()])
        if view["stopped"]:
            self._draw("")
        elif states != self._trouble or time.perf_counter() - self._drawn_s >= (0.1 if self._in_place else 1):
            self._trouble, self._drawn_s = states, time.perf_counter()
            (self._draw if self._in_place else self._print)(_status(view, trouble))

    def _print(self, text: str) -> None:
        self._draw("")
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "replace").decode(encoding), flush=True)

    def _draw(self, text: str) -> None:
        if self._in_place:
            text = text[: shutil.get_terminal_size().columns - 1]
            print(f"\r{text:{self._width}}\r{text}", end="", flush=True)
            self._width = len(text)


def _status(view: dict[str, Any], trouble: str) -> str:
    start = f"{'REC' if view['recording'] else '   '} {clock(view['time_s'] or 0)}"
    angles = " ".join(
        f"{_WORDS[name]} {'-' if own is None else round(own):>3}" for name, own in view["angles"].items()
    )
    known = any(own is not None for own in view["angles"].values())
    label = view["label"] and f"[{view['label']}]"
    parts = [start, trouble or view["waiting"], angles * known, view["postures"].get("label"), label]
    return "  ".join(filter(None, parts))


def read_keys(ask: Callable[[str, str], None], after_stop: Callable[[str], bool]) -> None:
    """Pass on what is typed, in a thread. A line that `after_stop` takes is the last."""

    def read() -> None:
        # Past the buffer, whose lock would be held when the program ends.
        for typed in getattr(sys.stdin.buffer, "raw", sys.stdin.buffer):
            line = typed.decode(sys.stdin.encoding or "utf-8", "replace").strip()
            if after_stop(line):
                return
            key, _, text = line.partition(" ")
            if key.lower() in KEYS:
                ask(KEYS[key.lower()], text)
        after_stop("n")

    threading.Thread(target=read, name="keys", daemon=True).start()
