"""The clinical protocols: a recording in; events, curves, a summary and a report out."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from trunkml.clinical.gait.protocol import analyse_gait
from trunkml.clinical.range_of_motion.protocol import analyse_range_of_motion
from trunkml.clinical.rises.protocol import REFERENCE_COLUMNS, analyse_sit_to_walk
from trunkml.clinical.rolling.protocol import CURVES as ROLLING_CURVES
from trunkml.clinical.rolling.protocol import analyse_rolling
from trunkml.clinical.shared.result import ClinicalResult
from trunkml.clinical.shoulder.protocol import analyse_shoulder
from trunkml.errors import Notice, naming
from trunkml.io.outputs import refuse_overwrite, staged_folder, write_json, write_table, write_text
from trunkml.io.read import Source, open_recording, source_files
from trunkml.io.reference import read_reference
from trunkml.io.settings import ReadSettings
from trunkml.io.sites import site_name
from trunkml.io.sources import parts_of
from trunkml.kinematics.calibration.mirroring import with_reversed_acc
from trunkml.kinematics.signals.timing import on_input_times
from trunkml.recording import Recording
from trunkml.settings import AngleSettings
from trunkml.sites import spine_level
from trunkml.version import __version__
from trunkml.workflows.clinical_reference import Reference, read_curves, read_curves_or_markers

FORMAT_VERSION = 1
TABLES = ("events", "curves", "cycles", "repetitions")
OUTPUT_FILES = (*(f"{name}.csv" for name in TABLES), "summary.json", "report.html")
DECIMALS = 4
Folder = str | PathLike[str] | None


def gait(
    recording: Source,
    *,
    output: Folder = None,
    calibration: Source | None = None,
    read: ReadSettings = ReadSettings(),
    angles: AngleSettings = AngleSettings(),
) -> ClinicalResult:
    """Heel strikes, toe-offs, cadence, and the spine's angles over the gait cycle, from trunk sensors.

    calibration: a separate recording of quiet standing.
    angles: its `neutral_s`, `forward` and `orientation` apply.
    """
    return _run(
        lambda loaded, settings: analyse_gait(loaded, settings, _load(calibration, read, angles)),
        recording,
        [calibration],
        output,
        read,
        angles,
    )


def sit_to_walk(
    recording: Source,
    *,
    output: Folder = None,
    reference: Reference | None = None,
    read: ReadSettings = ReadSettings(),
    angles: AngleSettings = AngleSettings(),
) -> ClinicalResult:
    """The events, phases and velocities of each sit-to-walk or sit-to-stand, from one lower-back sensor.

    reference: a table of `time_s` and any of the result's curves, or optical markers on the pelvis.
    angles: its `forward` applies.
    """

    def analyse(loaded: Recording, settings: AngleSettings) -> ClinicalResult:
        theirs, notices = read_curves_or_markers(reference, REFERENCE_COLUMNS, read)
        return _warned(analyse_sit_to_walk(loaded, settings, theirs, read.markers), notices)

    return _run(analyse, recording, [reference], output, read, angles)


def rolling(
    recording: Source,
    *,
    output: Folder = None,
    calibration: Source | None = None,
    first_roll: str | None = None,
    reference: Reference | None = None,
    read: ReadSettings = ReadSettings(),
    angles: AngleSettings = AngleSettings(),
) -> ClinicalResult:
    """Each roll in bed, with neck and trunk angles, from sensors on the abdomen, sternum and forehead.

    calibration: a separate recording of lying supine.
    first_roll: "left" or "right", the person's own side that they first roll onto. It settles the sides.
    reference: a table of `time_s` and any of the result's curves.
    angles: its `neutral_s` (supine), `forward` and `up` (the axis that points to the head) apply.
    """

    def analyse(loaded: Recording, settings: AngleSettings) -> ClinicalResult:
        theirs, notices = read_curves(reference, ROLLING_CURVES)
        supine = _load(calibration, read, angles)
        return _warned(
            analyse_rolling(loaded, settings, supine, first_roll=first_roll, reference=theirs), notices
        )

    return _run(analyse, recording, [calibration, reference], output, read, angles)


def range_of_motion(
    recording: Source,
    *,
    output: Folder = None,
    calibration: Source | None = None,
    reference: Reference | None = None,
    read: ReadSettings = ReadSettings(),
    angles: AngleSettings = AngleSettings(),
) -> ClinicalResult:
    """How far and how fast the trunk bends and twists each way, and the share of the hips and the spine.

    calibration: a separate recording of the neutral pose.
    reference: a table of trunk angles or optical markers, as for `validate`, on the recording's clock.
    angles: all of it applies, except `convention` and `pairs`.
    """

    def analyse(loaded: Recording, settings: AngleSettings) -> ClinicalResult:
        theirs, notices = None, list[Notice]()
        if reference is not None:
            neutral_s = settings.neutral_s if calibration is None else None
            theirs = read_reference(reference, read, neutral_s=neutral_s, recording=loaded)
            notices = [Notice("reference", text) for text in theirs.attrs["warnings"]]
        neutral = _load(calibration, read, angles)
        return _warned(analyse_range_of_motion(loaded, settings, neutral, theirs), notices)

    return _run(analyse, recording, [calibration, reference], output, read, angles)


def shoulder(
    recording: Source,
    *,
    output: Folder = None,
    side: str | None = None,
    sequence: str = "auto",
    calibration: Source | None = None,
    flexion: Source | None = None,
    abduction: Source | None = None,
    rotation: Source | None = None,
    reference: Source | None = None,
    read: ReadSettings = ReadSettings(),
    angles: AngleSettings = AngleSettings(),
) -> ClinicalResult:
    """Humerothoracic angles and their range in each repetition, from sensors on the thorax and upper arm.

    side: "left" or "right"; by default what the site's name says, or else right.
    sequence: "zxy", "xzy", "yxy", or "auto" for XZY in abduction and ZXY otherwise.
    calibration: a separate recording of the neutral pose, with the arm hanging.
    flexion, abduction, rotation: recordings of these planar movements, which calibrate the arm's axes.
    reference: a table of `time_s` and the humerothoracic quaternion `ht_qw` to `ht_qz`, in ISB axes.
    angles: its `neutral_s`, `forward` and `up` apply.
    """
    movements = {"flexion": flexion, "abduction": abduction, "rotation": rotation}

    def analyse(loaded: Recording, settings: AngleSettings) -> ClinicalResult:
        return analyse_shoulder(
            loaded,
            settings,
            _load(calibration, read, angles),
            movements={
                name: trial for name, source in movements.items() if (trial := _load(source, read, angles))
            },
            side=side,
            sequence=sequence.lower(),
            reference=None if reference is None else open_recording(reference).recording,
        )

    return _run(analyse, recording, [calibration, reference, *movements.values()], output, read, angles)


def _run(
    analyse: Callable[[Recording, AngleSettings], ClinicalResult],
    source: Source,
    other_sources: Iterable[Source | None],
    output: Folder,
    read: ReadSettings,
    angles: AngleSettings,
) -> ClinicalResult:
    inputs = [*(path for each in (source, *other_sources) for path in source_files(each)), *read.files]
    if output is not None:
        refuse_overwrite([Path(output) / name for name in OUTPUT_FILES], inputs)
    recording, renamed = _under_own_sites(source, read, angles)
    for site in angles.reverse_acc:
        recording.sensor(renamed.get(site, site))  # a misspelt site must not pass as if it had been applied
    forward, up = (
        {renamed.get(site, site): axis for site, axis in axes.items()} for axes in (angles.forward, angles.up)
    )
    with naming(recording.name):
        result = analyse(recording, replace(angles, forward=forward, up=up, reverse_acc=()))
    result = replace(result, curves=on_input_times(result.curves, recording.time_s))
    if output is not None:
        with staged_folder(output, inputs) as staging:
            _write(result, staging)
    return result


def _warned(result: ClinicalResult, notices: Iterable[Notice]) -> ClinicalResult:
    return replace(result, warnings=(*result.warnings, *notices))


def _load(source: Source | None, read: ReadSettings, angles: AngleSettings) -> Recording | None:
    return None if source is None else _under_own_sites(source, read, angles)[0]


def _under_own_sites(
    source: Source, read: ReadSettings, angles: AngleSettings
) -> tuple[Recording, dict[str, str]]:
    """The reader calls a sensor at C7 or on the sternum the thorax. Here its own level matters."""
    opened = open_recording(source, read)
    chosen = {*map(site_name, read.sensors), *(site for site, _ in parts_of(source))}
    own = {site: site_name(label) for site, label in opened.labels.items() if site not in chosen}
    reversed_sites = [site for site in opened.labels if {site, own.get(site)} & {*angles.reverse_acc}]
    recording = with_reversed_acc(opened.recording, reversed_sites)
    renamed = {
        site: name
        for site, name in own.items()
        if name not in recording.sensors and spine_level(name) is not None
    }
    said = tuple(f"Sensor {opened.labels[site]} is taken as the {site}," for site in renamed)
    return replace(
        recording,
        sensors={renamed.get(site, site): sensor for site, sensor in recording.sensors.items()},
        assumptions=tuple(text for text in recording.assumptions if not text.startswith(said)),
        notices=tuple(
            replace(notice, site=renamed.get(notice.site or "", notice.site))
            for notice in recording.notices
            if notice.code != "site"  # no protocol needs both a pelvis and a thorax
        ),
    ), renamed


def summary_of(result: ClinicalResult) -> dict[str, object]:
    """What summary.json holds."""
    return {
        "format_version": FORMAT_VERSION,
        "trunkml_version": __version__,
        "protocol": result.protocol,
        "recording": result.name,
        **result.summary,
        **result.tables,
        "assumptions": result.assumptions,
        "warnings": [str(warning) for warning in result.warnings],
    }


def _write(result: ClinicalResult, folder: Path) -> None:
    from trunkml.report.clinical import clinical_page

    for name in TABLES:
        write_table(getattr(result, name), folder / f"{name}.csv", decimals=DECIMALS)
    write_json(summary_of(result), folder / "summary.json")
    write_text(clinical_page(result), folder / "report.html")
