import re

import numpy as np
import pandas as pd
import pytest

from tests.io import layouts
from tests.io.layouts import bending_markers, write
from trunkml.errors import InputError
from trunkml.io.read import read_markers, read_recording, read_reference
from trunkml.io.settings import ReadSettings


def assert_bends(path, flexion_deg, **settings):
    angles = read_reference(path, ReadSettings(**settings), neutral_s=(0, 0.9))
    np.testing.assert_allclose(angles["time_s"], np.arange(120) / 60, atol=1e-6)
    for name in ("flexion_deg", "inclination_deg"):
        np.testing.assert_allclose(angles[name], flexion_deg, atol=1e-3)


@pytest.mark.parametrize("separator", ["\t", ","])
@pytest.mark.parametrize("unit", ["mm", "m", ""])
def test_trc_with_y_up_and_any_claim_of_unit(tmp_path, separator, unit):
    time_s, positions, flexion_deg = bending_markers()
    path = write(tmp_path / "a.trc", layouts.trc(time_s, positions, separator, unit))
    markers = read_markers(path)
    np.testing.assert_allclose(markers.positions_m["C7"], positions["C7"], atol=1e-6)
    assert len(markers.assumptions) == 1 + (unit != "mm")
    assert_bends(path, flexion_deg)


def test_lost_markers_are_gaps(tmp_path):
    time_s, positions, flexion_deg = bending_markers()
    positions["C7"][70:75], positions["STRN"][80:82], positions["CLAV"][90] = np.nan, np.nan, 0
    text = layouts.trc(time_s, positions).replace("\t\t\t\n", "\n")
    flexion_deg[[*range(70, 75), 80, 81, 90]] = np.nan
    assert_bends(write(tmp_path / "a.trc", text), flexion_deg)


def test_other_marker_names_and_a_stated_up_axis(tmp_path):
    time_s, positions, flexion_deg = bending_markers()
    positions = {
        {"C7": "Nape", "CLAV": "Collar"}.get(label, label): path for label, path in positions.items()
    }
    path = write(tmp_path / "a.trc", layouts.trc(time_s, positions))
    with pytest.raises(InputError, match=r"Nape.*--marker"):
        read_reference(path)
    assert_bends(path, flexion_deg, markers={"c7": "Nape", "ij": "collar"}, up="+y")


@pytest.mark.parametrize(("suffix", "scale"), [("_m", 1), ("_mm", 1000), ("", 1000)])
def test_marker_tables(suffix, scale):
    _, positions, flexion_deg = bending_markers()
    frame = pd.DataFrame(
        {
            f"{label}_{axis}{suffix}": path[:, n] * scale
            for label, path in positions.items()
            for n, axis in enumerate("xyz")
        }
    )
    np.testing.assert_allclose(
        read_markers(frame, ReadSettings(rate_hz=60)).positions_m["C7"], positions["C7"]
    )
    assert_bends(frame, flexion_deg, rate_hz=60)


def test_c3d_with_over_255_points_and_a_name_in_its_labels(tmp_path):
    _, positions, flexion_deg = bending_markers()
    fillers = {f"M{n}": positions["LASI"] + n / 1000 for n in range(260)}
    path = layouts.c3d(
        tmp_path / "a.c3d", fillers | {f"Jane:{label}": points for label, points in positions.items()}
    )
    assert list(read_markers(path).positions_m)[-8:] == list(positions)
    assert_bends(path.rename(tmp_path / "é.bin"), flexion_deg)


def test_c3d_refusals_give_the_true_reason(tmp_path):
    contents = layouts.c3d(tmp_path / "a.c3d", bending_markers()[1]).read_bytes()
    with pytest.raises(InputError, match="optical markers, not a sensor recording"):
        read_recording(tmp_path / "a.c3d")
    for changed, cause in ((contents[:-3000], "cut off"), (contents[:515] + b"V" + contents[516:], "SGI")):
        with pytest.raises(InputError, match=cause):
            read_markers(write(tmp_path / "b.c3d", changed))


def test_a_code_for_missing_is_not_an_angle():
    frame = pd.DataFrame({"time_s": [0, 0.1], "flexion_deg": [1, -9999], "lateral_deg": 0, "rotation_deg": 0})
    with pytest.raises(InputError, match="row 2, column flexion_deg: -9999"):
        read_reference(frame)


@pytest.mark.parametrize("cell", ["", "0.000"])
def test_trc_without_times_goes_by_its_frames(tmp_path, cell):
    time_s, positions, flexion_deg = bending_markers()
    text = re.sub(r"(?m)^(\d+\t)[\d.]+", rf"\g<1>{cell}", layouts.trc(time_s, positions))
    assert_bends(write(tmp_path / "a.trc", text), flexion_deg)


def test_two_people_are_numbered_and_one_can_be_picked(tmp_path):
    time_s, positions, flexion_deg = bending_markers()
    both = {f"Jane:{label}": np.tile(path[0] + 0.5, (120, 1)) for label, path in positions.items()}
    both |= {f"Joe:{label}": path for label, path in positions.items()}
    path = write(tmp_path / "a.trc", layouts.trc(time_s, both))
    with pytest.raises(InputError, match="one person"):
        read_reference(path)
    assert_bends(path, flexion_deg, markers={"c7": "2:C7"})


@pytest.mark.parametrize("rotations", [0, 1])
def test_c3d_goes_on_past_65535_frames(tmp_path, rotations):
    import ezc3d

    few = {"C7": np.full((10, 3), 1.5), "T10": np.ones((10, 3))}
    path = layouts.c3d(tmp_path / "a.c3d", few)
    start = 512 * (int(ezc3d.c3d(str(path))["parameters"]["POINT"]["DATA_START"]["value"][0]) - 1)
    head = bytearray(path.read_bytes()[:start])
    frames = np.ones((66_001, 2, 4), "<f4")
    frames[:, 0, 2] = 1500 + np.arange(66_001) / 1000
    data = frames.tobytes().ljust(-(-frames.nbytes // 512) * 512, b"\0")

    def put(name, value, after=b""):
        at = head.index(name, head.index(after)) + len(name) + 4
        head[at : at + 2] = value.to_bytes(2, "little")

    head[8:10] = b"\xff\xff"
    put(b"FRAMES", 65_535)
    put(b"DATA_START", (start + len(data)) // 512 + 1, b"ROTATION")
    put(b"USED", rotations, b"ROTATION")
    put(b"RATIO", rotations, b"ROTATION")
    markers = read_markers(
        write(path, bytes(head) + data + np.ones(66_001 * 17 * rotations, "<f4").tobytes())
    )
    np.testing.assert_allclose(markers.positions_m["C7"][:, 2], frames[:, 0, 2] / 1000, rtol=1e-6)
