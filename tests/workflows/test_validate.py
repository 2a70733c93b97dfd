import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from trunkml.io.outputs import plain
from trunkml.io.recording_table import to_table
from trunkml.kinematics.angles import trunk_angles
from trunkml.kinematics.pipeline import calibrate
from trunkml.recording import RELATIVE_ANGLES
from trunkml.settings import AngleSettings
from trunkml.simulation.settings import FAULTLESS
from trunkml.simulation.trials import Simulation, simulate_trial
from trunkml.validation.synchronisation import find_lag
from trunkml.workflows.validate import OUTPUT_FILES, TABLES, summary, validate

LANDMARKS = {
    "thorax": {"C7": (0.03, 0, 0.05), "T8": (0, 0, -0.15), "IJ": (0.14, 0, 0), "PX": (0.2, 0, -0.17)},
    "pelvis": {"LASIS": (0.2, 0.12, -0.03), "RASIS": (0.2, -0.12, -0.03), "SACR": (0, 0, 0)},
}


@pytest.fixture(scope="module")
def trials():
    return [simulate_trial("free_standing", person, duration_s=25) for person in range(3)]


def write_study(folder, trials, change=lambda truth: truth, sites=("pelvis", "thorax")):
    rows = []
    for number, trial in enumerate(trials):
        to_table(trial.recording).filter(regex="|".join(["time", *sites])).to_csv(
            folder / f"{number}.csv", index=False
        )
        change(trial.truth).to_csv(folder / f"{number}_ref.csv", index=False)
        rows.append([f"<b>P{number}", f"{number}.csv", f"{number}_ref.csv", *trial.neutral_s])
    columns = ["subject", "recording", "reference", "neutral_start_s", "neutral_end_s"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "study.csv", index=False)
    return folder / "study.csv"


def later(seconds):
    return lambda truth: truth.assign(time_s=truth["time_s"] + seconds)


def test_every_level_agrees_with_a_direct_calculation(tmp_path, trials):
    result = validate(write_study(tmp_path, trials))
    measured = [trunk_angles(calibrate(t.recording, AngleSettings(neutral_s=t.neutral_s))) for t in trials]
    errors = np.array([(ours - t.truth)["lateral_deg"] for ours, t in zip(measured, trials, strict=True)])
    ranges = [
        np.ptp(ours["lateral_deg"]) - np.ptp(t.truth["lateral_deg"])
        for ours, t in zip(measured, trials, strict=True)
    ]
    pooled = result.pooled.set_index("angle").loc["lateral"]
    assert [pooled.rmse_deg, pooled.bias_deg, pooled.range_error_deg] == pytest.approx(
        [np.sqrt(np.mean(errors**2)), errors.mean(), np.mean(ranges)], abs=1e-3
    )
    assert pooled.bounds_over == "subjects" and pooled.samples == errors.size
    for table in (result.per_subject, result.per_trial):
        rmse = table.query("angle == 'lateral'")["rmse_deg"].tolist()
        assert rmse == pytest.approx(np.sqrt(np.mean(errors**2, axis=1)), abs=1e-3)
    assert not result.lags["lag_s"].any()


@pytest.mark.parametrize("shift_s", [0.3, -7.0, 5000.0])
def test_a_lag_is_undone_and_reported(tmp_path, trials, shift_s):
    synchronised = validate(write_study(tmp_path, trials[:1]))
    result = validate(write_study(tmp_path, trials[:1], later(shift_s)))
    assert result.lags["lag_s"][0] == pytest.approx(-shift_s, abs=0.015)
    assert result.pooled["rmse_deg"].tolist() == pytest.approx(synchronised.pooled["rmse_deg"], abs=0.1)
    assert any("shifted in time" in warning for warning in result.warnings)


def test_lag_zero_takes_the_clocks_as_they_are(tmp_path, trials):
    result = validate(write_study(tmp_path, trials[:1], later(1.0)), lag_s=0)
    assert result.lags["lag_s"][0] == 0 and result.pooled["rmse_deg"].max() > 8
    assert any("a lag of -1.00 s fits better" in warning for warning in result.warnings)


def test_a_shift_that_would_raise_the_error_is_not_made(tmp_path, trials, monkeypatch):
    def misled(*arguments):
        lag = find_lag(*arguments)
        return replace(lag, applied_s=3.0) if arguments[-1] is None else lag

    monkeypatch.setattr("trunkml.workflows.validate.find_lag", misled)
    result = validate(write_study(tmp_path, trials[:1]))
    assert result.lags["lag_s"][0] == 0 and result.pooled["rmse_deg"].max() < 3


def test_a_reference_with_empty_rows_between_its_samples_is_a_slow_one(tmp_path, trials):
    def sparse(truth):
        kept = truth[::3].reindex(truth.index)
        return kept.assign(time_s=truth["time_s"] + 0.51, rotation_deg=np.nan)

    result = validate(write_study(tmp_path, trials[2:], sparse))
    assert result.lags["lag_s"][0] == pytest.approx(-0.51, abs=0.015)
    assert result.pooled["samples"].min() > 400 and "rotation" not in set(result.pooled["angle"])


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_trials_with_different_angles_and_a_constant_reference_share_a_page(tmp_path, trials):
    study = write_study(tmp_path, trials[:2])
    still = pd.DataFrame({"time_s": np.arange(12.0), "lateral_deg": 0.0})
    still.reindex(columns=["time_s", *RELATIVE_ANGLES]).to_csv(tmp_path / "1_ref.csv", index=False)
    result = validate(study, output=tmp_path / "out")
    constant = result.per_trial.iloc[-1]
    assert (constant.angle, constant.samples) == ("lateral", 12) and np.isnan(constant.pearson_r)
    assert "nan" not in result.report.read_text("utf-8").split("<svg")[0].split("<main>")[1]


def test_a_slow_reference_is_compared_at_its_own_samples(tmp_path, trials):
    result = validate(write_study(tmp_path, trials[:1], lambda truth: truth[::10]), lag_s=0)
    assert set(result.pooled["samples"]) == {125}


@pytest.mark.parametrize(
    ("change", "said"),
    [(np.negative, "opposite"), (np.radians, "radians"), (lambda angle: angle + 25, "same neutral pose")],
)
def test_a_reference_in_another_convention_is_noticed(tmp_path, trials, change, said):
    study = write_study(
        tmp_path, trials[2:], lambda truth: truth.assign(flexion_deg=change(truth["flexion_deg"]))
    )
    assert any("flexion" in warning and said in warning for warning in validate(study).warnings)


def test_one_sensor_is_validated_on_inclination(tmp_path, trials):
    result = validate(write_study(tmp_path, trials[:1], sites=["thorax"]))
    assert result.pooled["angle"].tolist() == ["inclination", "side_inclination"]
    assert any("not compared" in warning for warning in result.warnings)


@pytest.mark.parametrize("starts_s", [0.2, 4.5])
def test_markers_on_their_own_clock_are_a_reference(tmp_path, starts_s):
    simulation = Simulation("free_standing", 2, duration_s=30, sensors=FAULTLESS)
    study = write_study(tmp_path, [simulation.run()])
    time_s = np.arange(2400) / 100
    columns = {"Frame#": np.arange(1, 2401), "Time": time_s}
    for site, path in simulation.body.paths(time_s + starts_s).items():
        turn = Rotation.from_quat(path.orientation.copy(), scalar_first=True)
        for label, place in LANDMARKS[site].items():
            columns |= {
                (label, axis): 1000 * (path.position_m + turn.apply(place))[:, axis] for axis in range(3)
            }
    labels = [label for site in ("pelvis", "thorax") for label in LANDMARKS[site]]
    header = [
        "PathFileType\t4\t(X/Y/Z)\tmarkers.trc",
        "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits",
        "100\t100\t2400\t7\tmm",
        "Frame#\tTime\t" + "\t\t\t".join(labels),
        "\t\t" + "\t".join(f"{axis}{number}" for number in range(1, 8) for axis in "XYZ"),
    ]
    rows = pd.DataFrame(columns).to_csv(sep="\t", header=False, index=False, float_format="%.2f")
    (tmp_path / "markers.trc").write_text("\n".join([*header, rows]))
    study.write_text(study.read_text().replace("0_ref.csv", "markers.trc"))
    result = validate(study, angles=AngleSettings(refine=False, correct_drift=False))
    assert result.lags["lag_s"][0] == pytest.approx(starts_s, abs=0.01)
    shows_neutral = starts_s < 0.5
    assert result.pooled["rmse_deg"].max() < (0.3 if shows_neutral else 4)
    assert any("zeroed on their own" in warning for warning in result.warnings) != shows_neutral


def test_the_command_prints_and_writes_the_same_figures(tmp_path, trials, cli):
    study = write_study(tmp_path, trials[:2], lambda truth: truth[["time_s", *RELATIVE_ANGLES]])
    printed = json.loads(cli("validate", study, "--json", "-o", tmp_path / "out").stdout)
    assert {file.name for file in (tmp_path / "out").iterdir()} == set(OUTPUT_FILES)
    stored = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert stored["format_version"] == 1 and stored["pooled"] == printed["pooled"]
    assert f"{printed['pooled'][0]['rmse_deg']:.2f}" in cli("validate", study).stdout
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert (
        page.count("<svg") == 3
        and "&lt;b&gt;P0" in page
        and "<b>P0" not in page
        and str(tmp_path) not in page
    )


def test_the_summary_keeps_every_name_of_format_1(tmp_path, trials):
    stored = json.loads(Path(__file__).with_name("validation_summary_v1.json").read_text())
    today = plain(summary(validate(write_study(tmp_path, trials[:1]))))
    assert today["format_version"] == stored["format_version"] and set(stored) <= set(today)
    for table in TABLES:
        assert set(stored[table][0]) <= set(today[table][0])


def test_nothing_to_compare_is_one_line(tmp_path, trials, cli):
    study = write_study(tmp_path, trials[:1], later(500))
    result = cli("validate", study, "--lag", 0, "-o", tmp_path / "out")
    assert result.exit_code == 1 and "share no samples" in result.stderr and not (tmp_path / "out").exists()
    study.write_text("subject,recording\nP0,0.csv\n")
    result = cli("validate", study)
    assert result.exit_code == 1 and "no trial has a reference" in result.stderr


def test_the_synchronised_real_study_is_not_shifted(real_data):
    result = validate(real_data / "wheelchair")
    assert len(result.lags) == 56 and result.lags["lag_s"].abs().max() < 0.04
    assert (result.lags["rmse_deg"] <= result.lags["unshifted_rmse_deg"]).all()
