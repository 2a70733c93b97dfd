import numpy as np
import pandas as pd
import pytest

from experiments.clinical_margins import miscalibrated
from experiments.clinical_specificity import CONTAINS, daily_rises, exercise_steps, recordings
from tests.clinical.edits import between, codes, only, with_signals
from trunkml.io.read import read_recording
from trunkml.recording import GRAVITY_MS2, Recording, Sensor
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.workflows.clinical import gait, rolling, shoulder, sit_to_walk

PROTOCOLS = (gait, sit_to_walk, rolling, shoulder)


def assert_nothing(result):
    assert result.events.empty, result.name
    assert result.repetitions.empty
    assert codes(result)[0] == "no_movement"
    assert all(np.isnan(value) for name, value in result.summary.items() if name.endswith(("_s", "_deg")))


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize(
    ("noise", "up", "rows"), [(0, 0, 500), (0.02, 2, 500), (0.3, 0, 1500), (1.5, 0, 1500), (0.02, 0, 5)]
)
def test_rest_and_noise(protocol, noise, up, rows):
    rng = np.random.default_rng(0)

    def sensor():
        acc = GRAVITY_MS2 * np.eye(3)[0 if protocol is shoulder else up] + rng.normal(0, noise, (rows, 3))
        return Sensor(acc_ms2=acc, gyr_rads=rng.normal(0, noise / 10, (rows, 3)))

    assert_nothing(
        protocol(
            Recording(np.arange(rows) / 50, {site: sensor() for site in ("pelvis", "thorax", "upper_arm")})
        )
    )


def test_simulated_movements_of_another_kind():
    walk, rises, rolls = (
        simulate_movement(name, rate_hz=50).recording for name in ("gait", "sit-to-walk", "rolling")
    )
    standing_up = between(rises, 0, rises.duration_s / 2)
    for protocol, others in {
        gait: (standing_up, rolls),
        sit_to_walk: (walk, rolls),
        rolling: (walk, rises),
    }.items():
        for recording in others:
            assert_nothing(protocol(recording))
    assert_nothing(shoulder(only(walk, thorax="t6", upper_arm="c7")))


@pytest.mark.parametrize("folder", CONTAINS)
def test_real_movements_of_another_kind(real_data, folder):
    paths = recordings(real_data, folder)
    assert paths
    for path in paths[:: len(paths) // 10 + 1]:
        recording = read_recording(path)
        for protocol in {gait, sit_to_walk, rolling} - CONTAINS[folder]:
            assert_nothing(protocol(recording))


def test_real_rises_in_daily_life(real_data):
    counts = daily_rises(sorted((real_data / "hapt").glob("*.parquet"))[::7]).set_index("label")
    assert counts.loc["sit-to-stand", "with a rise"] >= 0.95 * counts.loc["sit-to-stand", "stretches"]
    assert counts.loc["walking or stairs", "rises reported"] == 0


def test_real_cycling_has_no_steps(real_data):
    assert not any(exercise_steps(real_data / "dsads/p6_cycling_horizontal.parquet").values())


def test_real_lying_down_has_no_steps(real_data):
    strikes_s = gait(real_data / "hapt/exp09_user05.parquet").events["time_s"]
    labels = pd.read_csv(real_data / "hapt/exp09_user05_labels.csv")
    counts = pd.Series(
        [strikes_s.between(*span_s).sum() for span_s in labels[["start_s", "end_s"]].to_numpy()],
        labels["label"],
    )
    assert counts.filter(regex="lie|lying").sum() == 0 < counts["walking"].min()


def test_a_real_shuffling_walk_is_not_lost_as_cycling(real_data):
    assert gait(real_data / "biased_gyroscopes/pt5.csv.gz").summary["steps"] > 50


def test_an_offset_in_the_accelerometer_hardly_changes_a_real_rise(real_data):
    recording = read_recording(real_data / "hapt/exp41_user20.parquet")
    heights_m = []
    for offset_ms2 in (-0.15, 0.15):
        biased = with_signals(recording, lambda name, x, by=offset_ms2: x + by * (name == "acc_ms2"))
        heights_m.append(sit_to_walk(biased).repetitions.query("58 < start_s < 61")["rise_m"].item())
    assert min(heights_m) > 0.2 and np.ptp(heights_m) < 0.05


def test_a_real_rise_whose_travel_is_lost_in_drift(real_data):
    recording = miscalibrated(read_recording(real_data / "hapt/exp52_user26.parquet"))
    assert sit_to_walk(recording).repetitions["start_s"].between(71, 75).sum() == 1


def test_real_rises_with_a_chest_that_dips_in_the_lean(real_data):
    assert sit_to_walk(real_data / "forth/part11.csv.gz").summary["rises"] == 2
