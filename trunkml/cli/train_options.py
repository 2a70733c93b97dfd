"""The options that say how to train, and the tables that train and evaluate print."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from trunkml.cli.command import OptionGroup, print_table
from trunkml.features.settings import CHANNEL_GROUPS, RATE_HZ, WINDOW_FEATURES
from trunkml.learning.settings import TUNING_TRIALS, TrainSettings, TuneSettings, names_in

if TYPE_CHECKING:
    from trunkml.learning.evaluation import Evaluation

Target = Annotated[
    Literal["postures", "labels"] | None,
    typer.Option(
        help="Learn postures from the references, or the study's labels (the default if it has any)."
    ),
]
CHANNELS_HELP = f"Channel groups, with commas: {', '.join(CHANNEL_GROUPS)}; GROUP:SITE for one site's."
FEATURES_HELP = f"Features, with commas: {', '.join(WINDOW_FEATURES)}, kernels; NAME_long for the 5 s around."


def _train_settings(
    preset: Annotated[
        Literal["default", "thesis"],
        typer.Option(help="thesis: RMS and logVAR of the uncalibrated quaternion and accelerometers."),
    ] = "default",
    target: Target = None,
    postures: Annotated[
        str, typer.Option(metavar="LIST", help="The posture classes to learn.")
    ] = "flexion,lateral,rotation",
    sites: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="Any sensors, such as thorax,thigh_right (default for labels: all)."
        ),
    ] = None,
    window: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Window length (default 0.2; 1 for labels).")
    ] = None,
    step: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Between windows (default 0.1; 0.5 for labels).")
    ] = None,
    model_rate: Annotated[
        float, typer.Option(metavar="HZ", help="Recordings are resampled to this.")
    ] = RATE_HZ,
    channels: Annotated[str | None, typer.Option(metavar="LIST", help=CHANNELS_HELP)] = None,
    features: Annotated[str | None, typer.Option(metavar="LIST", help=FEATURES_HELP)] = None,
    classifier: Annotated[
        Literal["auto", "lda", "trees", "ridge", "forest"],
        typer.Option(help="auto: the LDA for postures; for labels, the best of ridge, forest and LDA."),
    ] = "auto",
    shrinkage: Annotated[
        float | None, typer.Option(metavar="0..1", help="Of LDA's covariance (default 0; 0.05 for labels).")
    ] = None,
    selection: Annotated[
        Literal["columns", "families", "none"] | None,
        typer.Option(help="What SFFS chooses among (default columns; families for labels; none for trees)."),
    ] = None,
    max_features: Annotated[
        int | None, typer.Option(metavar="N", help="The most that SFFS chooses (default 6; 16 for labels).")
    ] = None,
    decision_threshold: Annotated[
        float | None,
        typer.Option(metavar="P", help="The probability over which a posture is reported (default: fitted)."),
    ] = None,
    smooth: Annotated[
        float, typer.Option(metavar="SECONDS", help="Average probabilities over this long.")
    ] = 0.0,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of tuning and of the trees.")] = 0,
    unknown: Annotated[
        bool, typer.Option("--unknown", help='Answer "unknown" for movement unlike the labelled.')
    ] = False,
) -> TrainSettings:
    return TrainSettings(
        preset=preset,
        target=target,
        postures=names_in(postures),
        sites=None if sites is None else names_in(sites),
        window_s=window,
        step_s=step,
        rate_hz=model_rate,
        channels=None if channels is None else names_in(channels),
        features=None if features is None else names_in(features),
        classifier=classifier,
        shrinkage=shrinkage,
        selection=selection,
        max_features=max_features,
        decision_threshold=decision_threshold,
        smooth_s=smooth,
        seed=seed,
        unknown=unknown,
    )


def _tune_settings(
    tune: Annotated[
        bool, typer.Option("--tune", help="Search window, channels, shrinkage and decision thresholds.")
    ] = False,
    tune_trials: Annotated[
        int | None, typer.Option(metavar="N", help=f"Settings to try (default {TUNING_TRIALS}).")
    ] = None,
    tune_seconds: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop each search after this long.")
    ] = None,
) -> TuneSettings | None:
    if not tune and tune_trials is None and tune_seconds is None:
        return None
    return TuneSettings(trials=tune_trials, seconds=tune_seconds)


TrainOptions = Annotated[TrainSettings, OptionGroup(_train_settings, "Training")]
TuneOptions = Annotated[TuneSettings | None, OptionGroup(_tune_settings, "Tuning")]


def print_pooled(evaluation: "Evaluation") -> None:
    pooled, table = evaluation.pooled, evaluation.summary
    if pooled["accuracy_low"].notna().any():
        bounds = zip(100 * pooled["accuracy_low"], 100 * pooled["accuracy_high"], strict=True)
        table.insert(3, "95% interval", [f"{low:.1f} to {high:.1f}" for low, high in bounds])
    counts = {name: pooled[name].astype("string").fillna("-") for name in ("tp", "fp", "fn", "tn")}
    print_table(table.assign(**counts), f"All windows, {evaluation.scheme}")
    if evaluation.advice:
        print(evaluation.advice)
