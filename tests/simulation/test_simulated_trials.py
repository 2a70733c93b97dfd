import tracemalloc
from itertools import islice

import numpy as np
import pandas as pd
import pytest
import vqf
from scipy.spatial.transform import Rotation

from trunkml.arrays import runs
from trunkml.io.recording_table import to_table
from trunkml.simulation import trials
from trunkml.simulation.people import make_person
from trunkml.simulation.settings import FAULTLESS, TRIALS
from trunkml.simulation.trials import Simulation, simulate_trial


def turns(quaternions):
    return Rotation.from_quat(np.array(quaternions, order="C"), scalar_first=True)


def segment(simulation, recording, site):
    """The true orientation, from the sensor and what the simulator knows about it."""
    sensor = simulation.sensors[site]
    heading = Rotation.from_rotvec(np.outer(sensor.heading_rad(recording.time_s), [0, 0, 1]))
    return heading.inv() * turns(recording.sensors[site].quaternion) * turns(sensor.placement).inv()


@pytest.fixture(scope="module")
def shift():
    return simulate_trial("shift", 1, duration_s=3600, rate_hz=10)


def test_a_seed_fixes_the_trial():
    first, again, other = (simulate_trial("free_walking", 2, seed=seed, duration_s=15) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(to_table(first.recording), to_table(again.recording))
    assert not np.allclose(first.truth, other.truth, atol=1)


@pytest.mark.parametrize("kind", TRIALS)
def test_every_trial_opens_with_a_still_neutral_pose(kind):
    trial = simulate_trial(kind, 4, duration_s=10)
    neutral = trial.truth[trial.truth["time_s"].between(*trial.neutral_s)].drop(columns="time_s")
    assert neutral.abs().max().max() < 0.8
    assert np.isfinite(to_table(trial.recording)).all().all()


def test_the_truth_is_the_tilt_and_twist_between_the_sensors_segments():
    simulation = Simulation("free_standing", 3, sensors=FAULTLESS)
    trial = simulation.run()
    pelvis, thorax = (segment(simulation, trial.recording, site) for site in ("pelvis", "thorax"))
    flexion, lateral, rotation = np.radians(trial.truth.iloc[:, 1:4].to_numpy().T)
    tilt = Rotation.from_rotvec(np.column_stack([lateral, flexion, 0 * flexion]))
    joint = tilt * Rotation.from_rotvec(np.outer(rotation, [0, 0, 1]))
    assert ((pelvis * joint).inv() * thorax).magnitude().max() < 1e-9
    lean_deg = np.degrees(np.arccos(thorax.apply([0, 0, 1])[:, 2]))
    assert np.hypot(trial.truth["inclination_deg"], trial.truth["side_inclination_deg"]).to_numpy() == (
        pytest.approx(lean_deg, abs=1e-5)
    )


@pytest.mark.parametrize("site", ["pelvis", "thorax"])
def test_fusing_the_raw_signals_gives_the_devices_own_tilt(site):
    sensor = simulate_trial("free_walking", 5).recording.sensors[site]
    raw = map(np.ascontiguousarray, (sensor.gyr_rads, sensor.acc_ms2))
    fused = vqf.offlineVQF(*raw, None, 0.02)["quat6D"]
    ups = [turns(quaternion).inv().apply([0, 0, 1]) for quaternion in (fused, sensor.quaternion)]
    assert np.degrees(np.linalg.norm(ups[0] - ups[1], axis=1)).mean() < 1.5


def test_walking_bounces_at_the_step_rate_and_both_sensors_feel_it():
    simulation = Simulation("free_walking", 6, sensors=FAULTLESS)
    recording = simulation.run().recording
    pelvis, thorax = (
        segment(simulation, recording, site).apply(
            turns(simulation.sensors[site].placement).apply(recording.sensors[site].acc_ms2.copy())
        )[400:]
        for site in ("pelvis", "thorax")
    )
    spectrum = np.abs(np.fft.rfft(pelvis[:, 2] - pelvis[:, 2].mean()))
    assert np.fft.rfftfreq(len(pelvis), 0.02)[spectrum.argmax()] == pytest.approx(
        make_person(6).steps_per_s, abs=0.06
    )
    assert 0.8 < pelvis[:, 2].std() < 3
    assert min(np.corrcoef(pelvis[:, axis], thorax[:, axis])[0, 1] for axis in range(3)) > 0.5


@pytest.mark.parametrize(
    ("kind", "targets"),
    [("flexion", [20, 60, 70]), ("lateral", [10, 20, 30, -10, -20, -30]), ("rotation", [10, 30, -10, -30])],
)
def test_held_postures_are_held_at_their_targets(kind, targets):
    supple = next(person for person in map(make_person, range(50)) if person.flexion_range_deg > 74)
    angle = simulate_trial(kind, supple).truth[f"{kind}_deg"].to_numpy()
    for target in targets:
        assert np.ptp(runs(np.abs(angle - target) < 4.5), axis=1).max() / 50 > 1.9


def test_pieces_join_without_a_seam(monkeypatch):
    whole = simulate_trial("free_walking", duration_s=20, sensors=FAULTLESS)
    monkeypatch.setattr(trials, "_PIECE_ROWS", 333)  # which leaves a last piece of one row
    joined = simulate_trial("free_walking", duration_s=20, sensors=FAULTLESS)
    pd.testing.assert_frame_equal(to_table(joined.recording), to_table(whole.recording), atol=1e-8)


def test_a_long_shift_streams_in_little_memory():
    simulation = Simulation("shift", duration_s=8 * 3600)
    tracemalloc.start()
    rows = sum(len(truth) for _, truth in islice(simulation.pieces(), 3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows == 60_000 and peak < 60e6


def test_the_tasks_cover_the_shift_and_differ(shift):
    tasks = shift.tasks
    assert tasks["start_s"].tolist() == [0, *tasks["end_s"][:-1]] and tasks["end_s"].iloc[-1] == 3600
    task = tasks["task"].to_numpy()[np.searchsorted(tasks["end_s"], shift.truth["time_s"], "right")]
    highest = shift.truth["inclination_deg"].groupby(task).max()
    assert set(highest.index) == {"lifting", "packing", "assembly", "walking", "desk", "break"}
    assert highest["lifting"] > 60 and highest["walking"] < 20


def test_a_shift_holds_twists_for_a_minute(shift):
    assert np.ptp(runs(shift.truth["rotation_deg"].abs().to_numpy() > 14), axis=1).max() / 10 > 55


def test_a_one_sided_job_twists_mostly_left():
    rotation = simulate_trial("shift", 1, duration_s=3600, rate_hz=10, one_sided=True).truth["rotation_deg"]
    assert (rotation > 15).mean() > 3 * (rotation < -15).mean()
