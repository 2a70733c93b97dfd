"""From a recording to calibrated segments: clean signals, orientation, activity, calibration."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from trunkml.activity.classes import Activity, activity_sites, find_activity
from trunkml.arrays import finite_rows
from trunkml.errors import InputError, Notice
from trunkml.kinematics.calibration import mirroring
from trunkml.kinematics.calibration.neutral import weakest_evidence
from trunkml.kinematics.calibration.plausibility import posture_notices
from trunkml.kinematics.calibration.scene import Scene, scenes_of
from trunkml.kinematics.calibration.sentences import assumptions_of, doubts_of, notices_of
from trunkml.kinematics.calibration.steps import Calibration, calibrate_scene, carry_over
from trunkml.kinematics.motion import Motion
from trunkml.kinematics.notices import span_notices, spans_s
from trunkml.kinematics.orientation.sources import Oriented, orient, orientation_source
from trunkml.kinematics.segments import segment_of
from trunkml.kinematics.signals.consistency import doubts_from, unchecked_quaternions
from trunkml.kinematics.signals.quality import blank, screen
from trunkml.kinematics.signals.timing import regularise, usable_rows
from trunkml.recording import Recording
from trunkml.settings import POSTURES, AngleSettings
from trunkml.sites import MAIN_SITES, back_in_words, in_order, main_sites
from trunkml.wording import listed


def calibrate(
    recording: Recording,
    settings: AngleSettings = AngleSettings(),
    calibration: Recording | None = None,
    sites: Collection[str] | None = None,
) -> Motion:
    """Every sensor as a segment in a common heading; or the main ones, those of the pairs, and `sites`.

    With a `calibration` recording, the neutral pose (and `settings.neutral_s`) is in that recording.
    """
    own_settings = settings if calibration is None else replace(settings, neutral_s=None)
    worn, activity = _worn(_oriented(recording, own_settings, sites), settings)
    earlier, said, doubted = None, [], list[Notice]()
    if calibration is not None:
        earlier, doubted = _from_separate(calibration, worn, settings)
        said = [f"The sensors were calibrated on {calibration.name}."]
    fitted = _calibrated(scenes_of(worn, activity), own_settings, earlier)
    first = fitted[0][1]
    flipped = mirroring.likely_reversed(worn.recording.notices, (first.earlier or first).facings)
    if flipped and not settings.reverse_acc:
        motion = calibrate(recording, replace(settings, reverse_acc=flipped), calibration, sites)
        return replace(motion, notices=(*mirroring.reversal_notices(flipped), *motion.notices))
    neutrals = [neutral for _, own in fitted if (neutral := (own.earlier or own).neutral)]
    motion = Motion(
        worn.recording.time_s,
        worn.recording.rate_hz,
        {site: segment_of(site, fitted) for site in worn.sources if site in first.mountings},
        recording.name,
        first.neutral.span_s if first.neutral else None,
        pairs=settings.pairs or {},
        activity=activity,
        doubt_deg=max((neutral.doubt_deg for neutral in neutrals), default=0.0),
        doubts=tuple(dict.fromkeys(doubt for _, own in fitted for doubt in doubts_of(own))),
        upright_from=weakest_evidence(neutrals),
    )
    said += [sentence for _, own in fitted for sentence in assumptions_of(own, settings)]
    of_postures, implausible = posture_notices(motion, settings.convention)
    needed = {site: worn.sources[site] for site in motion.angle_sites}
    motion = replace(
        motion, doubts=(*dict.fromkeys(doubts_from(worn.recording.notices, needed)), *motion.doubts)
    )
    notices = (
        *(n for n in worn.recording.notices if n.site in (None, *MAIN_SITES, *worn.sources)),
        *doubted,
        *mirroring.with_other_cause((n for _, own in fitted for n in notices_of(own)), worn.sources),
        *_unmeasured(motion),
        *of_postures,
    )
    if implausible:
        motion = replace(motion, doubts=(*motion.doubts, "the angles are beyond what a back can do"))
    assumptions = (*worn.recording.assumptions, *said, *_measured_between(motion))
    return replace(
        motion, assumptions=tuple(dict.fromkeys(assumptions)), notices=tuple(dict.fromkeys(notices))
    )


def _oriented(recording: Recording, settings: AngleSettings, sites: Collection[str] | None) -> Oriented:
    """The wanted sensors evenly sampled, screened and with quaternions; a thigh comes along for activity."""
    paired = [site for pair in (settings.pairs or {}).values() for site in pair]
    for site in (*paired, *({*settings.forward, *settings.up, *settings.reverse_acc} - set(MAIN_SITES))):
        recording.sensor(site)  # a misspelt site must not pass as if it had been applied
    main = main_sites(recording.sensors)
    if not main and any(site.startswith("upper_arm") for site in recording.sensors):
        raise InputError(
            "there is a sensor on an upper arm, but none on the trunk",
            "An arm is rated only beside the trunk, whose sensor shows when the person is upright, "
            "walking or lying. Record with one on the back too.",
            recording.name,
        )
    if not main:
        recording.sensor("thorax")
    wanted = in_order({*main, *paired, *(s for s in recording.sensors if sites is None or s in sites)})
    sensors = {site: recording.sensors[site] for site in (*wanted, *activity_sites(recording.sensors))}
    # --forward answers the reader's doubt about a sensor on the chest.
    notices = tuple(
        n for n in recording.notices if not (n.code == "front-sensor" and n.site in settings.forward)
    )
    assumed, doubted = unchecked_quaternions(recording)
    chosen = replace(
        recording,
        sensors=sensors,
        assumptions=(*recording.assumptions, *assumed),
        notices=(*notices, *doubted),
    )
    even = screen(regularise(mirroring.with_reversed_acc(chosen, settings.reverse_acc), settings.max_gap_s))

    def usable(site: str) -> bool:
        sensor = even.sensors[site]
        required = site in (*main, *paired) or orientation_source(sensor, settings) not in (None, "gyroscope")
        return site == main[-1] or (required and bool(usable_rows(sensor, len(even.time_s)).any()))

    oriented = orient(even, settings, filter(usable, wanted))  # the notices say why one is not
    highest = oriented.recording.sensors[main[-1]].quaternion
    if highest is None or not finite_rows(highest).any():
        reasons = "; ".join(
            dict.fromkeys(n.message for n in oriented.recording.notices if n.site == main[-1])
        )
        raise InputError(
            f"the {main[-1]} sensor has no usable data ({reasons})", "Check the sensor.", recording.name
        )
    return oriented


def _worn(oriented: Oriented, settings: AngleSettings) -> tuple[Oriented, Activity]:
    """The activities, and the sensors without the time in which it is unknown how they sat on the body."""
    recording = oriented.recording
    activity = find_activity(recording, settings.forward)
    sensors, notices, time_s = dict(recording.sensors), list(recording.notices), recording.time_s
    for site, unworn in activity.unworn.items():
        if unworn.any():
            rows = activity.at_rows(unworn, np.arange(len(time_s)))
            sensors[site] = blank(sensors[site], rows)
            notices += span_notices(
                "came_off", "not worn, or being put on or taken off; left out", site, spans_s(rows, time_s)
            )
    for slip in (fitting.slip for fitting in activity.fittings if fitting.slip):
        first, stop = (
            min(activity.row(second), len(time_s) - 1) for second in (slip.seconds.start, slip.seconds.stop)
        )
        sensors[slip.site] = blank(sensors[slip.site], (time_s >= time_s[first]) & (time_s < time_s[stop]))
        message = f"slipped by about {slip.shift_deg:.0f} degrees; left out, then calibrated anew"
        notices.append(Notice("slipped", message, slip.site, float(time_s[first]), float(time_s[stop])))
    return replace(oriented, recording=replace(recording, sensors=sensors, notices=tuple(notices))), activity


def _calibrated(
    scenes: Sequence[Scene], settings: AngleSettings, earlier: Calibration | None
) -> list[tuple[Scene, Calibration]]:
    """A given neutral pose holds for the fitting that it lies in, and a separate one for the first."""
    starts_s = [scene.recording.time_s[0] for scene in scenes[1:]]
    given = int(np.searchsorted(starts_s, np.mean(settings.neutral_s or -np.inf)))
    fitted = []
    for index, scene in enumerate(scenes):
        own = settings if index == given else replace(settings, neutral_s=None)
        fitted.append(
            (scene, carry_over(earlier, scene, own) if earlier and not index else calibrate_scene(scene, own))
        )
    return fitted


def _from_separate(
    separate: Recording, worn: Oriented, settings: AngleSettings
) -> tuple[Calibration, list[Notice]]:
    main = main_sites(worn.sources)
    sensors = {site: separate.sensor(site) for site in worn.sources if site in (*main, *separate.sensors)}
    named = replace(
        settings,
        forward={s: a for s, a in settings.forward.items() if s in sensors},
        reverse_acc=tuple(s for s in settings.reverse_acc if s in sensors),
    )
    own, activity = _worn(_oriented(replace(separate, sensors=sensors), named, None), named)
    for site in set(main) - set(own.sources):
        raise InputError(f"the {site} sensor has no usable data", "Check the sensor.", separate.name)
    notices = [Notice(n.code, f"in the calibration recording, {n}") for n in own.recording.notices]
    return _calibrated(scenes_of(own, activity), named, None)[-1][1], notices


def _measured_between(motion: Motion) -> Iterator[str]:
    """Said wherever it is not the pelvis and the thorax."""
    main = main_sites(motion.segments)
    if main[-1] != "thorax":
        yield f"Inclination is that of the {back_in_words(main[-1])}, from the {main[-1]} sensor."
    for angle in POSTURES:
        if (pair := motion.pairs.get(angle, main)) != MAIN_SITES and motion.joint_of(angle):
            yield f"The {angle} angle is that of the {pair[1]} sensor against the {pair[0]} sensor."


def _unmeasured(motion: Motion) -> Iterator[Notice]:
    words = dict(zip(POSTURES, ("flexion", "lateral bending", "rotation"), strict=True))
    if missing := [words[angle] for angle in POSTURES if not motion.joint_of(angle)]:
        main = main_sites(motion.segments)
        absent = "sensor on the upper back" if "pelvis" in main else "pelvis sensor"
        reason = "an accelerometer alone gives no heading" if len(main) > 1 else f"there is no {absent}"
        yield Notice(
            "not_measured", f"{listed(missing)} {'are' if len(missing) > 1 else 'is'} not measured: {reason}"
        )
