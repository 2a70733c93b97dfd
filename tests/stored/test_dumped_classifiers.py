"""The fixture was dumped by 0.1.0: a classifier trained on two simulated people, and settings."""

from pathlib import Path

import joblib

import trunkml

STORED = Path(__file__).with_name("classifier_v1.joblib")


def test_a_dumped_classifier_predicts_as_it_did(tmp_path):
    stored = joblib.load(STORED)
    trial = trunkml.simulate_trial("free_standing", 9, duration_s=20)
    postures = stored["classifier"].predict(trial.recording, neutral_s=trial.neutral_s)
    for posture, windows in stored["true_windows"].items():
        # The calibration is today's, and moves a few windows across the threshold.
        assert abs(postures[posture].sum() - windows) <= 3
    stored["classifier"].save(tmp_path / "model.json")
    loaded = trunkml.PostureClassifier.load(tmp_path / "model.json")
    assert loaded.predict(trial.recording, neutral_s=trial.neutral_s).equals(postures)


def test_dumped_settings_equal_new_ones():
    assert joblib.load(STORED)["settings"] == [
        trunkml.AngleSettings(refine=False),
        trunkml.ReadSettings(rate_hz=50),
        trunkml.RiskSettings(exclude=["break"]),
        trunkml.SensorSettings(),
        trunkml.Thresholds(),
        trunkml.TuneSettings(trials=3),
    ]
