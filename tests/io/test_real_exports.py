import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from experiments.exports import device_row, device_samples, opensense_differences_deg
from trunkml.errors import InputError
from trunkml.io.read import read_markers, read_recording, read_reference
from trunkml.settings import AngleSettings
from trunkml.workflows.reading.inspect import inspect

TRUE_REASONS = ("states no sample rate", "SGI", "only one sample")


def test_every_export_obeys_physics_or_is_refused_for_a_true_reason(real_data):
    paths = [path for path in (real_data / "exports").rglob("*.*") if path.suffix not in (".json", ".xml")]
    opened = 0
    for path in (path for path in paths if path.name not in ("SOURCE.txt", "Metadata.csv")):
        try:
            found = inspect(path)
        except InputError as error:
            assert any(reason in error.cause for reason in TRUE_REASONS), error
            continue
        opened += 1
        if len(found.sensors) and found.duration_s > 1:  # gravity is a mean, and needs some time
            assert not (found.sensors["gravity_off_deg"] > 3).any(), path
            assert not ((found.sensors["gyroscope_ratio"] - 1).abs() > 0.05).any(), path
    assert opened > 30


def test_xsens_files_hold_the_orientations_that_opensim_made_of_them(real_data):
    folder = real_data / "exports" / "xsens_mt" / "opensim-core" / "opensense"
    pair = read_recording(
        {"pelvis": next(folder.glob("*2279.txt")), "thorax": next(folder.glob("*2268.txt"))}
    )
    sto = read_recording(next((real_data / "exports").rglob("walking_orientations.sto")))
    for site, sensor in sto.sensors.items():
        if site in pair.sensors:
            ours = Rotation.from_quat(pair.sensors[site].quaternion[: len(sto.time_s)], scalar_first=True)
            assert (
                np.degrees(
                    (ours.inv() * Rotation.from_quat(sensor.quaternion, scalar_first=True)).magnitude()
                ).max()
                < 0.01
            )


@pytest.mark.parametrize("name", ["pc_int.c3d", "dec_real.c3d"])
def test_c3d_number_formats_agree(real_data, name):
    one, other = (read_markers(next((real_data / "exports").rglob(file))) for file in (name, "pc_real.c3d"))
    np.testing.assert_allclose(list(one.positions_m.values()), list(other.positions_m.values()), atol=5e-4)


def test_the_opensense_pair_scores_like_its_sto(real_data):
    assert opensense_differences_deg(real_data / "exports").max(axis=None) < 2.5
    unrefined = AngleSettings(neutral_s=(0, 0.5), refine=False)
    assert opensense_differences_deg(real_data / "exports", unrefined).max(axis=None) < 0.01


def test_every_device_sample_is_read_and_obeys_physics(real_data):
    rows = {path.name: device_row(path) for path in device_samples(real_data / "device_exports")}
    assert rows.pop("without_g")["read as"] == "refused: no gravity"
    assert rows.pop("ax6_testfile_formatted_timestamps.csv")["signals"] == "acc gyr"  # it reads 0.07 g
    assert len(rows) > 20
    for name, row in rows.items():
        assert "refused" not in row["read as"], name
        assert abs((row.get("acceleration (g)") or 1) - 1) < 0.2, name
        assert not row.get("gravity off vertical (°)", 0) > 4, name
        assert not abs(row.get("gyroscope over orientation", 1) - 1) > 0.05, name


@pytest.mark.parametrize(
    ("raw", "export"),
    [
        ("axivity_cwa/ax3*", "axivity_csv/ax3*"),
        ("axivity_cwa/ax6*", "axivity_csv/ax6*"),
        ("actigraph_gt3x/*.gt3x", "actigraph_csv/*.csv"),
        ("movisens/bin", "movisens/csv"),
    ],
)
def test_a_logger_file_holds_what_its_makers_software_exports(real_data, raw, export):
    ours, theirs = (
        read_recording({"imu": next((real_data / "device_exports").glob(own))}) for own in (raw, export)
    )
    rows = 20 if "ax3" in raw else len(theirs.time_s)  # that export lacks its 23rd sample
    np.testing.assert_allclose(ours.time_s[:rows], theirs.time_s[:rows], atol=0.02)
    assert ours.calendar.zeros_s == pytest.approx(theirs.calendar.zeros_s, abs=0.002, rel=0)
    for name, values in theirs.sensors["imu"].signals.items():
        np.testing.assert_allclose(ours.sensors["imu"].signals[name][:rows], values[:rows], atol=0.006)


def test_geneactiv_as_actfast_reads_it(real_data):
    path = real_data / "device_exports" / "geneactiv_bin" / "gnactv_sample.bin"
    ours, theirs = (
        read_recording(path),
        pytest.importorskip("actfast").read(path)["timeseries"]["high_frequency"],
    )
    np.testing.assert_allclose(ours.sensors["thorax"].acc_ms2 / 9.80665, theirs["acceleration"], atol=1e-6)
    np.testing.assert_allclose(
        ours.calendar.zeros_s[0] + ours.time_s, theirs["datetime"] / 1e9, atol=1e-4, rtol=0
    )


def test_motive_bones_face_the_way_the_skeleton_does(real_data):
    path = real_data / "device_exports" / "motive_csv" / "skeleton.csv"
    at = read_markers(path).positions_m
    for across, joints in (
        (("LASIS", "RASIS"), ("LThigh bone", "RThigh bone")),
        (("C7", "T8"), ("Neck bone", "Chest bone")),
    ):
        ours, theirs = (at[pair[0]] - at[pair[1]] for pair in (across, joints))
        cosines = (ours * theirs).sum(axis=1) / np.linalg.norm(ours, axis=1) / np.linalg.norm(theirs, axis=1)
        assert np.nanmin(cosines) > 0.97
    assert read_reference(path)["flexion_deg"].notna().all()
