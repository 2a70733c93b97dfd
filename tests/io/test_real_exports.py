import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from experiments.exports import opensense_differences_deg
from trunkml.errors import InputError
from trunkml.io.read import read_markers, read_recording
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
