"""From a study to labelled windows, for train, evaluate and compare."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import joblib

from trunkml.errors import InputError
from trunkml.features.settings import FeatureSettings
from trunkml.io.settings import ReadSettings
from trunkml.io.study import read_study
from trunkml.io.tables.records import same_spelling
from trunkml.learning.examples import Examples, covering, joined, layout
from trunkml.learning.settings import LABEL
from trunkml.recording import Study, Trial
from trunkml.settings import AngleSettings
from trunkml.wording import listed
from trunkml.workflows.parallel import counting, run_each
from trunkml.workflows.training.settling import settled
from trunkml.workflows.training.trial_examples import Result, TrialTask, trial_files

StudySource = str | PathLike[str] | Study
Progress = Callable[[str, int, int], None]

CACHE_LIMIT = "2G"


@dataclass(frozen=True, eq=False)
class Workers:
    """Where work runs, and who hears of it."""

    jobs: int = 1
    scheduler: str | None = None
    progress: Progress | None = None

    def run(self, stage: str, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        return run_each(
            function, items, self.jobs, self.scheduler, counting(self.progress, stage, len(items))
        )


@dataclass(frozen=True, eq=False)
class LabelledStudy:
    """The trials that have the target's truth, and how to read them."""

    study: Study
    target: str
    read: ReadSettings
    angles: AngleSettings
    trials: tuple[Trial, ...]
    warnings: tuple[str, ...]

    @property
    def inputs(self) -> list[Path]:
        named = (file for trial in self.study.trials for file in trial_files(trial))
        return [*self.study.files, *named, *self.read.files]

    @property
    def simulated(self) -> bool:
        return all(trial.extra.get("origin") == "simulated" for trial in self.trials)


def open_study(
    source: StudySource, target: str | None, read: ReadSettings, angles: AngleSettings
) -> LabelledStudy:
    study = source if isinstance(source, Study) else read_study(source)
    labelled = tuple(trial for trial in study.trials if trial.labels is not None)
    referenced = tuple(trial for trial in study.trials if trial.reference is not None)
    warnings = list(study.warnings)
    if target is None and labelled and referenced:
        warnings.append("the study's labels are the classes; --target postures uses its references instead")
    chosen = target or ("labels" if labelled else "postures")
    trials, column = (labelled, "labels") if chosen == "labels" else (referenced, "reference")
    if not trials:
        raise InputError(
            f"no trial has a {column if target else 'reference or labels'} entry to learn from",
            "Add a reference column (true angles) or a labels column (your own classes).",
            study.path,
        )
    if left_out := len(study.trials) - len(trials):
        warnings.append(f"{left_out} of {len(study.trials)} trials have no {column} entry and are left out")
    return LabelledStudy(study, chosen, read, angles, trials, tuple(warnings))


def study_examples(
    study: LabelledStudy,
    needed: Iterable[FeatureSettings],
    workers: Workers,
    optional: Iterable[FeatureSettings] = (),
    cache_folder: str | PathLike[str] | None = None,
) -> tuple[dict[FeatureSettings, Examples], tuple[str, ...]]:
    """The examples for each layout, and the warnings. A recording may be too short for an optional one."""
    needed = list(needed)
    layouts = covering([*needed, *optional])
    folder, warnings = None, list(study.warnings)
    if cache_folder is not None:
        try:
            folder = _writable(Path(cache_folder))
        except OSError as error:
            warnings.append(f"features are not cached, as the cache folder cannot be used ({error.strerror})")
    task = TrialTask(study.target, study.read, study.angles, layouts, set(map(layout, needed)), folder)
    try:
        results = workers.run("Computing features", task, study.trials)
        warnings += _compute_again_as_settled(study, task, results, workers)
    finally:
        if folder:
            joblib.Memory(folder, verbose=0).reduce_size(CACHE_LIMIT)
    sets, required = {}, len(task.needed)
    for index, settings in enumerate(layouts):
        found = {number: result[index][0] for number, result in enumerate(results) if result[index][0]}
        if found:
            sets[layout(settings)] = _one_spelling(joined(_named(found, study)))
        elif layout(settings) in task.needed:
            for failure in filter(None, (result[index].error for result in results)):
                raise failure
            cause = f"every recording is shorter than one window of {settings.window_s:g} s"
            raise InputError(cause, "Choose a shorter --window.", study.study.path)
    for trial, result in zip(study.trials, results, strict=True):
        examples, said = result[0][0], [text for own in result[:required] for text in own.warnings]
        if examples and examples.truth.isna().all(axis=None):
            said = [*said, "no window has a known class; check that its times are on the recording's time_s"]
        warnings += [f"{trial.subject} {trial.name}: {warning}" for warning in dict.fromkeys(said)]
    return sets, (*_shared_recordings(study, [result[0][0] for result in results]), *warnings)


def _compute_again_as_settled(
    study: LabelledStudy, task: TrialTask, results: list[list[Result]], workers: Workers
) -> list[str]:
    """Replaces the results of the layouts for which the study as a whole needs other sites or axes."""
    changed, said = {}, []
    for index, settings in enumerate(task.layouts):
        subjects = [
            trial.subject for trial, own in zip(study.trials, results, strict=True) if own[index].examples
        ]
        final, reasons = settled(
            settings, [found for own in results if (found := own[index].examples)], subjects
        )
        if final != settings:
            changed[index] = final
            said += reasons
            for own in results:
                own[index] = Result(None, [])  # frees its table
    if changed:
        again = workers.run("Computing features", replace(task, layouts=[*changed.values()]), study.trials)
        for own, new in zip(results, again, strict=True):
            for index, result in zip(changed, new, strict=True):
                own[index] = result
    return list(dict.fromkeys(said))


def _one_spelling(examples: Examples) -> Examples:
    """Labels come from many files, which may write one name as Lifting and as lifting."""
    if LABEL not in examples.truth:
        return examples
    labels = examples.truth[LABEL]
    written = labels.groupby(examples.windows["recording"]).unique().explode().dropna().tolist()
    usual = dict(zip(written, same_spelling(written), strict=True))
    return replace(examples, truth=labels.map(usual).astype(object).to_frame())


def _shared_recordings(study: LabelledStudy, found: Sequence[Examples | None]) -> list[str]:
    """A recording that is listed twice, or copied, may be tested on after being trained on."""
    first: dict[str, Trial] = {}
    warnings = []
    for trial, examples in zip(study.trials, found, strict=True):
        if examples and (other := first.setdefault(joblib.hash(examples.values), trial)) is not trial:
            warnings.append(
                f"{trial.subject} {trial.name} has the same signals as {other.subject} {other.name}; "
                "where one is trained on and the other tested, the scores are too good"
            )
    return warnings


def _writable(folder: Path) -> str:
    """As text, for which joblib keeps to a sub-folder of its own."""
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryFile(dir=folder):
        return str(folder.resolve())


def _named(found: Mapping[int, Examples], study: LabelledStudy) -> list[Examples]:
    most = max((examples.sites for examples in found.values()), key=len)
    parts = []
    for number, examples in found.items():
        trial = study.trials[number]
        if examples.sites != most:
            raise InputError(
                f"this trial has only a {listed(examples.sites)} sensor, and others have {listed(most)}",
                f"Leave it out, or train with --sites {','.join(examples.sites)}.",
                study.study.path,
                f"{trial.subject} {trial.name}",
            )
        windows = examples.windows.assign(subject=trial.subject, trial=trial.name, recording=number)
        parts.append(replace(examples, windows=windows))
    return parts
