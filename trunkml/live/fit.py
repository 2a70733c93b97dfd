"""How the sensors sit on the body: set by a neutral pose, refined by the movement after it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.calibration.bends import find_bends
from trunkml.kinematics.calibration.facing import Facing, facing_from_bends
from trunkml.kinematics.calibration.mounting import Mounting, mounted, mounted_in
from trunkml.kinematics.calibration.yaw import refined_mountings
from trunkml.kinematics.heading.shared_motion import shared_motion
from trunkml.kinematics.motion import Segment
from trunkml.kinematics.orientation.sources import Source
from trunkml.kinematics.outline import Outline, Track, outline_of
from trunkml.live import drift
from trunkml.live.blocks import GAP_S, resampled, rows_of
from trunkml.live.few_rows import turned
from trunkml.live.neutral import Neutral
from trunkml.recording import Recording
from trunkml.settings import AngleSettings
from trunkml.sites import main_sites

OPENING_S = 300.0
# Each look at the opening goes through all of it, so they get rarer as it grows.
LOOK_AGAIN_AFTER = 1.15
EVEN_HZ = 50
# After a longer gap the twist from before it says nothing.
SAME_TWIST_S = 2.0
RESTART_ERROR_DEG = 10.0
JUMP_DEG = 50.0
UNCONFIRMED_S = 300.0
# Notices with this code hold only until the next review, as further bends may settle them.
FACING = "facing"
# A neutral pose that was taken in a bend shows as leaning back.
BACKWARD_DEG, BACKWARD_S = 20.0, 10.0


class Fit:
    """Every sensor that had data in the neutral pose. Headings are those of the lowest main one."""

    def __init__(
        self,
        neutral: Neutral,
        facings: Mapping[str, Facing],
        sources: Mapping[str, Source],
        settings: AngleSettings,
    ) -> None:
        self.neutral, self._sources, self._settings = neutral, sources, settings
        self.start_s = start_s = neutral.span_s[1]
        self.main = main_sites(facings)
        self._facings = facings
        self._nominal = {
            site: mounted_in(neutral.poses[site].quaternion, own.forward) for site, own in facings.items()
        }
        self._mount(self._nominal)
        base = self.main[0]
        self.drifts = {
            site: drift.Drift(start_s, "fusion" in (sources[base], sources[site]))
            for site in facings
            if site != base and "accelerometer" not in (sources[base], sources[site])
        }
        # For each followed sensor, the last row that it had together with the lowest one.
        self._paired_s = dict.fromkeys(self.drifts, start_s)
        self._paired: dict[str, tuple[Recording, int]] = {}
        self._facing_notices: list[Notice] = []
        self._opening: list[Outline] = []
        self._looked_s = self._backward_s = 0.0

    def _mount(self, mountings: Mapping[str, Mounting]) -> None:
        """Mounting is linear in the quaternion, and on a few rows a matrix has far less overhead."""
        self.mountings = mountings
        self._matrices = {
            site: rotations.remount(np.eye(4), own.rotation, -own.heading_rad)
            for site, own in mountings.items()
        }

    def segments(self, block: Recording) -> dict[str, Segment]:
        segments = {}
        for site, mounting in self.mountings.items():
            sensor = block.sensors[site]
            assert sensor.quaternion is not None
            orientation: FloatArray = sensor.quaternion @ self._matrices[site]
            if site in self.drifts:
                orientation = turned(orientation, -self.drifts[site].at_rad(block.time_s))
            has_heading = self._sources[site] != "accelerometer"
            segments[site] = Segment(
                orientation, mounting.rotation, sensor, has_heading, mounting.own_yaw_rad
            )
        return segments

    def returns(self, block: Recording) -> dict[str, int]:
        """For each followed sensor, the first row in which it and the lowest one are back after a gap."""
        found = {}
        for site in self.drifts:
            rows = self._paired_rows(block, site)
            times_s = np.concatenate([[self._paired_s[site]], block.time_s[rows]])
            back = times_s[1:] - times_s[:-1] > GAP_S
            if back.any():
                found[site] = int(rows[back.argmax()])
        return found

    def passed(self, block: Recording) -> None:
        for site in self.drifts:
            if len(rows := self._paired_rows(block, site)):
                self._paired_s[site], self._paired[site] = float(block.time_s[rows[-1]]), (block, rows[-1])

    def _paired_rows(self, block: Recording, site: str) -> np.ndarray:
        lower, upper = block.sensors[self.main[0]].quaternion, block.sensors[site].quaternion
        assert lower is not None and upper is not None
        return np.flatnonzero(np.isfinite(lower[:, 0] + upper[:, 0]))

    def rejoin(self, site: str, row: Recording) -> Iterator[Notice]:
        """Fusion starts in an arbitrary heading after a gap, and so does a device that was restarted."""
        span_s, twist_deg = (self._paired_s[site], float(row.time_s[0])), self._twist_deg(site, row, 0)
        self._paired_s[site], unseen = span_s[1], min(1.0, (span_s[1] - span_s[0]) / SAME_TWIST_S)
        if "fusion" in (self._sources[self.main[0]], self._sources[site]) or abs(twist_deg) > JUMP_DEG:
            before_deg = (
                self._twist_deg(site, *self._paired[site]) if unseen < 1 and site in self._paired else 0.0
            )
            self.drifts[site].restart(twist_deg - before_deg, RESTART_ERROR_DEG * unseen)
            message = "the heading was lost in a gap, so rotation is unsure until the next neutral pose"
            yield Notice("heading", message, site)
        elif unseen == 1:
            self.drifts[site].restart(0.0, RESTART_ERROR_DEG)

    def _twist_deg(self, site: str, block: Recording, row: int) -> float:
        segments = self.segments(rows_of(block, slice(row, row + 1)))
        lower_rad, upper_rad = (
            rotations.twist_rad(segments[own].orientation) for own in (self.main[0], site)
        )
        return float(np.degrees(rotations.wrap_rad(upper_rad - lower_rad))[0])

    def bias_changed(self, site: str, change_rads: FloatArray) -> None:
        up = rotations.up_in_own_axes(self.neutral.poses[site].quaternion)
        for followed, own in self.drifts.items():
            if site in (followed, self.main[0]):
                own.doubt_rate(60 * float(np.degrees(change_rads @ up)))

    def review(self, recent: Recording, end_s: float) -> Iterator[Notice]:
        """Learn from the block that ends here."""
        rows = round(drift.BLOCK_S * EVEN_HZ)
        # A tenth of a second earlier, so that a sample follows the last even row.
        outline = outline_of(resampled(recent, end_s - 0.1 + np.arange(-rows, 0) / EVEN_HZ))
        base, tracks = self.main[0], dict(outline.tracks)
        for site, own in self.drifts.items():
            tracks[site] = tracks[site].turned(-own.at_rad(outline.time_s))
            pair = mounted(replace(outline, tracks={base: tracks[base], site: tracks[site]}), self.mountings)
            if self._settings.correct_drift:
                own.observe(pair)
        yield from self._doubts(mounted(outline.only(self.main[-1]), self.mountings).upper, end_s)
        self._follow_opening(replace(outline, tracks=tracks), end_s - self.start_s)
        yield from self._facing_notices

    def _follow_opening(self, outline: Outline, elapsed_s: float) -> None:
        if elapsed_s > OPENING_S:
            self._opening.clear()
            return
        sites = self.main if self.main[-1] in self.drifts else self.main[-1:]
        self._opening.append(outline.only(*sites))
        if elapsed_s >= LOOK_AGAIN_AFTER * self._looked_s:
            self._looked_s, self._opening = elapsed_s, [_joined(self._opening)]
            self._look(self._opening[0])

    def _doubts(self, upper: Track, end_s: float) -> Iterator[Notice]:
        again = "stand upright and take the neutral pose again"
        for site, own in self.drifts.items():
            if own.was_lost:
                yield Notice("heading", f"its heading ran away, so rotation has been wrong; {again}", site)
            if self._settings.correct_drift and end_s - own.confirmed_s > UNCONFIRMED_S:
                yield Notice("drift", f"a twist has lasted for minutes, and may be drift; {again}", site)
        self._backward_s = (self._backward_s + drift.BLOCK_S) * (upper.tilt_deg.real < -BACKWARD_DEG).all()
        if self._backward_s >= BACKWARD_S:
            yield Notice("backward", f"it leans far back; if you do not, {again}", self.main[-1])

    def _look(self, opening: Outline) -> None:
        """Find where each sensor faces from the movement so far, by the steps of the offline path."""
        outline = mounted(opening, self._nominal)
        if np.isnan(outline.twist_rad).all():
            return
        shared, bends = shared_motion(outline) if outline.paired else None, find_bends(outline)
        mountings = dict(self._nominal)
        faced = facing_from_bends(outline, bends, shared, self._facings)
        self._facing_notices = [_facing_notice(site, own) for site, own in faced.items() if own.against]
        mountings |= {
            site: mountings[site].turned(np.pi) for site in faced if faced[site].basis == "movement"
        }
        if any(mountings[site] is not self._nominal[site] for site in outline.tracks):
            outline = mounted(opening, mountings)
            shared, bends = shared and shared_motion(outline), find_bends(outline)
        if self._settings.refine:
            mountings |= refined_mountings(outline, bends, shared, mountings)
        self._mount(mountings)


def _facing_notice(site: str, facing: Facing) -> Notice:
    """A reversed sign of the acceleration looks the same as a sensor that faces the other way."""
    if facing.basis == "movement":
        message = "the bends show that it faces the other way, so it was turned round; if left and right "
        return Notice(FACING, f"{message}are now swapped, give --reverse-acc {site}", site)
    return Notice(FACING, "it may face the other way; if bends show as backward, check --forward", site)


def _joined(outlines: list[Outline]) -> Outline:
    def whole(site: str, name: str) -> FloatArray:
        return np.concatenate([getattr(outline.tracks[site], name) for outline in outlines])

    tracks = {
        site: Track(
            whole(site, "orientation"), None if own.world_acc_ms2 is None else whole(site, "world_acc_ms2")
        )
        for site, own in outlines[0].tracks.items()
    }
    return replace(outlines[0], time_s=np.concatenate([own.time_s for own in outlines]), tracks=tracks)
