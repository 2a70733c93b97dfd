"""Compare features, sensors, windows and classifiers on the same folds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from trunkml.errors import InputError
from trunkml.io.folders import refuse_other_results
from trunkml.io.outputs import refuse_overwrite, staged_folder, write_json, write_table, write_text
from trunkml.io.settings import ReadSettings
from trunkml.learning.comparison import TABLES, YARDSTICKS, Comparison, compared
from trunkml.learning.evaluation import Fold, gather, run_fold
from trunkml.learning.examples import ExampleSets, layout
from trunkml.learning.plan import BASELINE, TOUR, read_plan, varied
from trunkml.learning.settings import Recipe, TrainSettings
from trunkml.learning.splits import Split, usual_scheme
from trunkml.report.comparison import comparison_page
from trunkml.settings import AngleSettings
from trunkml.version import __version__
from trunkml.workflows.training.evaluate import check_trainable
from trunkml.workflows.training.study_examples import (
    Progress,
    StudySource,
    Workers,
    open_study,
    study_examples,
)

FORMAT_VERSION = 1
OUTPUT_FILES = (*(f"{table}.csv" for table in TABLES), "summary.json", "report.html")


def compare(
    study: StudySource,
    plan: str | PathLike[str] | Mapping[str, TrainSettings] | TrainSettings = TrainSettings(),
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    grid: bool = False,
    output: str | PathLike[str] | None = None,
    cache: str | PathLike[str] | None = None,
    read: ReadSettings = ReadSettings(),
    angles: AngleSettings = AngleSettings(),
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Evaluate variants of the training settings, leaving out the same subjects.

    plan: a TOML file; or settings by name, of which the first is the baseline; or just the baseline.
    vary: values to try in place of the baseline's, such as {"window": [0.2, 0.5]}; one at a time, or in every
        combination with `grid`. With nothing to compare, a short tour of the options is run.
    cache: a folder that keeps each recording's features, keyed on its content and the settings.
    """
    variants = _variants(plan, vary or {}, grid)
    first, baseline = next(iter(variants.items()))
    touring = len(variants) == 1
    variants |= varied(baseline, TOUR, False) if touring else {}
    labelled = open_study(study, baseline.target, read, angles)
    if any(settings.target not in (None, labelled.target) for settings in variants.values()):
        raise InputError("the variants have different targets", "Set the target in the baseline only.")
    inputs = [*labelled.inputs, plan if isinstance(plan, str | PathLike) else None]
    if output is not None:
        refuse_overwrite([Path(output) / name for name in OUTPUT_FILES], inputs)
        refuse_other_results(Path(output), "compare")

    workers = Workers(jobs, scheduler, progress)
    recipes = {
        name: settings.recipe(labelled.target, angles.convention, angles.pairs)
        for name, settings in variants.items()
    }
    sets, warnings = study_examples(
        labelled, [r.features for r in recipes.values()], workers, cache_folder=cache
    )
    for name in variants:
        try:
            check_trainable(labelled, sets, recipes[name])
        except InputError as error:
            if name == first or not touring:
                raise InputError(error.cause, error.remedy, error.file, f"variant {name!r}") from None
            warnings += (f"{name} is left out: {error.cause}",)
            del recipes[name]

    scheme = usual_scheme(sets[layout(recipes[first].features)], recipes[first])
    own_sets = {name: {layout(r.features): sets[layout(r.features)]} for name, r in recipes.items()}
    tasks = [
        (own_sets[name], recipe, split, name == first)
        for name, recipe in recipes.items()
        for split in scheme.splits
    ]
    folds = iter(workers.run("Cross-validating", _run_task, tasks))
    evaluations = {name: gather(scheme, [next(folds) for _ in scheme.splits]) for name in recipes}
    comparison = compared(evaluations, recipes, warnings)
    if output is None:
        return comparison
    page = comparison_page(comparison, recipes, labelled.simulated)
    with staged_folder(output, inputs) as staging:
        for table in TABLES:
            write_table(getattr(comparison, table), staging / f"{table}.csv")
        write_json(summary(comparison), staging / "summary.json")
        write_text(page, staging / "report.html")
    return replace(comparison, report=Path(output) / "report.html")


def summary(comparison: Comparison) -> dict[str, object]:
    """What summary.json and `--json` hold."""
    results = {name: getattr(comparison, name) for name in ("scheme", "baseline", *TABLES, "warnings")}
    return {"format_version": FORMAT_VERSION, "trunkml_version": __version__, **results}


def _variants(plan: Any, vary: Mapping[str, Sequence[Any]], grid: bool) -> dict[str, TrainSettings]:
    if isinstance(plan, TrainSettings):
        plan = {BASELINE: plan}
    variants = dict(plan) if isinstance(plan, Mapping) else read_plan(plan)
    if not variants or not all(isinstance(settings, TrainSettings) for settings in variants.values()):
        raise InputError("the plan is not a set of named settings", "Give a TrainSettings for each name.")
    for name in set(variants) & set(YARDSTICKS.values()):
        raise InputError(f"the name {name!r} belongs to a yardstick", "Rename that variant.")
    more = varied(next(iter(variants.values())), vary, grid)
    return variants | {name: settings for name, settings in more.items() if name not in variants}


def _run_task(task: tuple[ExampleSets, Recipe, Split, bool]) -> Fold:
    sets, recipe, split, with_lda = task
    return run_fold(sets, recipe, None, split, with_lda)
