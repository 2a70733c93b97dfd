"""The curves of one rise, from the sensor or from a reference, and the measures that are read off them."""

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.clinical.rises.detection import CUTOFF_HZ, Rise, Track
from trunkml.clinical.rises.moments import Moments
from trunkml.clinical.shared.signals import derivative, first_row, last_row, low_pass
from trunkml.kinematics import rotations
from trunkml.kinematics.angles import joint_angles_deg

DIRECTIONS = ("forward", "sideways", "vertical")
CURVES = (
    *("flexion_deg", "flexion_velocity_dps", "forward_velocity_m_s", "vertical_velocity_m_s"),
    *("forward_m", "vertical_m", "lateral_deg", "rotation_deg", "sideways_velocity_m_s", "sideways_m"),
    *("forward_acc_ms2", "vertical_acc_ms2", "sideways_acc_ms2"),
)
CROOKED_DEG = 25.0
SAT_DOWN_SHARE, SINKING_M_S = 0.7, 0.02


def facings_rad(rises: list[Rise], track: Track, forward: FloatArray) -> tuple[FloatArray, float]:
    """The way the person faces before each rise, and by how many degrees `forward` had to be turned for it.

    The direction of travel will not do for angles: integrated twice, it is often 30 degrees off, which
    would turn half of the flexion into lateral bending. The sensor's own axis stands unless the person's
    usual lean shows it to be crooked, since the lean alone would hide leaning to one side.
    """
    axes = rotations.rotate(track.orientation[[rise.first for rise in rises]], forward)
    own_rad = np.arctan2(axes[:, 1], axes[:, 0])
    leans = []
    for rise in rises:
        deepest = rise.first + int(rise.flexion_deg[: rise.top].argmax())
        about_x, about_y, _ = track.gyr_rads[rise.first : deepest + 1].sum(axis=0)
        leans.append(complex(about_y, -about_x))
    # Squared, forwards and backwards count alike, and a deep lean counts for more.
    crooked_rad = np.angle(np.sum((np.array(leans) * np.exp(-1j * own_rad)) ** 2)) / 2
    crooked_rad *= abs(crooked_rad) > np.radians(CROOKED_DEG)
    own_rad += crooked_rad
    backwards = np.cos(own_rad - [rise.heading_rad for rise in rises]) < 0
    return own_rad + np.pi * backwards, abs(float(np.degrees(crooked_rad)))


def sensor_curves(rise: Rise, moments: Moments, track: Track, facing_rad: float) -> pd.DataFrame:
    """From the rise's first row until the person starts to sit down again."""
    angles_deg = _angles_deg(track.orientation[rise.first : rise.first + len(rise.flexion_deg)], facing_rad)
    curves = _table(angles_deg, rise.position_m, rise.velocity_m_s, rise.acc_ms2, track.rate_hz)
    end, low = len(curves) - 1, rise.position_m[:, 2] < SAT_DOWN_SHARE * rise.height_m
    if low[moments.last :].any():
        end = last_row(
            rise.velocity_m_s[:, 2] > -SINKING_M_S, moments.last, first_row(low, moments.last, end)
        )
    return curves[list(CURVES)].iloc[: max(end, moments.last) + 1]


def marker_curves(
    position_m: FloatArray, orientation: FloatArray, rise: Rise, rate_hz: float
) -> pd.DataFrame:
    """The same from the pelvis of an optical system, on the rise's rows. Forward is its own travel."""
    position_m = low_pass(position_m, CUTOFF_HZ, rate_hz)
    travel = position_m[rise.top] - position_m[rise.start]
    position_m = rotations.rotate(rotations.about_vertical(-np.arctan2(travel[1], travel[0])), position_m)
    angles_deg = _angles_deg(orientation, float(rotations.twist_rad(orientation[rise.start])), rise.start)
    velocity = _rate_of(position_m, rate_hz)
    return _table(angles_deg, position_m, velocity, _rate_of(velocity, rate_hz), rate_hz)


def from_same_start(reference: pd.DataFrame, curves: pd.DataFrame, start: int) -> pd.DataFrame:
    """Angles and displacements count from the seat, so the reference's are moved to start where ours do."""
    zeroed = [name for name in reference if str(name).endswith(("_deg", "_m"))]
    return reference.assign(
        **{name: reference[name] - reference[name].iloc[start] + curves[name].iloc[start] for name in zeroed}
    )


def measures_of(curves: pd.DataFrame, rise: Rise, moments: Moments) -> dict[str, float]:
    """A measure whose curve is absent, or has a gap where it counts, is NaN."""
    values = {name: x.to_numpy() for name, x in curves.reindex(columns=list(CURVES)).items()}
    rising, during = slice(rise.start, rise.top), slice(rise.start, moments.last + 1)
    measures = {
        "rise_m": values["vertical_m"][rise.top],
        "flexion_range_deg": values["flexion_deg"][rising].max() - values["flexion_deg"][rise.start],
        "peak_flexion_velocity_dps": values["flexion_velocity_dps"][rising].max(),
    }
    for when in ("peak", "seat_off", "heel_strike"):
        for direction in DIRECTIONS[::2]:
            velocity, row = values[f"{direction}_velocity_m_s"], getattr(moments, when, None)
            value = velocity[during].max() if when == "peak" else np.nan if row is None else velocity[row]
            measures[f"{when}_{direction}_velocity_m_s"] = value
    return measures | {
        "lateral_range_deg": np.ptp(values["lateral_deg"][during]),
        "rotation_range_deg": np.ptp(values["rotation_deg"][during]),
        "sideways_range_m": np.ptp(values["sideways_m"][during]),
        "peak_sideways_velocity_m_s": np.abs(values["sideways_velocity_m_s"][during]).max(),
        # Until the top only, since the jolt of a heel strike would outdo the rise.
        **{f"peak_{way}_acc_ms2": values[f"{way}_acc_ms2"][rising].max() for way in DIRECTIONS[::2]},
    }


def _angles_deg(orientation: FloatArray, facing_rad: float, seated: int = 0) -> FloatArray:
    """Flexion, then lateral bending, then rotation since the seated pose."""
    facing = rotations.multiply(rotations.about_vertical(-facing_rad), orientation)
    return joint_angles_deg(rotations.multiply(facing, rotations.inverse(facing[seated])), "yxz")


def _rate_of(values: FloatArray, rate_hz: float) -> FloatArray:
    return low_pass(derivative(values, rate_hz), CUTOFF_HZ, rate_hz)


def _table(
    angles_deg: FloatArray, position: FloatArray, velocity: FloatArray, acc: FloatArray, rate_hz: float
) -> pd.DataFrame:
    names = [f"{way}_{unit}" for unit in ("m", "velocity_m_s", "acc_ms2") for way in DIRECTIONS]
    return pd.DataFrame(
        np.column_stack([angles_deg, _rate_of(angles_deg[:, 0], rate_hz), position, velocity, acc]),
        columns=["flexion_deg", "lateral_deg", "rotation_deg", "flexion_velocity_dps", *names],
    )
