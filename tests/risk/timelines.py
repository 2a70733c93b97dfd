"""Constructed timelines of angles, whose answers can be worked out on paper."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from trunkml.kinematics import rotations
from trunkml.kinematics.angles import from_tilt_twist_deg
from trunkml.recording import ANGLES, GRAVITY_MS2, RELATIVE_ANGLES, Recording, Sensor
from trunkml.risk.analysis import analyse
from trunkml.risk.rules.assessment import load_assessment
from trunkml.risk.rules.limits import load_rules
from trunkml.risk.settings import RiskSettings
from trunkml.settings import AngleSettings

RATE_HZ = 50
FIXTURES = Path(__file__).parent / "fixtures"
ASSESSMENT = FIXTURES / "assessment_v1.toml"
PLAIN = AngleSettings(neutral_s=(0, 2), refine=False, correct_drift=False)
GAP = dict.fromkeys((name.removesuffix("_deg") for name in ANGLES), np.nan)


def hold(seconds, **angles_deg):
    """One step of a timeline; the angles that are not named are zero."""
    return seconds, angles_deg


def steps(*parts, rate_hz=RATE_HZ):
    edges = np.rint(np.cumsum([0, *(seconds for seconds, _ in parts)]) * rate_hz).astype(int)
    columns = {
        name: np.repeat(
            [float(angles.get(name.removesuffix("_deg"), 0)) for _, angles in parts], np.diff(edges)
        )
        for name in ANGLES
    }
    return pd.DataFrame({"time_s": np.arange(edges[-1]) / rate_hz, **columns})


def curves(seconds, rate_hz=RATE_HZ, **functions):
    table = steps(hold(seconds), rate_hz=rate_hz)
    return table.assign(**{f"{name}_deg": f(table["time_s"].to_numpy()) for name, f in functions.items()})


def repeated(count, over_s, **angles_deg):
    """Evenly spread movements of one second each."""
    return [hold(over_s / count - 1), hold(1, **angles_deg)] * count


def thorax_only(table):
    return table.assign(**dict.fromkeys(RELATIVE_ANGLES, np.nan))


def task_table(*rows):
    return pd.DataFrame(rows, columns=["start_s", "end_s", "task"])


def activity_table(*rows):
    return pd.DataFrame(rows, columns=["start_s", "end_s", "activity"])


def rated(table, rate_hz=RATE_HZ, tasks=None, activities=None, doubt_deg=0.0, **options):
    settings = RiskSettings(**options)
    rules = load_rules(settings.rules, settings.backward_margin_deg)
    assessment = load_assessment(settings.assessment)
    return analyse(
        table,
        rate_hz,
        rules,
        assessment=assessment,
        tasks=tasks,
        settings=settings,
        activities=activities,
        doubt_deg=doubt_deg,
    )


def verdict(analysis, rule, task=None):
    [found] = [verdict for verdict in analysis.verdicts if (verdict.id, verdict.task) == (rule, task)]
    return found


def worn(table, sites=("pelvis", "thorax")):
    """A recording with an upright pelvis and a thorax that follows the table's three relative angles."""
    thorax = from_tilt_twist_deg(table[list(RELATIVE_ANGLES)].to_numpy())
    quaternions = {"thorax": thorax, "pelvis": thorax * 0 + rotations.IDENTITY}
    sensors = {site: Sensor(quaternion=quaternions[site], anatomical=True) for site in sites}
    return Recording(table["time_s"].to_numpy(), sensors, name="constructed")


def with_arm(recording, elevation_deg, signal="acc_ms2", seed=0):
    """An arm raised in a plane that keeps turning, with the sensor on it any way round."""
    rng, plane = np.random.default_rng(seed), recording.time_s / 3
    axes = np.column_stack([np.cos(plane), np.sin(plane), 0 * plane])
    sensor = Rotation.from_rotvec(axes * np.radians(elevation_deg)[:, None]) * Rotation.random(
        random_state=seed
    )
    signals = {
        "acc_ms2": sensor.inv().apply([0, 0, GRAVITY_MS2]) + rng.normal(0, 0.02, axes.shape),
        "quaternion": sensor.as_quat()[:, [3, 0, 1, 2]],
    }
    return replace(
        recording, sensors={**recording.sensors, "upper_arm_left": Sensor(**{signal: signals[signal]})}
    )


def reaches(time_s):
    return 75 - 75 * np.cos(np.maximum(time_s - 3, 0))
