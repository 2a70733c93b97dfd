"""From a recording to angles, postures, exposure, ratings and a report."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from trunkml.errors import InputError, Notice, naming
from trunkml.io.intervals import read_intervals
from trunkml.io.long_table import LoadsOnUse
from trunkml.io.outputs import plain, refuse_overwrite, staged_folder, write_json, write_table, write_text
from trunkml.io.pieces import Piece
from trunkml.io.read import Source, source_files
from trunkml.io.settings import ReadSettings
from trunkml.learning.model import Model
from trunkml.learning.model_file import ModelSource, load_model, model_path
from trunkml.recording import Trial
from trunkml.report.score_page import score_page
from trunkml.risk.analysis import Analysis, analyse
from trunkml.risk.rules.assessment import Assessment, load_assessment
from trunkml.risk.rules.limits import Rules, load_rules
from trunkml.risk.settings import RiskSettings
from trunkml.risk.summary import ModelUsed, Summary, summarise, table_row
from trunkml.settings import AngleSettings, Thresholds
from trunkml.workflows.reading.days import motions
from trunkml.workflows.reading.prepare import trial_settings
from trunkml.workflows.scoring.measuring import Measured, Measuring
from trunkml.workflows.scoring.postures import Postures

PREDICTED_TASKS = "predicted_tasks.csv"
OUTPUT_FILES = (
    *("angles.csv", "postures.csv", "bouts.csv", "scores.csv", "activities.csv", "days.csv"),
    *("summary.csv", "summary.json", "report.html"),
)
DAY_COLUMNS = ("day", "start_s", "end_s", "level", "verdict")
STAGES = ("Finding the angles", "Classifying and rating", "Writing")

AnyPath = str | PathLike[str]


@dataclass(frozen=True, eq=False)
class Score(LoadsOnUse):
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
    parquet: bool = False

    @property
    def long_tables(self) -> tuple[str, str]:
        return ("angles.parquet", "postures.parquet") if self.parquet else OUTPUT_FILES[:2]

    @property
    def output_files(self) -> tuple[str, ...]:
        return (*self.long_tables, *OUTPUT_FILES[2:], *[PREDICTED_TASKS] * self.risk.tasks_from_model)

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
    parquet: bool = False,
) -> Score:
    """Rate the trunk postures of one recording.

    output: a folder for the tables, summary.json and report.html; nothing is written without it.
    model: a model file, "default" or a fitted classifier, for the posture classes. Ratings use the angles.
    tasks: a table of `start_s, end_s, task`, to break every figure down by.
    calibration: a separate recording of the neutral pose.
    thresholds: for the posture classes; the model's, or 10 degrees, when None.
    parquet: write the two long tables, angles and postures, as Parquet.
    """
    settings = ScoreSettings(
        read=read or ReadSettings(),
        angles=angles or AngleSettings(),
        risk=risk or RiskSettings(),
        thresholds=thresholds,
        model=model,
        parquet=parquet,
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
    task_file = None if tasks is None or isinstance(tasks, pd.DataFrame) else Path(tasks)
    inputs = (*source_files(source), *source_files(calibration), task_file, *settings.files)
    if output is not None:
        refuse_overwrite([Path(output) / name for name in settings.output_files], inputs)
    rules, assessment, model = settings.check()
    thresholds = settings.thresholds or (model.thresholds if model else Thresholds())
    labelling = settings.risk.tasks_from_model and tasks is None

    steps = _Steps(progress)
    staged = nullcontext(None) if output is None else staged_folder(output, inputs)
    with staged as folder, ThreadPoolExecutor(1) as aside:
        steps.begin(0)
        sites = model.features.sites if model else ()
        measured = Measuring(settings.angles, thresholds, model, labelling, aside).of(
            motions(source, settings.read, settings.angles, calibration, sites), steps.after
        )
        writing = folder and aside.submit(_write_long_tables, measured, settings.long_tables, folder)
        intervals = measured.labelled if tasks is None else read_intervals(tasks, "task", measured.clock)
        steps.begin(1)
        with naming(measured.about.name):
            try:
                analysis = analyse(
                    measured.rated,
                    measured.rated_hz,
                    rules,
                    assessment=assessment,
                    tasks=intervals,
                    thresholds=thresholds,
                    settings=settings.risk,
                    activities=measured.activities,
                    doubt_deg=measured.about.upright_doubt_deg,
                    doubts=measured.doubts,
                )
            finally:
                postures = measured.postures.result()  # its error comes first: a short recording fails both
        summary = summarise(
            analysis,
            measured.about,
            notices=(*measured.notices, *_notices(intervals, model, settings)),
            assumptions=(*measured.assumptions, *_labelled_by(model if labelling else None)),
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
            steps.begin(2)
            write_table(measured.activities, folder / "activities.csv", decimals=3)
            if measured.labelled is not None:
                write_table(measured.labelled, folder / PREDICTED_TASKS, decimals=3)
            write_table(days, folder / "days.csv", decimals=3)
            _write_results(summary, content, analysis, postures, folder)
            writing.result()
    return Score(
        measured.table,
        postures.table,
        analysis.bouts,
        analysis.score_stretches,
        summary,
        None if output is None else Path(output) / "report.html",
        measured.activities,
        days,
    )


@dataclass
class _Steps:
    """Progress through the stages, where each piece of a long recording is a step of its own."""

    report: Callable[[str, int, int], None]
    pieces_done: int = 0

    def begin(self, stage: int) -> None:
        self.report(STAGES[stage], self.pieces_done + stage, self.pieces_done + len(STAGES))

    def after(self, piece: Piece) -> None:
        self.pieces_done = piece.index
        self.report(STAGES[0], piece.index + 1, piece.index + piece.more + len(STAGES))


def _notices(tasks: pd.DataFrame | None, model: Model | None, settings: ScoreSettings) -> Iterator[Notice]:
    for text in () if tasks is None else tasks.attrs.get("warnings", ()):
        yield Notice("task_table", text)
    if model and model.target == "postures" and settings.thresholds not in (None, model.thresholds):
        yield Notice(
            "model", "the model keeps the thresholds it was trained on; yours apply to the bouts only"
        )


def _labelled_by(model: Model | None) -> list[str]:
    return [f"The tasks are model-labelled, by {model.name}; nobody has checked them."] if model else []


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


def _write_long_tables(measured: Measured, names: tuple[str, str], folder: Path) -> None:
    write_table(measured.postures.result().table, folder / names[1], decimals=4)
    write_table(measured.table, folder / names[0], decimals=3)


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
