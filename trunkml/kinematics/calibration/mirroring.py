"""Acceleration with the reversed sign, which looks like a mirrored person with sensors turned round."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

from trunkml.errors import Notice
from trunkml.kinematics.calibration.facing import Facing
from trunkml.recording import Recording
from trunkml.sites import trunk_sites


def with_reversed_acc(recording: Recording, sites: Collection[str]) -> Recording:
    if not sites:
        return recording
    sensors, said = dict(recording.sensors), list(recording.assumptions)
    for site, sensor in recording.sensors.items():
        if site in sites and sensor.acc_ms2 is not None:
            sensors[site] = replace(sensor, acc_ms2=-sensor.acc_ms2)
            said.append(f"The sign of the {site} acceleration was reversed.")
    return replace(recording, sensors=sensors, assumptions=tuple(said))


def likely_reversed(notices: Iterable[Notice], facings: Mapping[str, Facing]) -> tuple[str, ...]:
    """Gravity that points down is a world with z down, unless the sensors then face backward."""
    sites = tuple(notice.site for notice in notices if notice.code == "gravity_down" and notice.site)
    known = [facings[site] for site in trunk_sites(sites) if site in facings]
    told = [facing for facing in known if facing.against or facing.sure]
    return sites if told and all(facing.against for facing in told) else ()


def reversal_notices(sites: Iterable[str]) -> list[Notice]:
    message = (
        "its acceleration points against the quaternion's up, and was taken to have the reversed sign, since "
        "the sensor would otherwise face backward; if it does, give --forward"
    )
    return [Notice("convention_corrected", message, site) for site in sites]


def with_other_cause(notices: Iterable[Notice], sources: Mapping[str, str]) -> Iterator[Notice]:
    """Where up comes from the accelerometer, a sensor that seems turned round may have the reversed sign."""
    for notice in notices:
        if notice.code in ("reversed", "maybe_reversed") and sources.get(notice.site or "") in (
            "fusion",
            "accelerometer",
        ):
            other = (
                "Acceleration with the reversed sign looks the same, and mirrors left and right: "
                f"for that, give --reverse-acc {notice.site}"
            )
            notice = replace(notice, message=f"{notice.message}. {other}")
        yield notice
