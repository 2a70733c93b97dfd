"""All that the page can ask for. Each public method takes a request's JSON, and returns the answer."""

import json
import threading
from collections.abc import Iterator
from typing import Any, Literal

from trunkml.app import assessments, runs
from trunkml.app.choices import with_choices, with_sites
from trunkml.app.demo import add_demo
from trunkml.app.drops import Drops
from trunkml.app.intake import Intake
from trunkml.app.jobs import Job
from trunkml.app.marks import Kind, read_marks, save_marks
from trunkml.app.project import RECORDINGS, Project, is_simulated
from trunkml.app.viewing import Viewer
from trunkml.errors import InputError
from trunkml.io.files import walk
from trunkml.io.times import RateUnknownError
from trunkml.recording import Trial
from trunkml.version import __version__

Answer = dict[str, Any]
RunKind = Literal["score", "train", "compare"]
OWN_ENTRIES = (
    *(RECORDINGS, "studies", "tasks", "labels", "mappings", "rules.toml", assessments.FOLDER),
    *(runs.REPORTS, runs.COMPARISON, runs.CLASSIFIER),
)
MAX_LISTED_FILES = 200


class Actions:
    def __init__(self, project: Project, drops: Drops) -> None:
        self._project, self._drops, self._viewer = project, drops, Viewer(project)
        self._job: tuple[Job, RunKind, str] | None = None
        self._job_lock = threading.Lock()

    # The project and its recordings

    def project(self) -> Answer:
        trials = self._project.trials()
        return {
            "folder": str(self._project.root),
            "name": self._project.root.name,
            "version": __version__,
            "recordings": [self._row(key, trial) for key, trial in trials.items()],
            "unused": list(self._unused(list(trials.values())))[:MAX_LISTED_FILES],
            "has_model": (self._project.root / runs.MODEL).is_file(),
        }

    def choose(self, key: str, choices: dict[str, Any]) -> Answer:
        return {"key": self._project.change(key, lambda trial: with_choices(trial, choices))}

    def place(self, key: str, moves: dict[str, str]) -> Answer:
        trial = self._project.trial(key)
        labels = self._viewer.of(trial).labels
        self._viewer.of(with_sites(trial, labels, moves))  # what cannot be read is not saved
        return {"key": self._project.change(key, lambda trial: with_sites(trial, labels, moves))}

    def remove(self, keys: list[str]) -> Answer:
        self._project.remove(keys)
        return {}

    def found(self, key: str) -> Answer:
        try:
            return self._viewer.found(self._project.trial(key))
        except RateUnknownError as error:
            return {"needs_rate": self._project.message(error)}

    def check(self, key: str) -> Answer:
        return self._viewer.checked(self._project.trial(key))

    def demo(self) -> Answer:
        return {"added": add_demo(self._project), "notes": []}

    # Files on their way in

    def begin_drop(self) -> Answer:
        return {"drop": self._drops.begin()}

    def end_drop(self, drop: str, own_files: list[str]) -> Answer:
        with self._drops.ending(drop) as files:
            for name in own_files:
                files.copy(self._project, name)
            intake = Intake(self._project, self._viewer, files)
            intake.run()
        return {"added": intake.added, "notes": intake.notes}

    def forget_drop(self, drop: str) -> Answer:
        with self._drops.ending(drop):
            return {}

    # Tasks, labels and the assessment

    def marks(self, key: str, kind: Kind) -> Answer:
        trial = self._project.trial(key)
        return {"marks": read_marks(getattr(trial, f"{kind}s"), kind, self._viewer.clock(trial), trial)}

    def dropped_marks(self, key: str, kind: Kind, drop: str) -> Answer:
        with self._drops.ending(drop) as files:
            trial, tables = self._project.trial(key), walk(files.folder)
            clock = self._viewer.clock(trial)
            return {"marks": [mark for table in tables for mark in read_marks(table, kind, clock, trial)]}

    def save_marks(self, key: str, kind: Kind, marks: list[Any], exclude: list[str]) -> Answer:
        save_marks(self._project, key, kind, marks, exclude)
        return {}

    def assessment(self, key: str) -> Answer:
        trial = self._project.trial(key)
        marks = self.marks(key, "task")["marks"] if trial.tasks else []
        return {
            "entries": assessments.read_assessment(self._project, trial),
            "problem": assessments.problem_of(trial),
            "tasks": list(dict.fromkeys(mark["name"] for mark in marks if mark["name"] not in trial.exclude)),
        }

    def save_assessment(self, key: str, entries: dict[str, Any]) -> Answer:
        assessments.save_assessment(self._project, key, entries)
        return {"problem": assessments.problem_of(self._project.trial(key))}

    def dropped_logo(self, drop: str) -> Answer:
        with self._drops.ending(drop) as files:
            return {"logo": assessments.keep_logo(self._project, walk(files.folder))}

    # Scoring, training and comparing

    def run(self, kind: RunKind, key: str, with_model: bool) -> Answer:
        """What would be run, and whether its results are there."""
        run = self._run(kind, key, with_model)
        return {
            "command": run.command,
            "page": self._project.shown(run.page) if run.page.is_file() else None,
            "current": run.is_current,
            "files": [file.name for file in sorted(run.page.parent.glob("[!.]*")) if file.is_file()],
        }

    def start(self, kind: RunKind, key: str, with_model: bool) -> Answer:
        with self._job_lock:
            if self._job and self._job[0].state == "running":
                raise InputError("something else is still running", "Wait for it, or cancel it.")
            if kind == "score":
                self._own_tasks(key)
            run = self._run(kind, key, with_model)
            self._job = Job(run.work, run.finish), kind, key
        return self.job()

    def job(self) -> Answer:
        if self._job is None:
            return {"state": "none"}
        job, kind, key = self._job
        error = job.error and self._project.message(job.error)
        return {"state": job.state, "kind": kind, "key": key, "progress": job.progress, "failure": error}

    def cancel(self) -> Answer:
        if self._job:
            self._job[0].cancel()
        return self.job()

    def _own_tasks(self, key: str) -> None:
        """`score` knows no study, so it cannot pick one row's tasks from a table that several share."""
        trial = self._project.trial(key)
        if trial.tasks and not self._project.is_named_once(trial.tasks):
            self.save_marks(key, "task", self.marks(key, "task")["marks"], list(trial.exclude))

    def _run(self, kind: RunKind, key: str, with_model: bool) -> runs.Run:
        if kind == "score":
            return runs.score_run(self._project, key, self._project.trial(key), with_model)
        return runs.train_run(self._project) if kind == "train" else runs.compare_run(self._project)

    def _row(self, key: str, trial: Trial) -> Answer:
        level, with_model = None, False
        try:
            self._project.files_of(trial)
            run = runs.last_score_run(self._project, key, trial)
            if run.is_current:
                level = json.loads((run.page.parent / run.witness).read_bytes())["level"]
                with_model = "--model" in run.words
        except (InputError, OSError):  # said when the recording is opened
            pass
        return {
            "key": key,
            **{name: getattr(trial, name) for name in ("subject", "name", "neutral_s", "forward", "sensors")},
            **{name: getattr(trial, name) for name in ("rate_hz", "exclude", "workday_h", "reverse_acc")},
            **{f"has_{name}": bool(getattr(trial, name)) for name in ("tasks", "labels", "reference")},
            **{f"has_{name}": bool(getattr(trial, name)) for name in ("assessment", "calibration")},
            **{name: trial.extra.get(name, "") for name in ("group", "video_offset_s")},
            "simulated": is_simulated(trial),
            "level": level,
            "with_model": with_model,
        }

    def _unused(self, trials: list[Trial]) -> Iterator[str]:
        """What lies in the folder, and is neither the app's nor in the study."""
        root = self._project.root
        named = [path for trial in trials for path in trial.files]
        used = {self._project.shown(path).partition("/")[0] for path in named}
        used |= {
            path.name for path in (*named, *root.glob(f"{RECORDINGS}/*"), *root.glob(f"{RECORDINGS}/*/*"))
        }
        for name in sorted(entry.name for entry in root.iterdir()):
            if not (name in used or name in OWN_ENTRIES or name.startswith((".", "~$", "study."))):
                yield name
