"""The readers on real exports: what loads, whether it obeys physics, and what is refused."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd

from experiments.common import publish, real_data
from trunkml.errors import InputError
from trunkml.io.physics import typical_size
from trunkml.io.read import open_recording
from trunkml.recording import ANGLES, GRAVITY_MS2
from trunkml.settings import AngleSettings
from trunkml.workflows.reading.inspect import inspect
from trunkml.workflows.scoring.score import score

PAGE = "docs/evidence/formats.md"
FORMATS = {
    "xsens_mt": "Xsens MT",
    "xsens_dot": "Xsens DOT",
    "xsens_mvnx": "Xsens MVNX",
    "opensim_sto": "OpenSim .sto",
    "apdm_csv": "APDM csv",
    "xio_ximu3": "x-IMU3",
    "sensor_logger": "Sensor Logger",
    "c3d": "C3D",
    "trc": "TRC",
}
REASONS = {"no sample rate": "a few rows and no rate", "only one sample": "one row", "SGI": "SGI byte order"}


def exports_in(folder: Path) -> list[Path]:
    files = [path for path in sorted(folder.rglob("*.*")) if path.suffix not in (".json", ".xml")]
    if folder.name in ("xio_ximu3", "sensor_logger"):  # a folder of streams is one export
        return sorted({path.parent for path in files if path.suffix == ".csv"})
    return [path for path in files if path.name != "SOURCE.txt"]


def survey(folder: Path) -> dict[str, object]:
    found, refusals = [], Counter[str]()
    for path in exports_in(folder):
        try:
            found.append(inspect(path))
        except InputError as error:
            refusals[
                next((words for cause, words in REASONS.items() if cause in error.cause), error.cause)
            ] += 1
    # Gravity is a mean, and a few rows of a moving sensor do not give it.
    sensors = pd.concat([one.sensors for one in found if one.duration_s > 1])
    checks = sensors.reindex(columns=["gravity_off_deg", "gyroscope_ratio"])
    return {
        "format": FORMATS[folder.name],
        "loaded": len(found),
        "refused": "; ".join(f"{count}: {reason}" for reason, count in refusals.items()),
        "gravity off vertical, worst (°)": checks["gravity_off_deg"].max(),
        "gyroscope off the orientation, worst (%)": 100 * (checks["gyroscope_ratio"] - 1).abs().max(),
    }


def opensense_differences_deg(exports: Path, angles: AngleSettings = AngleSettings()) -> pd.DataFrame:
    """`score` on the two Xsens files of a walk, against `score` on the .sto that OpenSim made of it."""
    # Walking shows the pair which way it faces and how it drifts; the .sto has no accelerometer for that.
    angles = replace(
        angles,
        correct_drift=False,
        forward={"pelvis": "+z", "thorax": "+z"},
        neutral_s=angles.neutral_s or (0, 0.5),
    )
    pair = exports / "xsens_mt" / "opensim-core" / "opensense"
    files = {"pelvis": next(pair.glob("*00B42279.txt")), "thorax": next(pair.glob("*00B42268.txt"))}
    theirs = score(next(exports.rglob("walking_orientations.sto")), angles=angles).angles
    return (score(files, angles=angles).angles[: len(theirs)] - theirs)[list(ANGLES)].abs()


def device_samples(folder: Path) -> list[Path]:
    """Each export once: a MetaWear file brings its companion."""
    paths = sorted(folder.glob("*/*"))
    return [path for path in paths if path.name != "SOURCE.txt" and "_Gyroscope_" not in path.name]


def device_row(path: Path) -> dict[str, object]:
    row: dict[str, object] = {"sample": f"{path.parent.name} {path.suffix.lower() or path.name}"}
    try:
        found = inspect(path)
    except InputError as error:
        return row | {
            "read as": f"refused: {'no gravity' if 'without gravity' in error.cause else error.cause}"
        }
    row |= {"read as": found.format, "rows": str(found.samples), "rate (Hz)": found.rate_hz}
    if not len(found.sensors):
        return row | {"signals": f"{len(found.markers)} points"}
    first = next(iter(open_recording(path).recording.sensors.values()))
    return row | {
        "signals": found.sensors["signals"][0],
        "acceleration (g)": None if first.acc_ms2 is None else typical_size(first.acc_ms2) / GRAVITY_MS2,
        "gravity off vertical (°)": found.sensors["gravity_off_deg"].max(),
        "gyroscope over orientation": found.sensors["gyroscope_ratio"].max(),
    }


def main() -> None:
    samples = device_samples(real_data() / "device_exports")
    publish(PAGE, "devices", pd.DataFrame([device_row(path) for path in samples]), 2)
    exports = real_data() / "exports"
    publish(PAGE, "exports", pd.DataFrame([survey(exports / name) for name in FORMATS]))
    differences = opensense_differences_deg(exports)
    unrefined = opensense_differences_deg(exports, AngleSettings(refine=False))
    table = pd.DataFrame(
        {
            "RMS (°)": differences.pow(2).mean() ** 0.5,
            "largest (°)": differences.max(),
            "largest with `--no-refine` (°)": unrefined.max(),
        }
    )
    publish(PAGE, "opensense", table.rename_axis("angle").reset_index(), 2)


if __name__ == "__main__":
    main()
