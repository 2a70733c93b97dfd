"""Any sites, any pair for an angle, and a lower back alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import trunkml
from tests.kinematics.rig import measure, protocol, record, rmse
from trunkml.errors import InputError

TIME_S, TRUTH = protocol()
SHARES = np.array([0.5, 0.4, 0.3])


def three_sensors(seed=0):
    """T10 takes its shares of each angle, and has its own heading."""
    worn = {"hinge_deg": TRUTH[:, 0] / 2, "noise": 1, "seed": seed}
    whole = record(TIME_S, TRUTH, headings_deg=(20, -70), **worn)
    middle = record(TIME_S, TRUTH * SHARES, headings_deg=(20, 140), spins_deg=(0, 90), **worn).sensors[
        "thorax"
    ]
    return replace(whole, sensors={**whole.sensors, "t10": middle})


def study(folder, sites=("pelvis", "t10", "thorax")):
    pd.DataFrame(
        {"time_s": TIME_S, **dict(zip(("flexion_deg", "lateral_deg", "rotation_deg"), TRUTH.T, strict=True))}
    ).to_csv(folder / "ref.csv", index=False)
    for seed in range(2):
        whole = three_sensors(seed)
        trunkml.to_table(replace(whole, sensors={site: whole.sensors[site] for site in sites})).to_csv(
            folder / f"{seed}.csv", index=False
        )
    (folder / "study.csv").write_text("subject,recording,reference\na,0.csv,ref.csv\nb,1.csv,ref.csv\n")
    return folder


def test_a_motion_holds_every_site_and_a_further_one_changes_no_angle():
    motion, angles = measure(three_sensors())
    two = {site: three_sensors().sensors[site] for site in ("pelvis", "thorax")}
    assert list(motion.segments) == ["pelvis", "t10", "thorax"]
    assert np.array_equal(angles, measure(replace(three_sensors(), sensors=two))[1])


def test_each_angle_may_have_its_own_pair():
    motion, angles = measure(three_sensors(), pairs={"rotation": ("pelvis", "t10")})
    assert rmse(angles, TRUTH * [1, 1, SHARES[2]]).max() < 0.5
    assert "The rotation angle is that of the t10 sensor against the pelvis sensor." in motion.assumptions


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ({"twist": ("a", "b")}, "angle of a pair"),
        ({"rotation": ("t10", "t10")}, "two sites"),
        ({"rotation": ("pelvis", "t12")}, "no t12 sensor"),
    ],
)
def test_a_bad_pair_is_refused(pairs, message):
    with pytest.raises(InputError, match=message):
        measure(three_sensors(), pairs=pairs)


def test_a_lower_back_alone_gives_its_own_inclination_and_says_so(cli, tmp_path):
    result = trunkml.score(study(tmp_path, ["pelvis"]) / "0.csv", output=tmp_path / "out")
    assert rmse(result.angles[["inclination_deg"]].to_numpy(), TRUTH[:, :1] / 2).max() < 0.5
    assert result.angles["rotation_deg"].isna().all()
    assert "Inclination is that of the lower back" in result.report.read_text("utf-8")
    assert "lower back" in cli("angles", tmp_path / "0.csv", "-o", tmp_path / "a.csv").stdout
    assert cli("batch", tmp_path, "-o", tmp_path / "all").exit_code == 0
    assert cli("train", tmp_path, "--postures", "flexion", "-o", tmp_path / "m.json").exit_code == 0


def test_a_model_keeps_its_sites_and_pairs(cli, tmp_path):
    options = ("--sites", "thorax,t10,pelvis", "--pair", "rotation=pelvis:t10", "--postures", "rotation")
    assert cli("train", study(tmp_path), *options, "-o", tmp_path / "m.json").exit_code == 0
    classifier = trunkml.PostureClassifier.load(tmp_path / "m.json")
    assert classifier.model_.features.sites == ("pelvis", "t10", "thorax")
    predicted = classifier.predict(three_sensors(5))
    scored = trunkml.score(three_sensors(5), model=tmp_path / "m.json").postures
    assert scored["rotation"].tolist() == predicted["rotation"].tolist()
    assert (
        np.mean(predicted["rotation"] == (np.abs(np.interp(predicted["time_s"], TIME_S, TRUTH[:, 2])) > 10))
        > 0.97
    )
