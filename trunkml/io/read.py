"""Reading recordings and references."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from trunkml.errors import InputError
from trunkml.io.settings import ReadSettings
from trunkml.recording import GRAVITY_MS2, Recording, Sensor

AnyPath = str | PathLike[str]
Source = AnyPath | Mapping[str, AnyPath] | Sequence[AnyPath] | pd.DataFrame | Recording
_DEFAULTS = ReadSettings()
_UNITS = {"g": GRAVITY_MS2, "dps": np.pi / 180}


def source_files(source: Source | None) -> tuple[Path, ...]:
    """The files and folders that a source names."""
    if source is None or isinstance(source, pd.DataFrame | Recording):
        return ()
    if isinstance(source, str | PathLike):
        return (Path(source),)
    return tuple(map(Path, source.values() if isinstance(source, Mapping) else source))


def recording_stem(source: Source) -> str:
    """The first file's name without its endings."""
    files = source_files(source)
    return re.sub(r"(\.(csv|gz|parquet))+$", "", files[0].name) if files else "recording"


def _frame(path: Path) -> pd.DataFrame:
    if not path.exists():
        raise InputError("no such file", "Check the path.", path)
    return pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)


def read_recording(source: Source, settings: ReadSettings = _DEFAULTS) -> Recording:
    """Read a recording table."""
    if isinstance(source, Recording):
        return source
    files = source_files(source)
    frame = source if isinstance(source, pd.DataFrame) else _frame(files[0])
    fields = {"q": "quaternion", "acc": "acc_ms2", "gyr": "gyr_rads", "mag": "mag"}
    signals: dict[str, dict] = {}
    for name in frame.columns:
        if found := re.fullmatch(r"(.+)_(?:qw|(acc|gyr|mag)_x_(.+))", name):
            site, kind, unit = found.groups()
            names = [f"{site}_{kind}_{a}_{unit}" for a in "xyz"] if kind else [f"{site}_q{a}" for a in "wxyz"]
            values = frame[names].to_numpy(float) * _UNITS.get(unit, 1.0)
            signals.setdefault(site, {})[fields[kind or "q"]] = values
    sensors = {site: Sensor(**found) for site, found in signals.items()}
    return Recording(frame["time_s"].to_numpy(float), sensors, files[0].name if files else "recording")


def read_reference(
    source: AnyPath | pd.DataFrame,
    settings: ReadSettings = _DEFAULTS,
    *,
    neutral_s: tuple[float, float] | None = None,
    convention: str = "tilt-twist",
) -> pd.DataFrame:
    """Read a table of reference angles."""
    return source if isinstance(source, pd.DataFrame) else _frame(Path(source))
