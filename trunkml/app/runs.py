"""The three things that the app runs, each with the command that does the same."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from trunkml.app.assessments import logo_of
from trunkml.app.choices import settings_of
from trunkml.app.jobs import Work
from trunkml.app.project import STUDY, Project, study_in
from trunkml.app.viewing import rules_of
from trunkml.errors import InputError
from trunkml.recording import Trial
from trunkml.risk.settings import RiskSettings
from trunkml.wording import command_line
from trunkml.workflows.fingerprint import fingerprint
from trunkml.workflows.scoring.resume import RECEIPT, clear_leftovers, is_finished, mark_finished

REPORTS, COMPARISON, CLASSIFIER = "reports", "comparison", "classifier"
MODEL = f"{CLASSIFIER}/model.json"
Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Run:
    """`inputs` is a digest of what the results depend on, and `witness` the output that stands for all."""

    words: Sequence[str]
    work: Work
    page: Path
    witness: str
    inputs: str

    @property
    def command(self) -> str:
        return command_line(["trunkml", *self.words])

    @property
    def is_current(self) -> bool:
        return self.page.is_file() and is_finished(self.page.parent, self.inputs, [self.witness])

    def finish(self, state: str) -> None:
        if state == "done":
            mark_finished(self.page.parent, self.inputs, [self.witness])
        else:
            clear_leftovers(self.page.parent)


def score_run(project: Project, key: str, trial: Trial, with_model: bool = False) -> Run:
    output, rules = project.inside(f"{REPORTS}/{key}"), rules_of(project)
    model = project.inside(MODEL) if with_model else None
    words = ["score", *_reading_words(project, trial)]
    words += _options(
        project,
        tasks=trial.tasks,
        exclude=trial.exclude,
        assessment=trial.assessment,
        workday=trial.workday_h,
        rules=rules,
        model=model,
    )
    words += ["--tasks-from-model"] * (with_model and trial.tasks is None)
    small = filter(
        None, (trial.tasks, trial.assessment, logo_of(project, trial), trial.mapping, rules, model)
    )
    return Run(
        [*words, "-o", project.shown(output)],
        partial(_score, trial, output, rules, model),
        output / "report.html",
        "summary.json",
        fingerprint(small, words, _sizes(project, trial)),
    )


def last_score_run(project: Project, key: str, trial: Trial) -> Run:
    """With the classifier, if that is how the report was made."""
    run = score_run(project, key, trial)
    if (run.page.parent / RECEIPT).exists() and not run.is_current and (project.root / MODEL).exists():
        other = score_run(project, key, trial, with_model=True)
        return other if other.is_current else run
    return run


def compare_run(project: Project) -> Run:
    study, output, rules = _study(project), project.inside(COMPARISON), rules_of(project)
    rows = [
        (trial.subject, trial.name, trial.extra.get("group"), score_run(project, key, trial).inputs)
        for key, trial in project.trials().items()
    ]
    return Run(
        ["batch", project.shown(study), *_options(project, rules=rules), "-o", COMPARISON],
        partial(_batch, study, output, rules),
        output / "report.html",
        "summary.csv",
        fingerprint([], rows),
    )


def train_run(project: Project) -> Run:
    study, model = _study(project), project.inside(MODEL)
    trials = [trial for trial in project.trials().values() if trial.labels or trial.reference]
    rows = [
        (trial.subject, trial.name, _reading_words(project, trial), _sizes(project, trial))
        for trial in trials
    ]
    tables = [trial.labels for trial in trials if isinstance(trial.labels, Path)]
    return Run(
        ["train", project.shown(study), "-o", MODEL],
        partial(_train, study, model),
        model.with_suffix(".report.html"),
        model.name,
        fingerprint(tables, rows, [trial.labels for trial in trials if isinstance(trial.labels, str)]),
    )


def _study(project: Project) -> Path:
    for trial in project.trials().values():
        project.files_of(trial)
    if (study := study_in(project.root)) is None:
        raise InputError("there are no recordings yet", "Add some first.", STUDY)
    return study


def _sizes(project: Project, trial: Trial) -> list[int]:
    """Signals are never edited here, and reading them all to be sure would take seconds."""
    signals = Trial("", "", trial.recording, trial.reference, calibration=trial.calibration)
    return [file.stat().st_size for file in project.files_of(signals) if file.exists()]


def _reading_words(project: Project, trial: Trial) -> list[str]:
    options = _options(
        project,
        sensor=trial.sensors,
        rate=trial.rate_hz,
        mapping=trial.mapping,
        calibration=trial.calibration,
        forward=trial.forward,
        reverse_acc=trial.reverse_acc,
        neutral=trial.neutral_s and ":".join(_words(project, trial.neutral_s)),
    )
    return [*_words(project, trial.recording), *options]


def _options(project: Project, **values: Any) -> list[str]:
    return [
        word
        for name, value in values.items()
        for own in _words(project, value)
        for word in (f"--{name.replace('_', '-')}", own)
    ]


def _words(project: Project, value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        yield from (f"{site}={word}" for site, own in value.items() for word in _words(project, own))
    elif isinstance(value, tuple):
        yield from (word for own in value for word in _words(project, own))
    elif isinstance(value, Path):
        yield f"./{shown}" if (shown := project.shown(value)).startswith("-") else shown
    elif value is not None:
        yield str(value).removesuffix(".0") if isinstance(value, float) else value


# These run in the job's process, which alone loads what they need.


def _score(trial: Trial, output: Path, rules: Path | None, model: Path | None, progress: Progress) -> None:
    from trunkml.workflows.scoring.score import score

    read, angles, risk = settings_of(trial)
    score(
        trial.recording,
        output=output,
        model=model,
        tasks=trial.tasks,
        calibration=trial.calibration,
        read=read,
        angles=angles,
        risk=replace(risk, rules=rules, tasks_from_model=model is not None and trial.tasks is None),
        progress=progress,
    )


def _batch(study: Path, output: Path, rules: Path | None, progress: Progress) -> None:
    from trunkml.workflows.scoring.batch import batch

    batch(study, output=output, risk=RiskSettings(rules=rules), progress=progress)


def _train(study: Path, model: Path, progress: Progress) -> None:
    from trunkml.workflows.training.train import train

    train(study, output=model, progress=progress)
