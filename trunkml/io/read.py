"""Reading a recording from whatever names it."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from trunkml.errors import InputError
from trunkml.io import physics, sites, times
from trunkml.io.detect import Reader, reader_of_files, readers_for, with_companions
from trunkml.io.devices import Device
from trunkml.io.files import memory_reported, stem
from trunkml.io.formats.wearables import Logger
from trunkml.io.mapping import read_mapping
from trunkml.io.merge import merge
from trunkml.io.reference import read_markers, read_reference
from trunkml.io.settings import ReadSettings
from trunkml.io.sources import Part, Source, parts_of
from trunkml.recording import Recording, sample_rate_hz
from trunkml.sites import MAIN_SITES

__all__ = [
    "Opened",
    "Source",
    "open_recording",
    "read_markers",
    "read_recording",
    "read_reference",
    "recording_stem",
    "source_files",
]


@dataclass(frozen=True, eq=False)
class Opened:
    """A recording, the file's own label for each site, and the sites that are no more than such a label."""

    recording: Recording
    labels: Mapping[str, str]
    unplaced: tuple[str, ...] = ()


def source_files(source: Source | None) -> tuple[Path, ...]:
    """The files and folders that a source reads."""
    entries = [] if source is None else [entry for _, entry in parts_of(source)]
    return tuple(path for entry in entries if isinstance(entry, Path) for path in with_companions(entry))


def recording_stem(source: Source) -> str:
    """The name of the first file without its endings."""
    return stem(source.name if isinstance(source, Recording) else _name(source))


def _name(source: Source) -> str:
    paths = [entry for _, entry in parts_of(source) if isinstance(entry, Path)]
    named = paths and (paths[0] if paths[0].name not in ("", "..") else paths[0].resolve())
    return (named and named.name) or "recording"


def read_recording(source: Source, settings: ReadSettings = ReadSettings()) -> Recording:
    """Read a recording table or a vendor's export: a file, folder, zip or DataFrame, or one of them per site.

    What had to be inferred is in the result's `assumptions`.
    """
    return placed_recording(open_recording(source, settings), source)


def placed_recording(opened: Opened, source: Source) -> Recording:
    if len(opened.unplaced) == len(opened.labels):
        raise InputError(
            f"nothing says where on the body the sensors are (found: {', '.join(opened.labels.values())})",
            "Say so with --sensor thorax=LABEL and --sensor pelvis=LABEL, or give thorax=PATH pelvis=PATH.",
            next(iter(source_files(source)), "DataFrame"),
        )
    return opened.recording


def open_recording(source: Source, settings: ReadSettings = ReadSettings()) -> Opened:
    """As `read_recording`, but a sensor whose site is unknown goes by its label."""
    if isinstance(source, Recording):
        return Opened(source, {site: site for site in source.sensors})
    with found_devices(source, settings) as devices:
        return assembled(devices, source, settings)


@contextmanager
def found_devices(source: Source, settings: ReadSettings) -> Iterator[dict[str, Device]]:
    """The devices by site. Loggers among them can be read on for as long as this is open."""
    parts = _without_companions(parts_of(source))
    shown = str(next((entry for _, entry in parts if isinstance(entry, Path)), "DataFrame"))
    mapping = None if settings.mapping is None else read_mapping(settings.mapping)
    with ExitStack() as stack, memory_reported(shown):
        if mapping and any(mapping.files) and not any(site for site, _ in parts):
            parts, readers = parts[:1], [[reader_of_files([entry for _, entry in parts], mapping, stack)]]
        else:
            readers = [readers_for(entry, mapping, stack) for _, entry in parts]
        found = _read_all(readers, settings)
        if not all(found):
            raise InputError("every signal has an empty column", "Export it again.", shown)
        given = {
            site: _only(own, site, settings) for (site, _), own in zip(parts, found, strict=True) if site
        }
        free = [device for (site, _), own in zip(parts, found, strict=True) if not site for device in own]
        _refuse_mixed_trials([*given.values(), *free], free, shown)
        yield sites.assign(free, given, settings.sensors, shown)


def _without_companions(parts: list[Part]) -> list[Part]:
    """One of a sensor's files brings the others, so naming them all must not give the sensor twice."""
    kept, brought = [], set()
    for site, entry in parts:
        if isinstance(entry, Path) and not site and len(parts) > 1:
            if entry in brought:
                continue
            brought |= set(with_companions(entry)[1:])
        kept.append((site, entry))
    return kept


def assembled(found: Mapping[str, Device], source: Source, settings: ReadSettings) -> Opened:
    """The devices on one time axis, with all that is left of each logger."""
    devices = {site: own.whole() if isinstance(own, Logger) else own for site, own in found.items()}
    named = {*(site for site, _ in parts_of(source)), *map(sites.site_name, settings.sensors)}
    unplaced = [site for site, one in devices.items() if site not in (*MAIN_SITES, *named) and not one.site]
    recording = merge(devices, _name(source))
    notices = [
        *recording.notices,
        *times.unused_rate(recording.time_s, settings.rate_hz),
        *sites.unplaced_notices(devices, unplaced),
        *physics.gravity_notices(recording),
        *physics.interleaving_notices(recording),
    ]
    labels = {site: device.label for site, device in devices.items()}
    return Opened(replace(recording, notices=tuple(notices)), labels, tuple(unplaced))


def _read_all(readers: list[list[Reader]], settings: ReadSettings) -> list[list[Device]]:
    """The devices of each part. A file that cannot tell its rate takes that of another in the trial."""
    results: dict[Reader, list[Device]] = {}
    waiting = []
    for reader in (reader for own in readers for reader in own):
        try:
            results[reader] = reader(settings)
        except times.RateUnknownError as error:
            waiting.append((reader, error))
    counted = [one for devices in results.values() for one in devices if one.timebase.kind == "counter"]
    for reader, unknown in waiting:
        if not counted:
            raise unknown
        results[reader] = reader(replace(settings, rate_hz=round(sample_rate_hz(counted[0].time_s), 3)))
    found = [[device for reader in own for device in results[reader]] for own in readers]
    return [[device for device in own if device.streams and device.streams[0].signals] for own in found]


def _only(devices: list[Device], site: str, settings: ReadSettings) -> Device:
    """The sensor meant by SITE=PATH."""
    label = {sites.site_name(name): label for name, label in settings.sensors.items()}.get(site)
    matches = devices if len(devices) == 1 else sites.labelled(devices, label or site)
    if len(matches) != 1 and not label and site in MAIN_SITES and (best := sites.best_for(devices, site)):
        matches = [best]
    if len(matches) != 1:
        raise InputError(
            f"several sensors, and no label says which is the {site} (found: {sites.listing(devices)})",
            f"Say so with --sensor {site}=LABEL.",
            devices[0].file,
        )
    return matches[0]


def _refuse_mixed_trials(devices: list[Device], unnamed: list[Device], shown: str) -> None:
    seen: dict[str, Device] = {}
    for device in unnamed:
        other = seen.setdefault(device.site or sites.site_name(device.label), device)
        if other is not device:
            raise InputError(
                f"more than one recording: {device.label} is in both {other.file} and {device.file}",
                "Give one trial's files, or list the trials in a study table.",
                shown,
            )
    if len({device.timebase.wraps_at_s for device in devices if device.timebase.kind == "counter"}) > 1:
        raise InputError("the Xsens files differ in sample rate", "Give files of the same trial.", shown)
    for index, device in enumerate(devices):
        if any(_same_sensor(device, other) for other in devices[:index] if other.time_s is not device.time_s):
            raise InputError(
                "the same sensor is given twice", "Give each site its own sensor's file.", device.file
            )


def _same_sensor(first: Device, second: Device) -> bool:
    return (
        first.label == second.label
        and Path(first.file).is_file()
        and Path(first.file).resolve() == Path(second.file).resolve()
    )
