from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from trunkml.errors import InputError
from trunkml.features import channels
from trunkml.features.settings import CHANNEL_GROUPS
from trunkml.features.table import feature_table
from trunkml.kinematics.motion import Motion, Segment
from trunkml.kinematics.rotations import IDENTITY
from trunkml.learning.settings import TrainSettings
from trunkml.recording import Sensor


def bending(rate_hz=50, axis="y", gap_s=None, hum_hz=0):
    """The thorax turns at 10 degrees a second from -20 degrees, above a still pelvis."""
    time_s = np.arange(4 * rate_hz) / rate_hz
    thorax = Rotation.from_euler(axis, 10 * time_s[:, None] - 20, degrees=True).as_quat(scalar_first=True)
    acc = np.outer(np.sin(2 * np.pi * hum_hz * time_s), [1, 0, 0])
    gyr = np.tile([0, np.radians(10), 0], (len(time_s), 1))
    if gap_s:
        thorax[(gap_s[0] <= time_s) & (time_s < gap_s[1])] = np.nan
    paths = {"pelvis": np.tile(IDENTITY, (len(time_s), 1)), "thorax": thorax}
    return Motion(time_s, rate_hz, {s: Segment(q, IDENTITY, Sensor(q, acc, gyr)) for s, q in paths.items()})


def table(motion, columns=None, **options):
    options = {"sites": list(motion.segments), "features": ["centre", "slope"], **options}
    found = feature_table(motion, TrainSettings(**options).recipe("postures", "tilt-twist").features, columns)
    return pd.DataFrame(found.values, found.time_s, found.columns)


def test_every_group_against_the_closed_form():
    assert set(channels.BUILT_IN) == set(CHANNEL_GROUPS)
    found = table(bending(), channels=CHANNEL_GROUPS)
    angle = 10 * found.index.to_numpy() - 20
    expected = {
        "flexion_deg__centre": angle,
        "inclination_deg__slope": 10,
        "pelvis_inclination_deg__centre": 0,
        "flexion_margin__centre": np.tanh((angle - 10) / 2),
        "flexion_margin_above__centre": np.tanh((angle - 12) / 2),
        "relative_qy__centre": np.sin(np.radians(angle / 2)),
        "raw_qw__centre": np.cos(np.radians(angle / 2)),
        "relative_velocity_y_dps__centre": 10,
        "pelvis_velocity_y_dps__centre": 0,
        "thorax_gyr_y_dps__centre": 10,
        "thorax_raw_acc_x_ms2__centre": 0,
    }
    for column, values in expected.items():
        np.testing.assert_allclose(found[column], values, atol=2e-3, err_msg=column)


@pytest.mark.parametrize(("axis", "posture"), [("x", "lateral"), ("z", "rotation")])
def test_margins_fold_left_and_right(axis, posture):
    margin = table(bending(axis=axis))[f"{posture}_margin__centre"]
    assert ((margin > 0) == (np.abs(10 * margin.index - 20) > 10)).all()


@pytest.mark.parametrize("rate_hz", [25, 60, 128, 240])
def test_other_rates_are_resampled_and_gaps_stay_gaps(rate_hz):
    found = table(bending(rate_hz, gap_s=(2, 2.4)), features=["centre", "wl"])
    assert not ((found.index > 1.92) & (found.index < 2.48)).any()
    assert len(found) >= 32
    np.testing.assert_allclose(found["flexion_deg__centre"], 10 * found.index - 20, atol=1e-6)
    np.testing.assert_allclose(found["flexion_deg__wl"], 1.8, atol=0.06)


def test_vibration_over_the_models_rate_does_not_fold_into_it():
    found = table(bending(400, hum_hz=48), channels=["accelerometers"], features=["rms"])
    assert found["thorax_acc_x_ms2__rms"].iloc[1:-1].max() < 0.05


def test_only_the_named_columns_are_computed(monkeypatch):
    whole = table(bending(), channels=CHANNEL_GROUPS)
    monkeypatch.setattr(channels, "trunk_angles", None)
    part = table(bending(), ["relative_qy__slope"], channels=CHANNEL_GROUPS)
    pd.testing.assert_frame_equal(part, whole[["relative_qy__slope"]])


def test_a_group_can_be_one_sites():
    found = table(bending(), channels=["gyroscopes:pelvis"], features=["mean"])
    assert list(found) == [f"pelvis_gyr_{axis}_dps__mean" for axis in "xyz"]


def test_one_sensor_has_margins_of_inclination_and_no_relative_channels():
    names = {
        column.partition("_margin")[0] for column in table(bending(), sites=["thorax"], channels=["margins"])
    }
    assert names == {"inclination", "side_inclination"}


def test_a_missing_sample_empties_every_feature_of_its_windows():
    motion = bending()
    motion.segments["thorax"].sensor.acc_ms2[52] = np.nan
    found = table(motion, channels=["raw_accelerometers:thorax"], features=["ssc", "centre"])
    assert found.isna().all(axis=1).sum() == found.isna().any(axis=1).sum() == 2


def test_a_missing_sensor_or_signal_is_refused():
    motion = bending()
    thorax = replace(motion.segments["thorax"], sensor=Sensor(motion.segments["thorax"].orientation))
    with pytest.raises(InputError, match="no pelvis sensor"):
        table(replace(motion, segments={"thorax": thorax}), sites=["pelvis", "thorax"])
    with pytest.raises(InputError, match="needs the channel thorax_acc_x_ms2"):
        table(
            replace(motion, segments={"thorax": thorax}),
            ["thorax_acc_x_ms2__centre"],
            channels=["accelerometers"],
        )
