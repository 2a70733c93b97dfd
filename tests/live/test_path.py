from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import trunkml
from tests.live.wearer import BENDS, ON_THE_BACK, true_angles, wearer
from trunkml import AngleSettings, InputError, Recording, Sensor
from trunkml.live import few_rows
from trunkml.live.angles import LiveAngles
from trunkml.live.blocks import between, rows_of
from trunkml.recording import changed

JOINT = ["flexion_deg", "lateral_deg", "rotation_deg"]


def run(recording, **settings):
    live = LiveAngles(angles=AngleSettings(**settings))
    return live, live.feed(recording)


def worst_deg(table, keys=BENDS, from_s=0.6):
    table = table[table.time_s > from_s]
    return np.abs(table[JOINT].to_numpy() - true_angles(table.time_s, keys)).max()


def edited(recording, site, start_s, end_s, edit):
    rows = (recording.time_s >= start_s) & (recording.time_s < end_s)

    def change(values):
        values = values.copy()
        values[rows] = edit(values[rows])
        return values

    return replace(recording, sensors={**recording.sensors, site: changed(recording.sensors[site], change)})


def codes(live):
    return {notice.code for notice in live.warnings}


@pytest.mark.parametrize(("signals", "within_deg"), [("q", 0.01), ("ag", 0.6)])
def test_the_angles_are_the_constructed_ones(signals, within_deg):
    live, table = run(wearer(signals=signals), refine=False)
    assert worst_deg(table, from_s=1.0) < max(within_deg, 0.4)  # the pose takes in the first of the bend
    assert worst_deg(run(wearer(signals=signals), refine=False, neutral_s=(0, 0.5))[1]) < within_deg
    assert table[table.time_s <= 0.5].drop(columns="time_s").isna().all().all()
    assert table.flexion.tolist()[125] == 1 and table.rotation.tolist()[125] == 0
    assert live.neutral_s[0] == 0 and live.warnings == ()


@cache
def awkward(signals):
    """Noise, jitter, single lost samples, a sensor's dropout and a gap in time; with its whole result."""
    recording = wearer(signals=signals, noise=1, rate_hz=40, drift_deg_min=5)
    recording = edited(
        edited(recording, "thorax", 2.5, 2.52, lambda _: np.nan), "pelvis", 4.1, 4.6, lambda _: np.nan
    )
    kept = (recording.time_s < 6) | (recording.time_s > 6.4)
    time_s = recording.time_s + np.random.default_rng(1).uniform(0, 0.01, len(kept))
    recording = Recording(
        time_s[kept], {s: changed(own, lambda values: values[kept]) for s, own in recording.sensors.items()}
    )
    return recording, LiveAngles(model="default" if signals == "qag" else None).feed(recording)


@settings(max_examples=8)
@given(st.sampled_from(["qag", "ag", "a"]), st.sets(st.integers(0, 300), max_size=25), st.integers(20, 300))
def test_neither_the_blocks_nor_later_samples_matter(signals, cuts, stop):
    recording, whole = awkward(signals)
    live = LiveAngles(model="default" if signals == "qag" else None)
    edges = [0, *sorted(cut for cut in cuts if cut < stop), stop]
    parts = [live.feed(rows_of(recording, slice(*rows))) for rows in pairwise(edges)]
    pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), whole[:stop], rtol=0, atol=1e-9)


def test_a_table_fed_row_by_row_gives_the_same():
    recording, whole = awkward("ag")
    table, live = trunkml.to_table(recording)[:50], LiveAngles()
    table = table.rename(columns=lambda name: name.replace("_rads", "_dps"))
    table.loc[:, table.columns.str.endswith("_dps")] *= 180 / np.pi
    parts = [live.feed(table[row : row + 1]) for row in range(len(table))]
    pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), whole[:50], rtol=0, atol=1e-9)


def test_a_model_answers_as_the_angles_do_and_not_in_gaps():
    table = awkward("qag")[1]
    assert table.query("2.3 < time_s < 3").model_flexion.eq(1).all()
    assert table.query("5 < time_s < 5.3").model_flexion.eq(0).all()
    assert table.query("6.05 < time_s < 6.45").model_flexion.isna().all()


def test_the_neutral_pose_waits_for_stillness_and_can_be_taken_again():
    keys = [(0, 40, 0, 0), (1, 0, 20, 0), (2, 20, 0, 0), (4.5, 20, 0, 0), (5, 0, 0, 0), (8, 0, 0, 0)]
    recording = wearer(keys, signals="q")
    live, before = run(between(recording, 0, 6))
    assert 1.6 < live.neutral_s[0] < 2.1
    assert before.flexion_deg.iloc[-1] == pytest.approx(-20, abs=0.5)
    live.take_neutral()
    after = live.feed(between(recording, 6.01, 8))
    assert after.flexion_deg.iloc[[0, -1]].tolist() == pytest.approx([-20, 0], abs=0.5)


def test_sensors_on_a_table_are_no_neutral_pose_unless_asked():
    recording = wearer([(0, 0, 0, 0), (4, 0, 0, 0)], mounting=Rotation.identity())
    live, table = run(between(recording, 0, 2))
    assert live.neutral_s is None and table.inclination_deg.isna().all()
    live.take_neutral()
    live.feed(between(recording, 2.01, 4))
    assert live.neutral_s and codes(live) == {"forward"}


def test_the_opening_bends_refine_a_sensor_that_sits_askew():
    keys = [(0, 0, 0, 0), *((2 + second, 50 * (second % 2), 0, 0) for second in range(11))]
    recording = wearer(keys, signals="q", yaw_deg=15, rate_hz=25)
    assert worst_deg(run(recording, refine=False)[1], keys, 8) > 12
    assert worst_deg(run(recording)[1], keys, 8) < 4


def test_a_sensor_that_faces_backward_is_turned_round():
    keys = [(0, 0, 0, 0), *((2 + second, 55 * (second % 2), 0, 0) for second in range(7))]
    live, table = run(wearer(keys, signals="q", yaw_deg=180, rate_hz=25))
    assert table.query("time_s > 6").inclination_deg.max() == pytest.approx(55, abs=1)
    assert codes(live) == {"facing"}
    shallow = [(time_s, flexion * 0.6, 0, 0) for time_s, flexion, _, _ in keys]
    assert "may face" in str(run(wearer(shallow, signals="q", yaw_deg=180, rate_hz=25))[0].warnings)


def test_drift_is_removed_and_a_held_twist_is_kept():
    keys = [(0, 0, 0, 0), (100, 0, 0, 0), (101, 0, 0, 20), (160, 0, 0, 20), (161, 0, 0, 0), (180, 0, 0, 0)]
    recording = wearer(keys, signals="q", rate_hz=10, drift_deg_min=3)
    assert worst_deg(run(recording, refine=False, correct_drift=False)[1], keys) > 8
    assert worst_deg(run(recording, refine=False)[1], keys, 60) < 2.5


def test_a_heading_that_jumps_is_found_again_and_said():
    keys = [(0, 0, 0, 0), (20, 0, 0, 0)]
    turned = (
        Rotation.from_euler("z", 90, degrees=True)
        * Rotation.from_euler("z", -120, degrees=True)
        * ON_THE_BACK
    )
    recording = edited(
        wearer(keys, signals="q", rate_hz=10), "thorax", 6, 99, lambda _: turned.as_quat(scalar_first=True)
    )
    live, table = run(recording, refine=False)
    assert worst_deg(table, keys, 19) < 3 and "heading" in codes(live)


@pytest.mark.parametrize("signals", ["q", "ag"])
def test_a_dropout_is_empty_and_the_angles_come_back(signals):
    keys = [(0, 0, 0, 0), (3, 0, 0, 0), (4, 0, 0, 20), (7, 0, 0, 20), (8, 30, 0, 0), (9, 30, 0, 0)]
    _, table = run(edited(wearer(keys, signals=signals), "pelvis", 5, 6, lambda _: np.nan), refine=False)
    during = table.query("5.02 < time_s < 6")
    assert during[JOINT].isna().all().all() and during.inclination_deg.notna().all()
    assert worst_deg(table, keys, 6) < 1


def test_a_frozen_sensor_is_empty_but_made_up_stillness_is_not():
    frozen = edited(wearer(noise=1), "thorax", 2.5, 5, lambda values: values[0])
    table = run(frozen)[1]
    assert table.query("2.95 < time_s < 5").flexion_deg.isna().all()
    assert table.query("time_s > 5").flexion_deg.notna().all()
    assert run(wearer())[1].query("time_s > 0.6").flexion_deg.notna().all()


@pytest.mark.parametrize("signals", ["q", "ag"])
def test_an_impossible_sample_leaves_no_trace(signals):
    table = run(edited(wearer(signals=signals), "thorax", 2.5, 2.51, lambda _: 3e38), refine=False)[1]
    assert worst_deg(table, from_s=1) < 0.7


def test_sensors_that_take_turns_and_signals_that_never_come():
    recording = wearer(rate_hz=200)
    sensors = {}
    for turn, (site, sensor) in enumerate(recording.sensors.items()):
        own = (np.arange(len(recording.time_s)) % 2 == turn)[:, None]
        sensors[site] = changed(sensor, lambda values, own=own: np.where(own, values, np.nan))
    sensors["thorax"] = replace(sensors["thorax"], quaternion=np.full((len(recording.time_s), 4), np.nan))
    assert (
        worst_deg(run(replace(recording, sensors=sensors), refine=False, neutral_s=(0.6, 1))[1], from_s=1) < 1
    )


def test_an_accelerometer_alone_gives_tilt_only():
    live, table = run(wearer([(0, 0, 0, 0), (1, 0, 0, 0), (2, 40, 0, 0), (4, 40, 0, 0)], signals="a"))
    assert table.inclination_deg.iloc[-1] == pytest.approx(40, abs=1) and table[JOINT].isna().all().all()
    assert codes(live) == {"accelerometer_only"}


@pytest.mark.parametrize(
    ("signal", "change", "code"),
    [
        ("acc_ms2", lambda values: values / 9.81, "unit"),
        ("gyr_rads", np.degrees, "unit"),
        ("quaternion", lambda values: np.roll(values, 1, axis=1), "convention"),
    ],
)
def test_wrong_units_and_orders_are_said(signal, change, code):
    recording = wearer()
    wrong = replace(
        recording.sensors["thorax"], **{signal: change(getattr(recording.sensors["thorax"], signal))}
    )
    assert code in codes(run(replace(recording, sensors={"thorax": wrong}))[0])


def test_an_acceleration_that_is_said_to_be_reversed():
    recording = wearer(signals="ag")
    sensors = {site: replace(own, acc_ms2=-own.acc_ms2) for site, own in recording.sensors.items()}
    table = run(replace(recording, sensors=sensors), reverse_acc=tuple(sensors), refine=False)[1]
    assert worst_deg(table, from_s=1) < 0.7


def test_the_short_forms_for_few_rows_agree_with_scipy():
    lower, upper = Rotation.from_quat(np.random.default_rng(0).normal(size=(5, 4))), ON_THE_BACK
    first, second = lower.as_quat(scalar_first=True), np.tile(upper.as_quat(scalar_first=True), (5, 1))
    relative = Rotation.from_quat(few_rows.relative(first, second), scalar_first=True)
    turned = Rotation.from_quat(few_rows.turned(first, np.full(5, 0.7)), scalar_first=True)
    assert relative.approx_equal(lower.inv() * upper).all()
    assert turned.approx_equal(Rotation.from_euler("z", 0.7) * lower).all()
    np.testing.assert_allclose(few_rows.up_in_own_axes(first), lower.inv().apply([0, 0, 1]), atol=1e-12)


def test_what_cannot_be_used_is_refused():
    recording = wearer()
    with pytest.raises(InputError, match="do not rise"):
        run(recording)[0].feed(recording)
    with pytest.raises(InputError, match="no quaternions or accelerometer"):
        run(wearer(signals="g"))
    with pytest.raises(InputError, match="no thorax sensor"):
        run(Recording(recording.time_s, {"wrist": Sensor(recording.sensors["thorax"].quaternion)}))
    with pytest.raises(InputError, match="no column thorax_qz"):
        run(trunkml.to_table(recording).drop(columns="thorax_qz"))


def test_real_trials_are_no_worse_than_offline_without_refinement(real_data):
    errors = []
    for trial in trunkml.read_study(real_data / "wheelchair").trials[::6]:
        recording, reference = (
            trunkml.read_recording(trial.recording),
            trunkml.read_reference(trial.reference),
        )
        live = run(recording, neutral_s=trial.neutral_s)[1]
        offline = trunkml.angles(
            recording, angles=AngleSettings(neutral_s=trial.neutral_s, refine=False)
        ).table
        errors.append(np.hstack([(own - reference)[JOINT] for own in (live, offline)]))
    errors = np.vstack(errors)
    live_deg, offline_deg = np.split(
        np.sqrt(np.mean(errors[np.isfinite(errors).all(axis=1)] ** 2, axis=0)), 2
    )
    assert (live_deg < offline_deg + 0.05).all()
