"""From a recording to angles, postures, exposure, ratings and a report."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cache, partial
from os import PathLike
from pathlib import Path

import pandas as pd

from trunkml.errors import InputError, Notice, naming
from trunkml.io.folders import refuse_other_results
from trunkml.io.intervals import read_intervals
from trunkml.io.long_table import LoadsOnUse
from trunkml.io.outputs import plain, refuse_overwrite, staged_folder
from trunkml.io.pieces import Piece
from trunkml.io.read import Source, read_recording, source_files
from trunkml.io.settings import ReadSettings
from trunkml.kinematics.arms import Arms
from trunkml.learning.model import Model
from trunkml.learning.model_file import ModelSource
from trunkml.recording import Trial
from trunkml.report.pdf import print_pdf
from trunkml.risk.analysis import analyse
from trunkml.risk.rules.assessment import Job
from trunkml.risk.settings import RiskSettings
from trunkml.risk.summary import ModelUsed, Summary, summarise
from trunkml.settings import AngleSettings, Thresholds
from trunkml.workflows.reading.days import motions
from trunkml.workflows.reading.prepare import trial_settings
from trunkml.workflows.scoring.measuring import Measuring
from trunkml.workflows.scoring.settings import OUTPUT_FILES as OUTPUT_FILES
from trunkml.workflows.scoring.settings import (
    PDF,
    described,
)
from trunkml.workflows.scoring.settings import ScoreSettings as ScoreSettings
from trunkml.workflows.scoring.writing import (
    day_table,
    write_long_tables,
    write_page,
    write_tables,
)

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
    pdf: bool = False,
) -> Score:
    """Rate the trunk postures of one recording.

    output: a folder for the tables, summary.json and report.html; nothing is written without it.
    model: a model file, "default" or a fitted classifier, for the posture classes. Ratings use the angles.
    tasks: a table of `start_s, end_s, task`, to break every figure down by.
    calibration: a separate recording of the neutral pose.
    thresholds: for the posture classes; the model's, or 10 degrees, when None.
    parquet: write the two long tables, angles and postures, as Parquet.
    pdf: also print the report to report.pdf, through Chrome, Edge or Chromium.
    """
    if pdf and output is None:
        raise InputError("a PDF needs a folder to go into", "Give an output.")
    settings = ScoreSettings(
        read=read or ReadSettings(),
        angles=angles or AngleSettings(),
        risk=risk or RiskSettings(),
        thresholds=thresholds,
        model=model,
        parquet=parquet,
        pdf=pdf,
    )
    return _score(recording, calibration, tasks, settings, output, progress or _ignore)


def score_trial(trial: Trial, settings: ScoreSettings, output: AnyPath | None) -> Score:
    """The same for a row of a study, whose own neutral interval wins over the settings'."""
    angles = trial_settings(trial, settings.angles)
    return _score(
        trial.recording,
        trial.calibration,
        trial.tasks,
        replace(settings, angles=angles),
        output,
        _ignore,
        trial,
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
    trial: Trial | None = None,
) -> Score:
    task_file = None if tasks is None or isinstance(tasks, pd.DataFrame) else Path(tasks)
    inputs = (*source_files(source), *source_files(calibration), task_file, *settings.files)
    if output is not None:
        refuse_overwrite([Path(output) / name for name in settings.output_files], inputs)
        refuse_other_results(Path(output), "score")
    rules, assessment, model = settings.check()
    thresholds = settings.thresholds or (model.thresholds if model else Thresholds())
    labelling = settings.risk.tasks_from_model and tasks is None

    steps = _Steps(progress)
    arms = Arms(
        settings.angles,
        None if calibration is None else cache(partial(read_recording, calibration, settings.read)),
    )
    staged = nullcontext(None) if output is None else staged_folder(output, inputs)
    with staged as folder, ThreadPoolExecutor(1) as aside:
        steps.begin(0)
        sites = model.features.sites if model else ()
        measured = Measuring(settings.angles, thresholds, model, labelling, aside, arms).of(
            motions(source, settings.read, settings.angles, calibration, sites), steps.after
        )
        writing = folder and aside.submit(write_long_tables, measured, settings.long_tables, folder)
        intervals = (
            measured.labelled if tasks is None else read_intervals(tasks, "task", measured.clock, trial)
        )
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
            job=_job(assessment.job, trial),
            notices=(*settings.empty_files(), *measured.notices, *_notices(intervals, model, settings)),
            assumptions=(*measured.assumptions, *_labelled_by(model if labelling else None)),
            workday_h=settings.risk.workday_h,
            postures=postures.times,
            model=ModelUsed(model.name, model.description) if model else None,
            settings=described(settings, thresholds, rules, assessment),
        )
        content = plain(summary)
        days = day_table(content)
        if folder and writing:
            steps.begin(2)
            write_tables(content, days, measured, analysis, folder)
            write_page(summary, measured, analysis, settings.logo, folder)
            writing.result()
    if settings.pdf and output is not None:  # last, so that a missing browser costs no result
        print_pdf(Path(output) / "report.html", Path(output) / PDF)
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


def _job(job: Job, trial: Trial | None) -> Job:
    """A study's row knows the worker better than an assessment that all rows share."""
    if trial is None or job == Job() or (trial.assessment and job.worker):
        return job
    return replace(job, worker=trial.subject)


def _labelled_by(model: Model | None) -> list[str]:
    return [f"The tasks are model-labelled, by {model.name}; nobody has checked them."] if model else []
