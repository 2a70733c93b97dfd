import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from trunkml.errors import InputError
from trunkml.kinematics.angles import trunk_angles
from trunkml.kinematics.markers.landmarks import find_landmarks
from trunkml.kinematics.markers.segments import reference_angles
from trunkml.kinematics.pipeline import calibrate
from trunkml.recording import GRAVITY_MS2, RELATIVE_ANGLES, Markers
from trunkml.settings import AngleSettings
from trunkml.simulation.from_markers import marker_recording
from trunkml.simulation.settings import FAULTLESS

THORAX = {"C7": (-0.07, 0, 0.5), "T10": (-0.12, 0, 0.27), "CLAV": (0.05, 0, 0.43), "STRN": (0.1, 0, 0.25)}
PELVIS = {
    "LASI": (0.08, 0.12, -0.03),
    "RASI": (0.08, -0.12, -0.03),
    "LPSI": (-0.1, 0.04, 0),
    "RPSI": (-0.1, -0.04, 0),
}
TIME_S = np.arange(600) / 100
RAMP = np.sin(np.pi / 2 * np.clip((TIME_S - 2) / 2, 0, 1)) ** 2


def body(flexion=0.0, lateral=0.0, rotation=0.0, hips=0.0, heading=0.0, without=(), ramp=RAMP):
    """Stands for two seconds, and then moves into the pose."""

    def turn(vector):
        return Rotation.from_rotvec(np.outer(ramp, vector), degrees=True)

    pelvis = Rotation.from_euler("z", heading, degrees=True) * turn([0, hips, 0])
    thorax = pelvis * turn([lateral, flexion, 0]) * turn([0, 0, rotation])
    paths = {label: thorax.apply(place) for label, place in THORAX.items()}
    paths |= {label: pelvis.apply(place) for label, place in PELVIS.items()}
    return Markers(
        TIME_S, {name: path + np.array([1, 2, 1]) for name, path in paths.items() if name not in without}
    )


def last(angles):
    return angles.iloc[-1][list(RELATIVE_ANGLES)].tolist()


@given(st.floats(-30, 80), st.floats(-45, 45), st.floats(-60, 60), st.floats(0, 60), st.floats(-180, 180))
def test_markers_give_the_pose_whichever_way_the_person_faces(flexion, lateral, rotation, hips, heading):
    angles = reference_angles(body(flexion, lateral, rotation, hips, heading), neutral_s=(0, 1))
    assert last(angles) == pytest.approx([flexion, lateral, rotation], abs=1e-6)


def test_hips_add_to_inclination_and_not_to_flexion():
    angles = reference_angles(body(flexion=10, hips=50, heading=77))
    assert angles.iloc[-1][["flexion_deg", "inclination_deg"]].tolist() == pytest.approx([10, 60], abs=0.01)


def test_cardan_angles_agree_with_scipy():
    joint = Rotation.from_rotvec([20, 40, 0], degrees=True) * Rotation.from_rotvec([0, 0, 30], degrees=True)
    angles = reference_angles(body(40, 20, 30), neutral_s=(0, 1), convention="yxz")
    assert last(angles) == pytest.approx(joint.as_euler("YXZ", degrees=True))


@pytest.mark.parametrize("absent", THORAX)
def test_any_three_thorax_markers_do(absent):
    assert last(reference_angles(body(30, 10, -20, without=[absent]))) == pytest.approx(
        [30, 10, -20], abs=0.01
    )


def test_a_sacrum_marker_stands_in_for_both_psis():
    paths = dict(body(30, 10, -20).positions_m)
    paths["V.Sacral"] = (paths.pop("LPSI") + paths.pop("RPSI")) / 2
    assert last(reference_angles(Markers(TIME_S, paths))) == pytest.approx([30, 10, -20], abs=0.01)


def test_a_briefly_lost_marker_leaves_a_gap_and_a_mostly_lost_one_is_dropped():
    markers = body(30)
    markers.positions_m["C7"][300:320] = np.nan
    markers.positions_m["STRN"][100:] = np.nan
    flexion = reference_angles(markers)["flexion_deg"]
    assert np.flatnonzero(flexion.isna()).tolist() == list(range(300, 320))


def test_the_neutral_pose_is_upright_even_if_a_bend_is_held_first():
    angles = reference_angles(body(40, hips=20, ramp=1 - RAMP))
    assert angles["flexion_deg"].iloc[0] == pytest.approx(40, abs=0.3)
    assert angles.attrs["neutral_s"][0] > 3.5 and not angles.attrs["warnings"]


def test_never_standing_still_is_said():
    assert "never still" in reference_angles(body(30, ramp=np.sin(6 * TIME_S))).attrs["warnings"][0]


def test_without_pelvis_markers_only_inclination_is_known():
    angles = reference_angles(body(30, without=PELVIS))
    assert angles[list(RELATIVE_ANGLES)].isna().all().all()
    assert angles["inclination_deg"].iloc[-1] == pytest.approx(30, abs=0.01)
    assert "pelvis" in angles.attrs["warnings"][0]


def test_refusals_name_their_cause():
    with pytest.raises(InputError, match=r"no thorax markers.*LASI.*--marker"):
        reference_angles(body(without=["C7", "T10"]))
    with pytest.raises(InputError, match="unseen in the neutral pose"):
        reference_angles(body(), neutral_s=(10, 11))
    with pytest.raises(InputError, match="no marker is labelled 'Neck'"):
        reference_angles(body(), {"c7": "Neck"})
    with pytest.raises(InputError, match="not a landmark"):
        reference_angles(body(), {"knee": "C7"})
    with pytest.raises(InputError, match="swapped"):
        reference_angles(body(), {"lasis": "RASI", "rasis": "LASI"})


@pytest.mark.parametrize("prefix", ["", "Subject 1:", "Skeleton_001_"])
@pytest.mark.parametrize(
    "labels",
    [
        "C7 T8 IJ PX LASIS RASIS LPSIS RPSIS",
        "c7 t10 clav strn lasi rasi lpsi rpsi",
        "CV7 TV7 SJN SXS L_IAS R_IAS L_IPS R_IPS",
        "C7 T10 CLAV XIPH L.ASIS R.ASIS L.PSIS R.PSIS",
    ],
)
def test_the_usual_spellings_are_recognised(labels, prefix):
    labels = [prefix + label for label in labels.split()]
    found = find_landmarks([f"{prefix}RKNE", f"{prefix}T1", *reversed(labels)])
    assert found == dict(
        zip(["c7", "t8", "ij", "px", "lasis", "rasis", "lpsis", "rpsis"], labels, strict=True)
    )


def test_two_people_in_one_file_are_never_mixed():
    labels = [f"{person}:{label}" for person in "AB" for label in THORAX | PELVIS]
    assert find_landmarks(labels) == {}
    assert set(find_landmarks(labels, {"C7": "B:C7"}).values()) == set(labels[8:])


def test_virtual_sensors_on_markers_measure_the_markers_angles():
    recording = marker_recording(body(40, 15, -25, hips=20, heading=130), FAULTLESS)
    angles = trunk_angles(
        calibrate(recording, AngleSettings(neutral_s=(0, 1), refine=False, correct_drift=False))
    )
    assert last(angles) == pytest.approx([40, 15, -25], abs=0.1)
    assert np.linalg.norm(recording.sensors["thorax"].acc_ms2[50]) == pytest.approx(GRAVITY_MS2, abs=1e-3)


def test_real_squats_bend_forward_and_their_sensors_feel_one_g(real_data):
    table = pd.read_csv(real_data / "exercises_markers" / "s01.csv.gz").query(
        "movement == 1 and episode == 1"
    )
    paths = {
        label: table[[f"{label}_{axis}" for axis in "xyz"]].to_numpy() / 1000 for label in THORAX | PELVIS
    }
    markers = Markers(np.arange(len(table)) / 100, paths)
    angles = reference_angles(markers)
    assert angles["inclination_deg"].max() > 20 > 3 * angles["side_inclination_deg"].abs().max()
    for sensor in marker_recording(markers).sensors.values():
        assert np.nanmean(np.linalg.norm(sensor.acc_ms2, axis=1)) == pytest.approx(GRAVITY_MS2, abs=0.7)
