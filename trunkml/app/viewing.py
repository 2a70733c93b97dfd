"""What the page shows of a recording. The last one stays in memory, so that a change shows at once."""

import re
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

from trunkml.app.choices import settings_of
from trunkml.app.project import Project
from trunkml.errors import Notice
from trunkml.io.devices import SIGNAL_WORDS
from trunkml.io.files import walk
from trunkml.io.read import Opened, Source, open_recording, source_files
from trunkml.io.settings import ReadSettings
from trunkml.recording import Recording, Trial
from trunkml.report.timeline import preview_data
from trunkml.risk.rules.limits import load_rules
from trunkml.sites import main_sites
from trunkml.workflows.reading.preview import preview

RULES = "rules.toml"
# The page has controls for these, so advice to give an option is left out.
_OPTION_WORDS = {
    "than --forward says": "than you chose",
    "a --neutral": "a neutral pose",
    "check --neutral and --forward": "check the neutral pose, and which way it faces",
    "--forward and --neutral": "which way they face, and the neutral pose",
}
_OPTION_ADVICE = re.compile(r"[;:] [^;:]*--(forward|neutral|sensor|reverse-acc)\b.*?(?=\. [A-Z]|$)")


def rules_of(project: Project) -> Path | None:
    return project.inside(RULES) if (project.root / RULES).is_file() else None


class Viewer:
    def __init__(self, project: Project) -> None:
        self.project = project
        self._lock = threading.Lock()
        self._last: tuple[object, Opened] | None = None
        self._last_checked: tuple[object, dict[str, Any]] | None = None

    def opened(self, source: Source, read: ReadSettings) -> Opened:
        """Known again by what a move into place leaves as it is: its files' identities, sizes and dates."""
        named = source_files(source)
        files = [file for path in (*named, *read.files) for file in (walk(path) if path.is_dir() else [path])]
        found = (file.stat() for file in files if file.exists())
        stamps = [(own.st_ino, own.st_size, own.st_mtime_ns) for own in found], [file.name for file in files]
        sites = list(source) if isinstance(source, dict) else None
        key = (stamps, [path.name for path in named], sites, read.sensors, read.rate_hz)
        with self._lock:
            if self._last is None or self._last[0] != key:
                self._last = self._last_checked = None  # or two long recordings would be in memory at once
                self._last = key, open_recording(source, read)
            return self._last[1]

    def of(self, trial: Trial) -> Opened:
        return self.opened(trial.recording, settings_of(trial)[0])

    def clock(self, trial: Trial) -> Recording:
        """What places a table's times of day."""
        return replace(self.of(trial).recording, sensors={})

    def found(self, trial: Trial) -> dict[str, Any]:
        opened = self.of(trial)
        recording = opened.recording
        placed = [site for site in recording.sensors if site not in opened.unplaced]
        return {
            "format": recording.format,
            "duration_s": recording.duration_s,
            "rate_hz": recording.rate_hz,
            "main_sites": main_sites(placed),
            "sensors": [
                {
                    "site": site,
                    "label": opened.labels[site],
                    "placed": site in placed,
                    "signals": [SIGNAL_WORDS[name] for name in sensor.signals],
                }
                for site, sensor in sorted(recording.sensors.items(), key=lambda own: opened.labels[own[0]])
            ],
            "assumptions": recording.assumptions,
            "warnings": [_warning(notice) for notice in recording.notices if notice.code != "site"],
        }

    def checked(self, trial: Trial) -> dict[str, Any]:
        read, angles, _ = settings_of(trial)
        recording, rules = self.of(trial).recording, load_rules(rules_of(self.project))
        key, last = (recording, angles, rules), self._last_checked
        if last and last[0] == key and trial.calibration is None:
            return last[1]
        seen = preview(recording, read, angles, trial.calibration)
        shown = {
            "timeline": preview_data(seen.angles, seen.rate_hz, seen.activities, rules),
            "start_s": seen.angles["time_s"].iloc[0],
            "neutral_s": None if trial.calibration else seen.neutral_s,
            "forward": seen.forward,
            "activities": seen.activities.to_numpy().tolist(),
            "warnings": [_warning(notice) for notice in seen.notices],
            "doubts": seen.doubts,
            "assumptions": seen.assumptions,
        }
        self._last_checked = None if trial.calibration else (key, shown)
        return shown


def _warning(notice: Notice) -> dict[str, Any]:
    message = notice.message
    for option, words in _OPTION_WORDS.items():
        message = message.replace(option, words)
    message = _OPTION_ADVICE.sub("", message).replace("give --", "score it on the command line with --")
    return vars(notice) | {"message": message}
