"""trunkml compare"""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from trunkml.cli.command import OptionGroup, print_json, print_table, print_warnings, progress_bar
from trunkml.cli.options import AngleOptions, Jobs, JsonFlag, Scheduler, StudyArgument
from trunkml.cli.read_options import ReferenceReadOptions
from trunkml.cli.train_options import CHANNELS_HELP, FEATURES_HELP, Target
from trunkml.learning.settings import TrainSettings


def _vary(
    features: Annotated[list[str] | None, typer.Option(metavar="LIST", help=FEATURES_HELP)] = None,
    channels: Annotated[list[str] | None, typer.Option(metavar="LIST", help=CHANNELS_HELP)] = None,
    sites: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="A sensor set, such as thorax.")
    ] = None,
    window: Annotated[list[float] | None, typer.Option(metavar="SECONDS", help="A window length.")] = None,
    threshold: Annotated[
        list[float] | None, typer.Option(metavar="DEGREES", help="A posture threshold.")
    ] = None,
    classifier: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="auto, lda, trees, ridge or forest.")
    ] = None,
    selection: Annotated[
        list[str] | None, typer.Option(metavar="columns|families|none", help="What SFFS chooses among.")
    ] = None,
    smooth: Annotated[
        list[float] | None, typer.Option(metavar="SECONDS", help="A length of smoothing.")
    ] = None,
    preset: Annotated[list[str] | None, typer.Option(metavar="default|thesis", help="A preset.")] = None,
) -> dict[str, Any]:
    vary = {name: values for name, values in locals().items() if values}
    from trunkml.learning.plan import varied

    varied(TrainSettings(), vary, grid=False)  # a bad value is bad usage, found before any work
    return vary


def _cache_folder() -> Path | None:
    """None for an account without a home folder."""
    with suppress(RuntimeError):
        base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        return Path(base) / "trunkml"
    return None


def compare(
    study: StudyArgument,
    *,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Also write every table, and a page.")
    ] = None,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML file of baseline and variants.")
    ] = None,
    vary: Annotated[dict[str, Any], OptionGroup(_vary, "Variants (each can be repeated)")],
    grid: Annotated[bool, typer.Option("--grid", help="Try every combination of the options above.")] = False,
    target: Target = None,
    cache: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where features are kept (default ~/.cache/trunkml).")
    ] = None,
    no_cache: Annotated[bool, typer.Option("--no-cache", help="Keep no features between runs.")] = False,
    json: JsonFlag = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    angles: AngleOptions,
    read: ReferenceReadOptions,
) -> None:
    """Compare features, sensors, windows and classifiers.

    The baseline is what `trunkml train` does. Each use of an option adds a variant that differs from it in
    that one setting, and all are scored on the same left-out subjects. Without options you get a short tour.

    \b
    Examples:
      trunkml compare study.csv -o comparison
      trunkml compare study.csv --window 0.1 --window 0.5 --sites thorax
      trunkml compare study.csv --grid --channels relative_quaternion --features rms --features rms,logvar
    """
    from trunkml.workflows.training.compare import compare, summary

    if plan and target:
        raise typer.BadParameter("with --plan, set the target under [baseline] in the file.")
    # A cluster's workers seldom share this computer's home folder.
    own_cache = None if no_cache or cache or scheduler else _cache_folder()
    with progress_bar() as progress:
        comparison = compare(
            study,
            plan or TrainSettings(target=target),
            vary=vary,
            grid=grid,
            output=output,
            cache=None if no_cache else cache or own_cache,
            read=read,
            angles=angles,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    print_warnings(comparison.warnings)
    if json:
        print_json(summary(comparison))
        return
    print_table(comparison.summary(), f"Accuracy in % with 95% intervals, {comparison.scheme}")
    print_table(comparison.summary("balanced_accuracy"), "Balanced accuracy")
    if own_cache and os.access(own_cache, os.W_OK):
        print(f"Features are kept in {own_cache}, which is safe to delete; --no-cache keeps none.")
    report = comparison.report
    print(f"Report: {report}" if report else "Add -o DIR for paired differences, plots and chosen features.")
