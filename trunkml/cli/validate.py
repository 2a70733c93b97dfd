"""trunkml validate"""

from pathlib import Path
from typing import Annotated

import typer

from trunkml.cli.command import print_json, print_table, print_warnings, progress_bar
from trunkml.cli.options import AngleOptions, Jobs, JsonFlag, StudyArgument
from trunkml.cli.read_options import ReferenceReadOptions
from trunkml.wording import counted

_SHOWN = {
    "angle": "angle",
    "rmse_deg": "RMSE",
    "bias_deg": "bias",
    "loa_low_deg": "LoA low",
    "loa_high_deg": "LoA high",
    "range_error_deg": "range error",
    "pearson_r": "r",
    "icc": "ICC",
    "slope": "slope",
}


def validate(
    study: StudyArgument,
    *,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Also write every table, and a page of plots."),
    ] = None,
    lag: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Add this to the references' times; 0 trusts the clocks. Found per trial if not given.",
        ),
    ] = None,
    json: JsonFlag = False,
    jobs: Jobs = 1,
    angles: AngleOptions,
    read: ReferenceReadOptions,
) -> None:
    """Check the angles against a reference, such as optical capture.

    Each trial's reference is a table of angles, or an optical export with thorax and pelvis markers.

    \b
    Example:
      trunkml validate study.csv -o validation
    """
    from trunkml.workflows.validate import summary, validate

    with progress_bar() as progress:
        result = validate(
            study, output=output, lag_s=lag, read=read, angles=angles, jobs=jobs, progress=progress
        )
    print_warnings(result.warnings)
    if json:
        print_json(summary(result))
        return
    subjects = result.per_subject["subject"].unique()
    title = (
        f"Sensors less reference in degrees, over {counted(len(result.lags), 'trial')} "
        f"of {counted(len(subjects), 'subject')}"
    )
    print_table(result.pooled[list(_SHOWN)].rename(columns=_SHOWN), title, decimals=2)
    if len(subjects) > 1:
        rmse = result.per_subject.pivot(index="subject", columns="angle", values="rmse_deg")
        print_table(rmse.loc[subjects, result.pooled["angle"]].reset_index(), "RMSE per subject", decimals=2)
    print(f"Report: {result.report}" if result.report else "Add -o DIR for each trial, bounds and plots.")
