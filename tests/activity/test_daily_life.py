"""Simulated days, whose activities are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import trunkml
from tests.kinematics.rig import hold, measure, protocol, record, slip
from trunkml.recording import ANGLES, Recording, Sensor, changed


@cache
def day(person=1):
    return trunkml.simulate_trial("daily_life", person, duration_s=600, rate_hz=25)


def each_second(activities, duration_s):
    return activities["activity"].to_numpy()[
        np.searchsorted(activities["end_s"], np.arange(0.5, duration_s - 1))
    ]


def found_and_true(trial, recording):
    result = trunkml.score(recording)
    return result, *(
        each_second(table, trial.recording.duration_s) for table in (result.activities, trial.activities)
    )


def only(recording, site, *signals):
    return replace(
        recording, sensors={site: Sensor(**{name: recording.sensors[site].signals[name] for name in signals})}
    )


@pytest.mark.parametrize("person", [1, 2, 3])
def test_an_easy_day_is_recognised_measured_and_not_red(person):
    trial = day(person)
    result, found, true = found_and_true(trial, trial.recording)
    for name in ("not_worn", "lying", "walking"):
        assert np.mean(found[true == name] == name) > 0.85
    assert np.mean(found == true) > 0.8
    upright = np.isin(true, ("standing", "walking")).repeat(25)
    assert ((result.angles - trial.truth)[list(ANGLES)][: len(upright)][upright] ** 2).mean().max() ** 0.5 < 3
    assert result.summary.level != "red"
    assert result.summary.valid_s == pytest.approx(
        np.isin(true, ("standing", "walking", "sitting")).sum(), rel=0.08
    )


def test_a_chest_sensor_alone_does_not_claim_to_see_sitting():
    _, found, true = found_and_true(day(), only(day().recording, "thorax", "acc_ms2"))
    assert set(found) == {"still", "walking", "lying", "not_worn"}
    assert np.mean(found == np.where(np.isin(true, ("sitting", "standing")), "still", true)) > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_activities_do_not_depend_on_how_a_sensor_is_turned_on_the_skin(seed):
    recording = only(day().recording, "pelvis", "acc_ms2")
    turn = Rotation.from_euler("zx", [np.random.default_rng(seed).uniform(0, 360), 180 * seed], degrees=True)
    plain, turned = (
        found_and_true(day(), own)[1] for own in (recording, slip(recording, "pelvis", -1, turn))
    )
    assert np.mean(plain == turned) > 0.98


def test_sensors_put_on_upside_down_the_next_day_are_calibrated_anew():
    first, second = day().recording, day().recording
    for site in first.sensors:
        second = slip(second, site, -1, Rotation.from_euler("z", 180, degrees=True))
    sensors = {
        site: Sensor(
            **{
                name: np.vstack([values, second.sensors[site].signals[name]])
                for name, values in own.signals.items()
            }
        )
        for site, own in first.sensors.items()
    }
    result = trunkml.score(Recording(np.append(first.time_s, first.time_s + 86_400), sensors))
    one, two = np.split(result.angles[list(ANGLES)].to_numpy(), 2)
    assert np.nanmax(np.sqrt(np.nanmean((one - two) ** 2, axis=0))) < 2.5
    assert result.days["day"].tolist() == [1, 2]


def test_a_day_of_lying_is_reported_and_not_rated(tmp_path):
    lying = day().activities.query("activity == 'lying'").iloc[0]
    rows = slice(int(25 * (lying.start_s + 4)), int(25 * (lying.start_s + 20)))
    sensor = changed(
        only(day().recording, "pelvis", "acc_ms2").sensors["pelvis"], lambda v: np.tile(v[rows], (6, 1))
    )
    result = trunkml.score(
        Recording(np.arange(len(sensor.acc_ms2)) / 25, {"pelvis": sensor}), output=tmp_path
    )
    assert (result.summary.level, result.activities["activity"].tolist()) == ("unrated", ["lying"])
    assert "Nothing was rated" in result.report.read_text("utf-8")


@pytest.mark.parametrize("depth_deg", [65, 90])
@pytest.mark.parametrize("noise", [0, 1])
def test_a_long_deep_stoop_is_neither_lying_nor_a_table(depth_deg, noise):
    time_s = np.arange(0, 240, 0.04)
    recording = record(time_s, np.outer(hold(time_s, 20, 999, depth_deg), [1, 0, 0]), noise=noise)
    summary = trunkml.score(recording).summary
    assert (summary.level, summary.valid_s) == ("red", pytest.approx(240))


def test_a_sensor_worn_face_up_is_not_taken_for_one_on_a_table():
    time_s, truth = protocol()
    flat = Rotation.from_rotvec(np.outer(truth[:, 0], [0, 1, 0]), degrees=True).as_quat(scalar_first=True)
    angles = measure(Recording(time_s, {"thorax": Sensor(flat)}))[1]
    assert angles[:, 3] == pytest.approx(truth[:, 0], abs=0.1)


def test_the_files_cover_the_recording_and_a_simulated_shift_stays_red(tmp_path):
    trial = trunkml.simulate_trial("shift", 2, duration_s=1800, rate_hz=25)
    trunkml.score(trial.recording, tasks=trial.tasks, output=tmp_path)
    activities, days = (pd.read_csv(tmp_path / name) for name in ("activities.csv", "days.csv"))
    assert list(activities) == ["start_s", "end_s", "activity"]
    assert [*activities["start_s"], 1800] == [0, *activities["end_s"]]
    assert not {"lying", "not_worn", "cycling"} & set(activities["activity"])
    assert days["level"].tolist() == ["red"]
