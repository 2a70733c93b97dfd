"""Skeletons as recordings, and the text exports of optical systems as references."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.io import layouts
from tests.io.devices import lines, names
from tests.io.layouts import write
from trunkml import InputError, ReadSettings, read_recording
from trunkml.io.read import open_recording, read_markers, read_reference

TIME_S, POSITIONS, FLEXION_DEG = layouts.bending_markers()
IN_MM = [1000 * own for own in POSITIONS.values()]
FRAMES = [str(1 + n) for n in range(len(TIME_S))]
# From x forward, y left and z up to a skeleton's z forward, x left and y up.
Y_UP = Rotation.from_matrix([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
HIPS = Rotation.from_euler("ZYX", np.outer(TIME_S, [0.4, 0, 0]) + np.array([1, 0, 0]))
HALF_BEND = Rotation.from_euler("y", FLEXION_DEG[:, None] / 2, degrees=True)


def in_axes(turn, axes=Y_UP):
    return axes * turn * axes.inv()


def bvh(joints, order="ZXY", axes=Y_UP):
    def joint(name, offset, *children):
        place = " ".join(f"{part:.3f}" for part in axes.apply(offset))
        inside = "".join(children) or "End Site\n{\nOFFSET 0 0 0\n}\n"
        channels = names("{}rotation", order, " ")
        return f"JOINT {name}\n{{\n\tOFFSET {place}\n\tCHANNELS 3 {channels}\n{inside}}}\n"

    hips, lower, upper, arm, leg = joints
    limbs = [
        [joint(name.format(side), [0, way * 15, height]) for side, way in (("Left", 1), ("Right", -1))]
        for name, height in ((arm, 20), (leg, -5))
    ]
    tree = joint(hips, [0, 0, 0], joint(lower, [0, 0, 10], joint(upper, [0, 0, 15], *limbs[0])), *limbs[1])
    tree = tree.replace("JOINT", "ROOT", 1).replace(
        "CHANNELS 3", "CHANNELS 6 Xposition Yposition Zposition", 1
    )
    turns = [in_axes(own, axes).as_euler(order, degrees=True) for own in (HIPS, HALF_BEND, HALF_BEND)]
    rows = lines(np.ones((120, 3)), *turns, np.ones((120, 12)), separator=" \t")
    return f"HIERARCHY\n{tree}MOTION\nFrames: 120\nFrame Time: 0.016667\n{rows}"


USUAL = ("Hips", "Chest", "Chest2", "{}Collar", "{}Hip")


@pytest.mark.parametrize(
    "options",
    [
        {"joints": USUAL},
        {
            "joints": ("Jane:Hips", "Jane:Spine", "Jane:Spine1", "Jane:{}Shoulder", "Jane:{}UpLeg"),
            "order": "YXZ",
        },
        {
            "joints": ("root", "b1", "b2", "upper_arm_{}", "thigh_{}"),
            "order": "XYZ",
            "axes": Rotation.identity(),
        },
    ],
)
def test_bvh_gives_anatomical_segments_whatever_its_names_order_and_axes(tmp_path, options):
    opened = open_recording(write(tmp_path / "a.bvh", bvh(**options)))
    pelvis, thorax = (
        Rotation.from_quat(own.quaternion, scalar_first=True) for own in opened.recording.sensors.values()
    )
    assert ((pelvis.inv() * thorax) * (HALF_BEND * HALF_BEND).inv()).magnitude().max() < 1e-6
    np.testing.assert_allclose(pelvis.apply([0, 0, 1])[:, 2], 1, atol=1e-6)
    np.testing.assert_allclose(opened.recording.time_s, TIME_S)
    assert all(own.anatomical for own in opened.recording.sensors.values())
    assert "Jane" not in repr(opened)


def test_bvh_that_is_cut_off_or_whose_other_joint_is_wanted(tmp_path):
    path = write(tmp_path / "a.bvh", bvh(USUAL)[:-2000])
    opened = open_recording(path, ReadSettings(sensors={"thorax": "Chest"}))
    assert opened.labels["thorax"] == "Chest"
    assert any("of its 120 frames" in notice.message for notice in opened.recording.notices)
    with pytest.raises(InputError, match="damaged or cut off"):
        read_recording(write(path, bvh(USUAL)[:300]))


def nexus():
    devices = "Devices\n1000\n,,Plate\nFrame,Sub Frame,Fx\n,,N\n" + "1,0,0.5\n" * 300
    labels = "".join(f"Jane:{label},,," for label in POSITIONS)
    head = f",,{labels}\nFrame,Sub Frame{',X,Y,Z' * 8}\n,{',mm' * 24}\n"
    return f"{devices}\nTrajectories\n60\n{head}" + lines(FRAMES, ["0"] * 120, *IN_MM) + "\nJoints\n60\n"


def qualisys(timed=False, titled=False):
    head = f"NO_OF_FRAMES,120\nFREQUENCY,60\nEVENT,Start,1,0.0\nMARKER_NAMES,{','.join(POSITIONS)}\n"
    head += f"Frame,Time,{','.join(names(label + ' {}') for label in POSITIONS)},\n" * titled
    return (head + lines(*[FRAMES, TIME_S.round(5)] * timed, *IN_MM)).replace(",", "\t")


def motive(things, rotation="Quaternion", space="Global"):
    """`things` are a type, a name, and a rotation or None, and a path."""
    heads, values = [], []
    for kind, name, turn, path in things:
        axes = "" if turn is None else "XYZW" if rotation == "Quaternion" else "XYZ"
        heads += [(kind, name, "1", "Rotation", axis) for axis in axes]
        heads += [(kind, name, "1", "Position", axis) for axis in "XYZ"]
        values += [turn.as_quat() if len(axes) == 4 else turn.as_euler("XYZ", degrees=True)] if axes else []
        values.append(Y_UP.apply(path))
    starts = (",Type", ",Name", ",ID", ",", "Frame,Time (Seconds)")
    head = "".join(
        ",".join([start, *row]) + "\n" for start, row in zip(starts, zip(*heads, strict=True), strict=True)
    )
    return (
        f"Format Version,1.23,Take Name,Jane,Export Frame Rate,60,Rotation Type,{rotation},"
        f"Length Units,Meters,Coordinate Space,{space}\n\n{head}" + lines(FRAMES, TIME_S, *values)
    )


def bones(root="Jane:Hip", mark=":", **options):
    local = options.get("space") == "Local"
    turns = [HIPS, HALF_BEND, HALF_BEND] if local else [HIPS, HIPS * HALF_BEND, HIPS * HALF_BEND * HALF_BEND]
    heights = [1.0, 0.1, 0.2] if local else [1.0, 1.1, 1.3]
    spine = zip((root, f"Jane{mark}Ab", f"Jane{mark}Chest"), turns, heights, strict=True)
    return motive([("Bone", name, in_axes(turn), [[0, 0, up]] * 120) for name, turn, up in spine], **options)


REFERENCES = {
    "Nexus": nexus,
    "Qualisys": qualisys,
    "Qualisys with times": lambda: qualisys(True),
    "Qualisys with names": lambda: qualisys(True, True),
    "Motive markers": lambda: motive(
        [("Marker", f"Jane:{label}", None, own) for label, own in POSITIONS.items()]
    ),
    "Motive bones": bones,
    "Motive 1 bones": lambda: bones("Jane_Hip", "_", rotation="XYZ"),
    "Motive 3 bones": lambda: bones("Jane:Jane"),
    "Motive local bones": lambda: bones(space="Local"),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_each_reference_gives_the_flexion(tmp_path, name):
    path = write(tmp_path / "a.csv", REFERENCES[name]())
    angles = read_reference(path, neutral_s=(0, 0.9))
    np.testing.assert_allclose(angles["time_s"], TIME_S, atol=1e-6)
    np.testing.assert_allclose(angles[["flexion_deg", "inclination_deg"]].T, [FLEXION_DEG] * 2, atol=0.01)
    assert "Jane" not in repr(read_markers(path))
    with pytest.raises(InputError, match="optical markers"):
        read_recording(path)


def test_an_error_in_a_later_section_names_its_line_in_the_file(tmp_path):
    with pytest.raises(InputError, match="line 313"):
        read_markers(write(tmp_path / "a.csv", nexus().replace("\n2,0,", "\n2,0,oops")))
    with pytest.raises(InputError, match="not X, Y and Z in this order"):
        read_markers(write(tmp_path / "a.csv", nexus().replace(",X,Y,Z", ",X,Z,Y")))


def test_motive_with_rigid_bodies_alone_is_named(tmp_path):
    with pytest.raises(InputError, match="rigid bodies"):
        read_markers(write(tmp_path / "a.csv", motive([("Rigid Body", "Back", HIPS, POSITIONS["C7"])])))
