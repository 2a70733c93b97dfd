"""The signals that features are taken from, in groups. A channel is computed only when it is asked for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from trunkml.activity.seconds import apart_deg
from trunkml.arrays import FloatArray, row_norms
from trunkml.errors import InputError
from trunkml.features.settings import FeatureSettings, Part, part_name
from trunkml.kinematics import rotations
from trunkml.kinematics.angles import inclination_deg, joint_angles_deg, trunk_angles
from trunkml.kinematics.motion import Motion, Segment
from trunkml.recording import ANGLES
from trunkml.settings import POSTURES
from trunkml.sites import trunk_sites
from trunkml.wording import listed

Channel = Callable[[], FloatArray]
Channels = Iterator[tuple[str, Channel]]

# About the error of a well-calibrated angle: the span over which a class is in doubt.
MARGIN_WIDTH_DEG = 2.0
ONE_SENSOR_ANGLES = {"flexion_deg": "inclination_deg", "lateral_deg": "side_inclination_deg"}


@dataclass(frozen=True, eq=False)
class _Body:
    """The sensors that a group may use, and what its channels share."""

    motion: Motion
    settings: FeatureSettings
    # False for a group of one site that is not the highest: its tilt is not "the" inclination.
    whole: bool = True

    @cached_property
    def angles(self) -> pd.DataFrame:
        return trunk_angles(self.motion, self.settings.convention)

    @property
    def measured_angles(self) -> list[str]:
        if not (self.whole and self.motion.inclination_site):
            return []
        missing = [f"{posture}_deg" for posture in POSTURES if not self.motion.joint_of(posture)]
        return [angle for angle in ANGLES if angle not in missing]

    @property
    def further_joints(self) -> dict[str, tuple[Segment, Segment]]:
        """Each sensor on the spine between the two main ones, against the lowest."""
        lowest, *between = trunk_sites(self.motion.segments)[:-1] or [""]
        return {site: joint for site in between if (joint := self.motion.between((lowest, site)))}

    def angle(self, name: str) -> FloatArray:
        return self.angles[name].to_numpy()


def _columns(pattern: str, names: Sequence[str], compute: Callable[[], FloatArray]) -> Channels:
    """A channel per column of an array that is computed at most once."""
    shared = cache(compute)

    def column(index: int) -> FloatArray:
        return shared()[:, index]

    for index, name in enumerate(names):
        yield pattern.format(name), partial(column, index)


def margins(body: _Body) -> Channels:
    """How far each posture's angle is past its threshold, saturating on both sides.

    Folding makes left and right one class, and saturation keeps a deep bend from pulling its class mean,
    and with it the boundary, away from the threshold. `below` and `above` are centred one width to either
    side, so that a linear classifier can move the boundary when the sensors over- or under-read.
    """
    thresholds = body.settings.thresholds

    def margin(posture: str, column: str, shift: int) -> FloatArray:
        size = body.angle(column) if posture == "flexion" else np.abs(body.angle(column))
        return np.tanh((size - thresholds.limit_deg(posture)) / MARGIN_WIDTH_DEG - shift)

    for posture in POSTURES:
        column = thresholds.angle_column(posture)
        column = column if column in body.measured_angles else ONE_SENSOR_ANGLES.get(column, column)
        if column in body.measured_angles:
            for suffix, shift in (("", 0), ("_below", -1), ("_above", 1)):
                yield column.replace("_deg", f"_margin{suffix}"), partial(margin, posture, column, shift)


def angles(body: _Body) -> Channels:
    """The five angles, the tilt of every other sensor, and the angles of the joints between."""

    def joint_deg(lower: Segment, upper: Segment) -> FloatArray:
        return joint_angles_deg(
            rotations.relative(lower.orientation, upper.orientation), body.settings.convention
        )

    # A pelvis's tilt goes by its own name even when it is the only one.
    named = body.measured_angles if body.motion.inclination_site != "pelvis" else []
    for name in named:
        yield name, partial(body.angle, name)
    for site, segment in body.motion.segments.items():
        if not (named and site == body.motion.inclination_site):
            tilt = partial(inclination_deg, segment.orientation)
            yield from _columns(site + "_{}_deg", ("inclination", "side_inclination"), tilt)
    for site, joint in body.further_joints.items():
        yield from _columns(site + "_{}_deg", POSTURES, partial(joint_deg, *joint))


def _relative(lower: FloatArray, upper: FloatArray) -> FloatArray:
    return rotations.positive(rotations.relative(lower, upper))


def relative_quaternion(body: _Body) -> Channels:
    if body.motion.joint:
        yield from _columns(
            "relative_q{}", "wxyz", partial(_relative, *(s.orientation for s in body.motion.joint))
        )
    for site, joint in body.further_joints.items():
        yield from _columns(
            site + "_relative_q{}", "wxyz", partial(_relative, *(s.orientation for s in joint))
        )


def raw_quaternion(body: _Body) -> Channels:
    """One sensor against the other, with no calibration and no common heading."""
    if body.motion.joint:
        lower, upper = (np.asarray(segment.sensor.quaternion) for segment in body.motion.joint)
        yield from _columns("raw_q{}", "wxyz", partial(_relative, lower, upper))


def angular_velocity(body: _Body) -> Channels:
    """From the orientations, so that it needs no gyroscope."""

    def velocity_dps(*segments: Segment) -> FloatArray:
        first, *others = (segment.orientation for segment in segments)
        orientation = rotations.relative(first, *others) if others else first
        return np.degrees(rotations.angular_velocity(orientation, body.motion.rate_hz))

    for site, segment in body.motion.segments.items():
        if segment.has_heading:
            yield from _columns(site + "_velocity_{}_dps", "xyz", partial(velocity_dps, segment))
    if body.motion.joint:
        yield from _columns("relative_velocity_{}_dps", "xyz", partial(velocity_dps, *body.motion.joint))


def accelerometers(body: _Body) -> Channels:
    if body.settings.axes == "sensor":
        yield from raw_accelerometers(body)
        return
    for site, segment in body.motion.segments.items():
        if segment.sensor.acc_ms2 is not None:
            yield from _columns(site + "_acc_{}_ms2", "xyz", partial(getattr, segment, "acc_ms2"))


def raw_accelerometers(body: _Body) -> Channels:
    for site, segment in body.motion.segments.items():
        if segment.sensor.acc_ms2 is not None:
            yield from _columns(site + "_raw_acc_{}_ms2", "xyz", partial(getattr, segment.sensor, "acc_ms2"))


def gyroscopes(body: _Body) -> Channels:
    own_axes = body.settings.axes == "sensor"

    def gyr_dps(segment: Segment) -> FloatArray:
        return np.degrees(np.asarray((segment.sensor if own_axes else segment).gyr_rads))

    for site, segment in body.motion.segments.items():
        if segment.sensor.gyr_rads is not None:
            yield from _columns(site + "_raw" * own_axes + "_gyr_{}_dps", "xyz", partial(gyr_dps, segment))


def magnitudes(body: _Body) -> Channels:
    """The lengths of the vectors, which are the same however a sensor is mounted."""

    def length(vectors: FloatArray, factor: float = 1.0) -> FloatArray:
        return factor * row_norms(vectors)

    for site, segment in body.motion.segments.items():
        if segment.sensor.acc_ms2 is not None:
            yield f"{site}_acc_norm_ms2", partial(length, segment.sensor.acc_ms2)
        if segment.sensor.gyr_rads is not None:
            yield f"{site}_gyr_norm_dps", partial(length, segment.sensor.gyr_rads, np.degrees(1.0))


def walking_tilt(body: _Body) -> Channels:
    """How far each sensor is tilted from its mean in the person's walking. It needs no mounting."""
    activity = body.motion.activity
    if activity is None:
        return
    walking = activity.at_rows(activity.among("walking"), np.arange(len(body.motion.time_s)))

    def tilt_deg(segment: Segment) -> FloatArray:
        up = rotations.up_in_own_axes(np.asarray(segment.sensor.quaternion))
        return apart_deg(up, rotations.normalise(np.nanmean(up[walking], axis=0)))

    for site, segment in body.motion.segments.items():
        if np.isfinite(segment.orientation[walking, 0]).any():
            yield f"{site}_walking_tilt_deg", partial(tilt_deg, segment)


# What these give is only as good as the neutral pose.
CALIBRATED = ("margins", "angles", "relative_quaternion", "angular_velocity")
BUILT_IN = {
    group.__name__: group
    for group in (
        *(margins, angles, relative_quaternion, angular_velocity, accelerometers, gyroscopes),
        *(magnitudes, walking_tilt, raw_quaternion, raw_accelerometers),
    )
}


def _own_channels(group: Callable[[Motion], dict[str, FloatArray]], motion: Motion) -> Channels:
    for name, values in group(motion).items():
        if np.shape(values) != motion.time_s.shape:
            raise InputError(
                f"the channel {name} of {part_name(group)} has shape {np.shape(values)}",
                "Return one value per row of motion.time_s.",
            )
        yield str(name), partial(np.asarray, values, dtype=float)


def _only(motion: Motion, sites: Sequence[str]) -> Motion:
    for site in sites:
        if site not in motion.segments:
            raise InputError(
                f"no {site} sensor (found: {', '.join(motion.segments) or 'none'}), "
                f"but the model uses {listed(sites)}",
                "Add that sensor, or use a model trained with --sites on the sensors you have.",
                motion.name,
            )
    if list(sites) == list(motion.segments):
        return motion  # with the angles that it has already computed
    return replace(motion, segments={site: motion.segments[site] for site in sites})


def as_the_model_sees(motion: Motion, settings: FeatureSettings) -> Motion:
    """With the model's sensors alone, and its pairs."""
    pairs = dict(settings.pairs)
    return _only(motion if motion.pairs == pairs else replace(motion, pairs=pairs), settings.sites)


def channel_groups(motion: Motion, settings: FeatureSettings) -> dict[Part, dict[str, Channel]]:
    """The channels of each group that this motion's sensors can give. `GROUP:SITE` means one site's."""
    body = _Body(as_the_model_sees(motion, settings), settings)
    groups: dict[Part, dict[str, Channel]] = {}
    for group in settings.channels:
        if isinstance(group, str):
            name, _, site = group.partition(":")
            part = (
                _Body(_only(body.motion, [site]), settings, site == body.motion.inclination_site)
                if site
                else body
            )
            groups[group] = (
                {} if settings.axes == "sensor" and name in CALIBRATED else dict(BUILT_IN[name](part))
            )
        else:
            groups[group] = dict(_own_channels(group, body.motion))
    return groups
