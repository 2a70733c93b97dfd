"""The study table."""

from os import PathLike
from pathlib import Path

import pandas as pd

from trunkml.io.read import recording_stem
from trunkml.recording import Study, Trial


def read_study(source: str | PathLike[str]) -> Study:
    """Read a study table, or the one in a folder."""
    path = Path(source) / "study.csv" if Path(source).is_dir() else Path(source)
    trials = []
    for row in pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("records"):
        cells = {name: row.pop(name, "") for name in ("recording", "reference", "calibration", "tasks")}
        files = {name: path.parent / cell for name, cell in cells.items() if cell}
        start, end, labels = (row.pop(name, "") for name in ("neutral_start_s", "neutral_end_s", "labels"))
        trials.append(
            Trial(
                subject=row.pop("subject"),
                name=row.pop("trial", "") or recording_stem(files["recording"]),
                labels=path.parent / labels if "." in labels else labels or None,
                neutral_s=(float(start), float(end)) if start else None,
                extra=row,
                **files,
            )
        )
    return Study(tuple(trials), path)
