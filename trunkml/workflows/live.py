"""Setting up a live session, and the report on what it recorded."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from trunkml.errors import InputError, naming
from trunkml.io.mapping import read_mapping
from trunkml.io.read import read_recording
from trunkml.io.settings import ReadSettings
from trunkml.io.sites import site_name
from trunkml.learning.model_file import load_model
from trunkml.live.path import AnglePath
from trunkml.live.session import Session
from trunkml.live.settings import Address, CueSettings, SourceSettings
from trunkml.live.sources.decoder import Decoder
from trunkml.live.sources.devices import Devices
from trunkml.live.sources.lines import Lines
from trunkml.live.sources.links import Link
from trunkml.live.sources.mvn import Mvn
from trunkml.live.sources.phone import Phone
from trunkml.live.sources.replay import Replay
from trunkml.live.sources.source import Source
from trunkml.live.sources.ximu3 import Ximu3
from trunkml.live.take import LABELS, REPORT, Take, make_output
from trunkml.live.trigger import Trigger
from trunkml.settings import AngleSettings, Thresholds

SIMULATED_S, SIMULATED_HZ = 1200.0, 100.0


@dataclass(frozen=True, kw_only=True)
class LiveSettings:
    """`record`: whether to record from the first sample. `duration_s` is on the stream's clock."""

    source: SourceSettings
    output: Path
    read: ReadSettings = ReadSettings()
    angles: AngleSettings = AngleSettings()
    cues: CueSettings = CueSettings()
    thresholds: Thresholds | None = None
    model: str | Path | None = None
    trigger: Address | None = None
    trigger_text: str = "start"
    subject: str = "subject"
    record: bool = True
    duration_s: float | None = None


@contextmanager
def open_session(settings: LiveSettings) -> Iterator[Session]:
    """Whatever can be refused is refused here, before anyone has put on a sensor."""
    if settings.duration_s is not None and not 0 < settings.duration_s < math.inf:
        raise InputError(f"the duration is {settings.duration_s:g}", "Give seconds.")
    model = None if settings.model is None else load_model(settings.model)
    path = AnglePath(settings.angles, settings.thresholds, model)
    with ExitStack() as stack:
        source = _open_source(settings, stack)
        trigger = Trigger(settings.trigger, settings.trigger_text) if settings.trigger else None
        if trigger:
            stack.callback(trigger.close)
        session = Session(
            source,
            path,
            settings.cues,
            settings.output,
            subject=settings.subject,
            trigger=trigger,
            record=settings.record,
            duration_s=settings.duration_s,
        )
        make_output(settings.output)
        yield session


def _open_source(settings: LiveSettings, stack: ExitStack) -> Source:
    named = settings.source
    if named.replay:
        recording, given_s = read_recording(list(named.replay), settings.read), settings.angles.neutral_s
        first_s, last_s = recording.time_s[[0, -1]]
        if given_s and not (given_s[1] >= first_s and given_s[1] < last_s):
            remedy = f"Give a --neutral that ends within {first_s:g} to {last_s:g} s."
            raise InputError("the neutral pose is not in the recording", remedy, recording.name)
        return Replay([recording], named.speed)
    if named.simulate:
        from trunkml.simulation.trials import Simulation

        duration_s = max(settings.duration_s or SIMULATED_S, 60)
        person = Simulation("shift", duration_s=duration_s, rate_hz=SIMULATED_HZ)
        return Replay(
            (replace(piece, name="a simulated person") for piece, _ in person.pieces()), named.speed
        )
    decoders = list(_decoders(named, settings.read))
    return Devices([(stack.enter_context(closing(Link(address))), own) for address, own in decoders])


def _decoders(named: SourceSettings, read: ReadSettings) -> Iterator[tuple[Address, Decoder]]:
    if named.lines:
        if read.mapping is None:
            raise InputError("nothing says what the lines hold", "Give --mapping FILE.")
        mapping = read_mapping(read.mapping)
        mapping = replace(mapping, rate_hz=mapping.rate_hz or read.rate_hz)
        with naming("mapping" if isinstance(read.mapping, Mapping) else str(read.mapping)):
            for site, address in named.lines:
                if site and site_name(site) not in mapping.sensors:
                    raise InputError(f"the mapping has no {site} sensor", f"Add [sensors.{site}].")
                own = {
                    name: own for name, own in mapping.sensors.items() if not site or name == site_name(site)
                }
                yield address, Lines(replace(mapping, sensors=own), datagrams=address.kind == "udp")
    yield from ((address, Ximu3(site_name(site))) for site, address in named.ximu3)
    yield from ((address, Phone(site_name(site))) for site, address in named.phones)
    if named.mvn:
        yield named.mvn, Mvn(datagrams=named.mvn.kind == "udp")


def make_report(take: Take, settings: LiveSettings) -> Path:
    """Score a take as `trunkml score` does, with its labels as tasks."""
    from trunkml.workflows.scoring.score import score

    result = score(
        take.recording,
        output=take.folder / REPORT,
        model=settings.model,
        tasks=take.folder / LABELS if take.labels else None,
        calibration=take.calibration,
        thresholds=settings.thresholds,
        angles=replace(settings.angles, neutral_s=take.neutral_s),
    )
    assert result.report
    take.report = result.report
    return result.report


def report_command(take: Take, settings: LiveSettings) -> Sequence[str]:
    """The words of the command that gives the same ratings."""
    angles = settings.angles
    options = [
        ("--tasks", take.labels and take.folder / LABELS),
        ("--calibration", take.calibration),
        ("--neutral", take.neutral_s and "{}:{}".format(*take.neutral_s)),
        *(("--forward", f"{site}={axis}") for site, axis in angles.forward.items()),
        *(("--pair", f"{angle}={':'.join(pair)}") for angle, pair in (angles.pairs or {}).items()),
        *(("--reverse-acc", site) for site in angles.reverse_acc),
        ("--orientation", angles.orientation != "auto" and angles.orientation),
        ("--convention", angles.convention != AngleSettings.convention and angles.convention),
        ("--max-gap", angles.max_gap_s != AngleSettings.max_gap_s and str(angles.max_gap_s)),
        ("--model", settings.model),
    ]
    flags = {
        "--magnetometer": angles.magnetometer,
        "--no-refine": not angles.refine,
        "--no-correct-drift": not angles.correct_drift,
    }
    words = [str(word) for option in options if option[1] for word in option] + [
        flag for flag in flags if flags[flag]
    ]
    return ["trunkml", "score", str(take.recording), "-o", str(take.folder / REPORT), *words]
