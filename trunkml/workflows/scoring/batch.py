"""Score every recording of a study, in parallel and resumably, with one table and page over all."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from trunkml.errors import InputError, by_file_name
from trunkml.io.folder_study import study_of_folder
from trunkml.io.folders import locked, refuse_file, refuse_other_results
from trunkml.io.outputs import refuse_overwrite
from trunkml.io.read import source_files
from trunkml.io.settings import ReadSettings
from trunkml.io.study import has_study_table, read_study
from trunkml.learning.model_file import DEFAULT, ModelSource, load_model, model_content
from trunkml.recording import Study, Trial
from trunkml.report.pdf import find_browser, print_pdf
from trunkml.risk.settings import RiskSettings
from trunkml.settings import AngleSettings, Thresholds
from trunkml.wording import counted
from trunkml.workflows.fingerprint import fingerprint
from trunkml.workflows.parallel import counting, run_each
from trunkml.workflows.reading.prepare import trial_rating, trial_reading
from trunkml.workflows.scoring.folder_names import folder_names
from trunkml.workflows.scoring.overview import OVERVIEW_FILES, check_groups, overview
from trunkml.workflows.scoring.resume import RECEIPT, clear_leftovers, is_finished, mark_finished
from trunkml.workflows.scoring.score import ScoreSettings, score_trial
from trunkml.workflows.scoring.settings import PDF


@dataclass(frozen=True, eq=False)
class Batch:
    """`table` has a row per recording, and `brief` its main columns.

    groups, comparison: each group's figures and their differences; None without groups.
    scored, reused: the names of the folders that this run wrote, and of those it found finished.
    failed: the cause for each recording that could not be scored, by folder name.
    warnings: about the study table; each recording's own are in its summary.json.
    headline: the result of the comparison, in words; empty without one.
    """

    table: pd.DataFrame = field(repr=False)
    brief: pd.DataFrame = field(repr=False)
    groups: pd.DataFrame | None = field(repr=False)
    comparison: pd.DataFrame | None = field(repr=False)
    scored: tuple[str, ...] = field(repr=False)
    reused: tuple[str, ...] = field(repr=False)
    failed: Mapping[str, str]
    report: Path
    warnings: tuple[str, ...] = ()
    headline: str = ""


@dataclass(frozen=True)
class _Outcome:
    """All that comes back from a worker, so that a study's size costs no memory."""

    reused: bool = False
    failure: str | None = None


def batch(
    study: str | PathLike[str] | Study,
    *,
    output: str | PathLike[str],
    model: ModelSource | None = None,
    group_by: str | None = None,
    thresholds: Thresholds | None = None,
    read: ReadSettings = ReadSettings(),
    angles: AngleSettings = AngleSettings(),
    risk: RiskSettings = RiskSettings(),
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[str, int, int], None] | None = None,
    parquet: bool = False,
    pdf: bool = False,
) -> Batch:
    """Score each recording into a folder of its own under `output`, skipping those that are up to date.

    A recording that cannot be scored does not stop the others: look at `failed`.
    study: a study table, or a folder that holds one or just the recordings.
    parquet: write each recording's two long tables as Parquet.
    pdf: also print each report, and the page over all, through Chrome, Edge or Chromium.
    group_by: a column of the study, whose groups are compared.
    scheduler: the address of a Dask scheduler, to run there and not in `jobs` local processes.
    """
    study = study if isinstance(study, Study) else _study(study, read, Path(output))
    settings = ScoreSettings(
        read=read, angles=angles, risk=risk, thresholds=thresholds, model=model, parquet=parquet, pdf=pdf
    )
    settings.check()
    if pdf:
        find_browser()  # without one, every recording would fail in turn
    check_groups(study, group_by)
    names = folder_names(study.trials, reserved=OVERVIEW_FILES)
    folders = [Path(output) / name for name in names]
    _check_outputs(Path(output), folders, settings.output_files, (*study.files, *settings.files))

    # A cluster's workers do not start in this process's folder.
    items = [
        (_absolute_trial(trial), folder.absolute())
        for trial, folder in zip(study.trials, folders, strict=True)
    ]
    work = partial(_score_one, _with_paths(settings, Path.absolute), _settings_fingerprint(settings))
    with locked(Path(output)):
        outcomes = run_each(work, items, jobs, scheduler, counting(progress, "Scoring", len(items)))
        clear_leftovers(Path(output))
        results = [outcome.failure or folder for outcome, folder in zip(outcomes, folders, strict=True)]
        whole = overview(study, Path(output), results, group_by)
        if pdf:
            print_pdf(whole.report, Path(output) / PDF)
    named = dict(zip(names, outcomes, strict=True))
    return Batch(
        whole.table,
        whole.brief,
        whole.groups,
        whole.comparison,
        scored=tuple(name for name, outcome in named.items() if outcome == _Outcome()),
        reused=tuple(name for name, outcome in named.items() if outcome.reused),
        failed={name: outcome.failure for name, outcome in named.items() if outcome.failure},
        report=whole.report,
        warnings=(*study.warnings, *_strangers(Path(output), folders)),
        headline=whole.headline,
    )


def _study(source: str | PathLike[str], read: ReadSettings, output: Path) -> Study:
    if isinstance(source, str | PathLike) and (path := Path(source)).is_dir() and not has_study_table(path):
        return study_of_folder(path, read, output)
    return read_study(source)


def _strangers(output: Path, folders: list[Path]) -> list[str]:
    others = sorted(
        {receipt.parent.name for receipt in output.glob(f"*/{RECEIPT}")} - {f.name for f in folders}
    )
    said = f"{counted(len(others), 'folder')} from an earlier run, such as {''.join(others[:1])}"
    return [f"the output also holds {said}; the table and the report leave them out"] if others else []


def _score_one(settings: ScoreSettings, settings_fingerprint: str, item: tuple[Trial, Path]) -> _Outcome:
    trial, folder = item
    try:
        sources = (trial.recording, trial.calibration, trial.tasks, trial.mapping, trial.assessment)
        roles = [list(source) if isinstance(source, Mapping) else source is not None for source in sources]
        files = [file for source in sources for file in source_files(source)]
        reading = (trial.sensors, trial.rate_hz, trial.neutral_s, trial.forward, trial.reverse_acc)
        own = (*reading, trial.exclude, trial.workday_h)
        read, risk = trial_reading(trial, settings.read), trial_rating(trial, settings.risk)
        settings = replace(settings, read=read, risk=risk)
        # A table of tasks or an assessment may be shared, and the report then names the subject.
        whose = (trial.tasks or risk.assessment) and (trial.subject, trial.name)
        inputs = fingerprint(
            [*files, *filter(None, [settings.logo])], roles, own, whose, settings_fingerprint
        )
        if is_finished(folder, inputs, settings.output_files):
            return _Outcome(reused=True)
        score_trial(trial, settings, folder)
        clear_leftovers(folder)
        mark_finished(folder, inputs, settings.output_files)
    except Exception as error:  # whatever went wrong with one recording, the others must finish
        stale = (
            " Its folder still holds the results of an earlier run." if (folder / RECEIPT).exists() else ""
        )
        return _Outcome(failure=_cause(error) + stale)
    return _Outcome()


def _cause(error: Exception) -> str:
    """One line that names a file without its folders, because it goes into the outputs."""
    if isinstance(error, OSError) and error.strerror:
        error = InputError(error.strerror, "Check the file, its permissions and the disk.", error.filename)
    elif isinstance(error, MemoryError):
        error = InputError("out of memory", "Run it again with fewer --jobs.")
    if not isinstance(error, InputError):
        error = InputError(f"trunkml failed ({type(error).__name__})", "Run trunkml score on it for details.")
    return str(by_file_name(error))


def _check_outputs(
    output: Path, folders: list[Path], names: tuple[str, ...], inputs: tuple[Path, ...]
) -> None:
    refuse_file(output)
    refuse_other_results(output, "batch")
    # Results inside a recording's own folder would be read as part of it the next time.
    input_folders = {path.resolve() for path in inputs if path.is_dir()}
    for folder in folders if input_folders else ():
        if input_folders.intersection([folder.resolve(), *folder.resolve().parents]):
            raise InputError(
                "the output would go into a recording's folder", "Choose another output.", folder
            )
    files = [folder / name for folder in folders for name in names]
    refuse_overwrite([*files, *(output / name for name in OVERVIEW_FILES)], inputs)
    output.mkdir(parents=True, exist_ok=True)


def _absolute_trial(trial: Trial) -> Trial:
    def absolute(source: Any) -> Any:
        if isinstance(source, Mapping):
            return {site: Path(path).absolute() for site, path in source.items()}
        return source and Path(source).absolute()

    named = ("recording", "calibration", "tasks", "mapping", "assessment")
    return replace(trial, **{name: absolute(getattr(trial, name)) for name in named})


def _with_paths(settings: ScoreSettings, change: Callable[[Path], Any]) -> ScoreSettings:
    """The same settings with every file's path changed."""

    def changed(entry: Any) -> Any:
        return change(Path(entry)) if isinstance(entry, str | PathLike) else entry

    risk = settings.risk
    return replace(
        settings,
        read=replace(settings.read, mapping=changed(settings.read.mapping)),
        risk=replace(risk, rules=changed(risk.rules), assessment=changed(risk.assessment)),
        model=DEFAULT if settings.model == DEFAULT else changed(settings.model),
    )


def _settings_fingerprint(settings: ScoreSettings) -> str:
    named = _with_paths(settings, lambda path: path.name)
    model: object = named.model
    if not isinstance(model, str | None):
        try:
            model = model_content(load_model(named.model))  # type: ignore[arg-type]
        except InputError:  # a classifier with no JSON form cannot be recognised again
            model = uuid.uuid4().hex
    return fingerprint(settings.files, replace(named, model=None), model)
