"""From a recording to its activities: wear, then walking, then posture against that walking."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from trunkml.activity.decision import classify, movements, postures
from trunkml.activity.fittings import Fitting, find_fittings
from trunkml.activity.lying import lying_seconds
from trunkml.activity.names import ACTIVITIES, CODES
from trunkml.activity.network import shipped_network
from trunkml.activity.seconds import Seconds, by_second
from trunkml.activity.wear import off_the_body, with_handling
from trunkml.arrays import BoolArray, FloatArray, IntArray, lasting, runs
from trunkml.cores import each
from trunkml.kinematics import rotations
from trunkml.recording import Recording
from trunkml.sites import THIGHS, default_forward, main_sites

LONG_GAP_S = 7200
STEADY_DEG, STEADY_S = 6.0, 4


@dataclass(frozen=True, eq=False)
class Activity:
    """`codes` has an index into ACTIVITIES for each second; second k starts at row k * `rate_hz`.

    `unworn` marks, for each main sensor, the seconds off the body and those of putting on and taking off.
    """

    codes: IntArray
    rate_hz: float
    unworn: Mapping[str, BoolArray]
    fittings: tuple[Fitting, ...]

    def among(self, *names: str) -> BoolArray:
        return np.isin(self.codes, [CODES[name] for name in names])

    def row(self, second: int) -> int:
        return int(np.ceil(second * self.rate_hz - 1e-6))

    def at_rows(self, values: np.ndarray, rows: IntArray) -> np.ndarray:
        """A value per second, for each of these rows."""
        return values.take((rows / self.rate_hz + 1e-9).astype(np.intp), mode="clip")

    def table(self, time_s: FloatArray) -> pd.DataFrame:
        """`start_s, end_s, activity` for the recording's rows. A gap in time is `unknown`."""
        codes, step_s = self.at_rows(self.codes, np.arange(len(time_s))), 1 / self.rate_hz
        codes[:-1][np.diff(time_s) > 1.9 * step_s] = CODES["unknown"]
        starts = np.flatnonzero(np.diff(codes, prepend=-1))
        edges_s = np.append(time_s[starts], time_s[-1] + step_s)
        names = np.array(ACTIVITIES)[codes[starts]]
        return pd.DataFrame({"start_s": edges_s[:-1], "end_s": edges_s[1:], "activity": names})


def activity_sites(sites: Collection[str]) -> tuple[str, ...]:
    """The sensors that activities are read from: the main ones and a thigh."""
    return (*main_sites(sites), *[site for site in THIGHS if site in sites][:1])


def find_activity(recording: Recording, forward: Mapping[str, str] | None = None) -> Activity:
    """For an evenly sampled recording. `forward` names the axes that point through the skin, if known."""
    sites, rate_hz = activity_sites(recording.sensors), recording.rate_hz
    found = each(lambda site: by_second(recording.sensors[site], rate_hz), sites, len(recording.time_s))
    sensors = {site: sensor for site, sensor in zip(sites, found, strict=True) if sensor}
    trunk = {site: sensors[site] for site in main_sites(sensors)}
    faces = {site: _face(recording, site, forward or {}) for site in trunk}
    off, network = off_the_body(trunk, faces), shipped_network()
    leader, highest = _leader(trunk, off), list(trunk)[-1]

    moved = movements(sensors, leader, network)
    walking = classify(sensors[leader], leader, moved, network) == CODES["walking"]
    unworn = {site: with_handling(sensor, faces[site], off[site], walking) for site, sensor in trunk.items()}
    # Only a steady walk shows upright and forward.
    for site, sensor in trunk.items():
        walking &= ~sensor.known | (~unworn[site] & (sensor.moved_deg < STEADY_DEG))
    fittings = find_fittings(
        sensors, lasting(walking & sensors[leader].known, STEADY_S), _refitted(recording, off)
    )

    codes = classify(sensors[leader], leader, moved | postures(sensors, leader, fittings), network)
    codes[~sensors[leader].known | unworn[leader] | ~sensors[highest].known] = CODES["unknown"]
    # By the highest sensor, since a slouch in an armchair lays the pelvis nearly flat.
    worn = replace(sensors[highest], known=sensors[highest].known & ~unworn[highest])
    for fitting in fittings:
        lying = lying_seconds(worn[fitting.seconds], highest, faces[highest], fitting.walked.get(highest))
        codes[fitting.seconds][lying] = CODES["lying"]
    codes[unworn[highest]] = CODES["not_worn"]
    return Activity(codes.astype(np.int8), recording.rate_hz, unworn, tuple(fittings))


def _face(recording: Recording, site: str, forward: Mapping[str, str]) -> FloatArray:
    return rotations.axis_vector(forward.get(site, default_forward(site, recording.sensors[site].anatomical)))


def _leader(trunk: Mapping[str, Seconds], off: Mapping[str, BoolArray]) -> str:
    """The lower back shows sitting and steps best, if its accelerometer was there throughout."""
    present = {s: (sensor.known & ~off[s]).sum() * (sensor.acc_g is not None) for s, sensor in trunk.items()}
    lowest, highest = next(iter(trunk)), list(trunk)[-1]
    return lowest if present[lowest] > 0.9 * present[highest] else highest


def _refitted(recording: Recording, off: Mapping[str, BoolArray]) -> IntArray:
    """The seconds at which the sensors come back from a table, or from a long gap."""
    after_gaps = (np.flatnonzero(np.diff(recording.time_s) > LONG_GAP_S) + 1) / recording.rate_hz
    return np.union1d(runs(np.any(list(off.values()), axis=0))[:, 1], after_gaps.round()).astype(int)
