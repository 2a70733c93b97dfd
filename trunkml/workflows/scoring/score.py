"""From a recording to angles, postures, exposure, ratings and a report."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from trunkml.errors import InputError, Notice, naming
from trunkml.io.intervals import read_intervals
from trunkml.io.outputs import plain, refuse_overwrite, staged_folder, write_json, write_table, write_text
from trunkml.io.read import Source, source_files
from trunkml.io.settings import ReadSettings
from trunkml.kinematics.angles import trunk_angles
from trunkml.kinematics.motion import Motion
from trunkml.kinematics.signals.timing import on_input_times
from trunkml.learning.model import Model
from trunkml.learning.model_file import ModelSource, load_model, model_path
from trunkml.recording import Recording, Trial
from trunkml.report.score_page import score_page
from trunkml.risk.analysis import Analysis, analyse
from trunkml.risk.rules.assessment import Assessment, load_assessment
from trunkml.risk.rules.limits import Rules, load_rules
from trunkml.risk.settings import RiskSettings
from trunkml.risk.summary import About, ModelUsed, Summary, summarise, table_row
from trunkml.settings import AngleSettings, Thresholds
from trunkml.workflows.reading.prepare import load_motion, trial_settings
from trunkml.workflows.scoring.postures import Postures, find_postures, labels_as_tasks

PREDICTED_TASKS = "predicted_tasks.csv"
OUTPUT_FILES = (
    *("angles.csv", "postures.csv", "bouts.csv", "scores.csv", "activities.csv", "days.csv"),
    *("summary.csv", "summary.json", "report.html"),
)
DAY_COLUMNS = ("day", "start_s", "end_s", "level", "verdict")
STAGES = ("Finding the angles", "Classifying and rating", "Writing")

AnyPath = str | PathLike[str]


@dataclass(frozen=True, eq=False)
class Score:
    """The tables and the summary that `trunkml score` writes. `report` is None when nothing was written."""

    angles: pd.DataFrame = field(repr=False)
    postures: pd.DataFrame = field(repr=False)
    bouts: pd.DataFrame = field(repr=False)
    scores: pd.DataFrame = field(repr=False)
    summary: Summary = field(repr=False)
    report: Path | None
    activities: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    days: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return f"<Score of {self.summary.recording.name}: {self.summary.verdict}>"


@dataclass(frozen=True, kw_only=True)
class ScoreSettings:
    """Everything that is the same for each recording of a batch."""

    read: ReadSettings = field(default_factory=ReadSettings)
    angles: AngleSettings = field(default_factory=AngleSettings)
    risk: RiskSettings = field(default_factory=RiskSettings)
    thresholds: Thresholds | None = None
    model: ModelSource | None = None

    @property
    def files(self) -> tuple[Path, ...]:
        model = None if self.model is None else model_path(self.model)
        named = (*self.read.files, self.risk.rules, self.risk.assessment, model)
        return tuple(Path(entry) for entry in named if isinstance(entry, str | PathLike))

    def check(self) -> tuple[Rules, Assessment, Model | None]:
        """Load the files that the settings name, so that a bad one stops the work before it starts."""
        rules = load_rules(self.risk.rules, self.risk.backward_margin_deg)
        assessment, model = (
            load_assessment(self.risk.assessment),
            None if self.model is None else load_model(self.model),
        )
        if self.risk.tasks_from_model and not (model and model.target == "labels"):
            raise InputError("tasks from a model need a model of labels", "Give --model, trained on labels.")
        return rules, assessment, model


def score(
    recording: Source,
    *,
    output: AnyPath | None = None,
    model: ModelSource | None = None,
    tasks: AnyPath | pd.DataFrame | None = None,
    calibration: Source | None = None,
    thresholds: Thresholds | None = None,
    read: ReadSettings | None = None,
    angles: AngleSettings | None = None,
    risk: RiskSettings | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Score:
    """Rate the trunk postures of one recording.

    output: a folder for the tables, summary.json and report.html; nothing is written without it.
    model: a model file, "default" or a fitted classifier, for the posture classes. Ratings use the angles.
    tasks: a table of `start_s, end_s, task`, to break every figure down by.
    calibration: a separate recording of the neutral pose.
    thresholds: for the posture classes; the model's, or 10 degrees, when None.
    """
    settings = ScoreSettings(
        read=read or ReadSettings(),
        angles=angles or AngleSettings(),
        risk=risk or RiskSettings(),
        thresholds=thresholds,
        model=model,
    )
    return _score(recording, calibration, tasks, settings, output, progress or _ignore)


def score_trial(trial: Trial, settings: ScoreSettings, output: AnyPath | None) -> Score:
    """The same for a row of a study, whose own neutral interval wins over the settings'."""
    angles = trial_settings(trial, settings.angles)
    return _score(
        trial.recording, trial.calibration, trial.tasks, replace(settings, angles=angles), output, _ignore
    )


def _ignore(stage: str, done: int, total: int) -> None:
    pass


def _score(
    source: Source,
    calibration: Source | None,
    tasks: AnyPath | pd.DataFrame | None,
    settings: ScoreSettings,
    output: AnyPath | None,
    progress: Callable[[str, int, int], None],
) -> Score:
    def begin(stage: int) -> None:
        progress(STAGES[stage], stage, len(STAGES))

    task_file = None if tasks is None or isinstance(tasks, pd.DataFrame) else Path(tasks)
    inputs = (*source_files(source), *source_files(calibration), task_file, *settings.files)
    if output is not None:
        names = (*OUTPUT_FILES, PREDICTED_TASKS) if settings.risk.tasks_from_model else OUTPUT_FILES
        refuse_overwrite([Path(output) / name for name in names], inputs)
    rules, assessment, model = settings.check()
    thresholds = settings.thresholds or (model.thresholds if model else Thresholds())

    begin(0)
    recording, motion = load_motion(
        source, settings.read, settings.angles, calibration, model.features.sites if model else ()
    )
    intervals = None if tasks is None else read_intervals(tasks, "task", recording)
    task_warnings = () if intervals is None else intervals.attrs["warnings"]
    assumptions, predicted = (*recording.assumptions, *motion.assumptions), None
    if model and settings.risk.tasks_from_model and intervals is None:
        predicted = model.predict(motion)
        intervals = labels_as_tasks(predicted, model)
        assumptions += (f"The tasks are model-labelled, by {model.name}; nobody has checked them.",)
    angles = trunk_angles(motion, settings.angles.convention)

    about, table = _about(recording, motion), on_input_times(angles, recording.time_s)
    notices = (
        *motion.notices,
        *(Notice("task_table", text) for text in task_warnings),
        *_model_notices(model, motion, settings),
    )

    assert motion.activity is not None
    activities, doubts = motion.activity.table(motion.time_s), motion.doubts

    begin(1)
    staged = nullcontext(None) if output is None else staged_folder(output, inputs)
    # No rating depends on the postures or the long tables, so a second core takes those.
    with staged as folder, ThreadPoolExecutor(1) as aside, naming(about.name):
        classifying = aside.submit(
            find_postures, motion, angles.copy(deep=False), thresholds, model, predicted
        )
        writing = folder and aside.submit(_write_long_tables, table.copy(deep=False), classifying, folder)
        del recording, motion  # the signals are most of a shift's memory
        try:
            analysis = analyse(
                angles,
                about.rate_hz,
                rules,
                assessment=assessment,
                tasks=intervals,
                thresholds=thresholds,
                settings=settings.risk,
                activities=activities,
                doubt_deg=about.upright_doubt_deg,
                doubts=doubts,
            )
        finally:
            postures = classifying.result()  # its error comes first: a short recording fails both
        summary = summarise(
            analysis,
            about,
            notices=notices,
            assumptions=assumptions,
            workday_h=settings.risk.workday_h,
            postures=postures.times,
            model=ModelUsed(model.name, model.description) if model else None,
            settings=_described(settings, thresholds, rules, assessment),
        )
        content = plain(summary)
        days = pd.DataFrame(
            [{name: day[name] for name in DAY_COLUMNS} | table_row(day) for day in content["days"]]
        )
        if folder and writing:
            begin(2)
            write_table(activities, folder / "activities.csv", decimals=3)
            if predicted is not None and intervals is not None:
                write_table(intervals, folder / PREDICTED_TASKS, decimals=3)
            write_table(days, folder / "days.csv", decimals=3)
            _write_results(summary, content, analysis, postures, folder)
            writing.result()
    report = None if output is None else Path(output) / "report.html"
    return Score(
        table, postures.table, analysis.bouts, analysis.score_stretches, summary, report, activities, days
    )


def _about(recording: Recording, motion: Motion) -> About:
    return About(
        name=recording.name,
        format=recording.format,
        sites=motion.angle_sites,
        rate_hz=motion.rate_hz,
        start_s=float(motion.time_s[0]),
        duration_s=float(motion.time_s[-1] - motion.time_s[0] + 1 / motion.rate_hz),
        neutral_s=motion.neutral_s,
        inclination_site=str(motion.inclination_site),
        upright_doubt_deg=motion.doubt_deg,
    )


def _model_notices(model: Model | None, motion: Motion, settings: ScoreSettings) -> Iterator[Notice]:
    if model is None:
        return
    yield from model.notices(motion, settings.angles)
    if model.target == "postures" and settings.thresholds not in (None, model.thresholds):
        yield Notice(
            "model", "the model keeps the thresholds it was trained on; yours apply to the bouts only"
        )


def _described(
    settings: ScoreSettings, thresholds: Thresholds, rules: Rules, assessment: Assessment
) -> dict[str, Any]:
    """The settings for an output: files by their names alone."""

    def name(entry: object) -> object:
        return Path(entry).name if isinstance(entry, str | PathLike) else entry

    risk, read = settings.risk, settings.read
    return plain(
        {
            "read": {"rate_hz": read.rate_hz, "sensors": read.sensors, "mapping": name(read.mapping)},
            "angles": settings.angles,
            "thresholds": thresholds,
            "risk": {
                "rules": name(risk.rules) or "built in",
                "assessment": name(risk.assessment),
                "exclude": risk.exclude,
                "workday_h": risk.workday_h,
                "rate_lying": risk.rate_lying,
                **asdict(rules.general),
            },
            "observed": assessment,
        }
    )


def _write_long_tables(angles: pd.DataFrame, postures: Future[Postures], folder: Path) -> None:
    write_table(postures.result().table, folder / "postures.csv", decimals=4)
    write_table(angles, folder / "angles.csv", decimals=3)


def _write_results(
    summary: Summary, content: dict[str, Any], analysis: Analysis, postures: Postures, folder: Path
) -> None:
    rows = [{"task": part["task"] or "(all)", **table_row(part)} for part in (content, *content["tasks"])]
    write_table(analysis.bouts, folder / "bouts.csv", decimals=2)
    write_table(analysis.score_stretches, folder / "scores.csv")
    write_table(pd.DataFrame(rows), folder / "summary.csv", decimals=3)
    write_json(content, folder / "summary.json")
    write_text(
        score_page(summary, analysis, postures.from_angles, postures.from_model), folder / "report.html"
    )
