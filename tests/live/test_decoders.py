"""Each wire format and the clocks, with scripted arrivals in place of a link."""

import json
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.live import wearer as mocks
from trunkml import InputError
from trunkml.io.mapping import read_mapping
from trunkml.live.blocks import joined
from trunkml.live.settings import Address, parse_address
from trunkml.live.sources.devices import Devices
from trunkml.live.sources.lines import Lines
from trunkml.live.sources.mvn import Mvn
from trunkml.live.sources.phone import Phone
from trunkml.live.sources.ximu3 import Ximu3

WORN = mocks.wearer([(0, 0, 0, 0), (1, 30, 10, 5), (3, 0, 0, 20)], noise=1)
THORAX = WORN.sensors["thorax"]
MAPPING = read_mapping(tomllib.loads(mocks.MAPPING))


class Scripted:
    address, problem, ended, backlog = Address("udp", "127.0.0.1", 1), None, False, False

    def __init__(self):
        self.chunks = []

    def take(self):
        chunks, self.chunks = self.chunks, []
        return chunks


def played(*scripts):
    """Each script is a decoder, and its chunks with their arrival times. Returns the source and its rows."""
    links = [Scripted() for _ in scripts]
    source = Devices([(link, decoder) for link, (decoder, _) in zip(links, scripts, strict=True)])
    arrivals = [
        (at_s, link, chunk) for link, (_, own) in zip(links, scripts, strict=True) for at_s, chunk in own
    ]
    blocks = [source.read(0.0)]
    for at_s, link, chunk in sorted(arrivals, key=lambda arrival: arrival[0]):
        link.chunks.append((at_s, chunk))
        blocks.append(source.read(at_s))
    blocks = [block for block in [*blocks, source.read(at_s, last=True)] if block]
    return source, joined(blocks) if blocks else None


def paced(chunks, step_s=0.02, start_s=0.0):
    return [(start_s + index * step_s, chunk) for index, chunk in enumerate(chunks)]


def apart_deg(first, second):
    first, second = (Rotation.from_quat(own, scalar_first=True) for own in (first, second))
    return np.degrees((first.inv() * second).magnitude()).max()


@pytest.mark.parametrize("binary", [False, True])
def test_ximu3_in_pieces_of_any_size(binary):
    others = b'{"ping":null}\n' + mocks.ximu3_message("B", 7_000_000, [99, 4.1, 1], binary)
    stream = others + b"".join(mocks.ximu3_messages(WORN, "thorax", binary))
    assert not binary or (b"\xdb\xdc" in stream and b"\xdb\xdd" in stream)
    source, rows = played(
        (Ximu3("thorax"), paced([stream[at : at + 97] for at in range(0, len(stream), 97)]))
    )
    np.testing.assert_allclose(rows.time_s, WORN.time_s, atol=1e-9)
    for name, values in THORAX.signals.items():
        np.testing.assert_allclose(rows.sensors["thorax"].signals[name], values, atol=1e-3)
    assert source.states(3.0)["thorax"].detail in ("", str(Scripted.address)) and source.late() is None


@pytest.mark.parametrize("letter", "AR")
def test_ximu3_euler_angles_and_matrices(letter):
    turns = Rotation.from_quat([[1, 0, 0, 0], [0.5, 0.1, -0.3, 0.8]], scalar_first=True)
    values = turns.as_euler("xyz", degrees=True) if letter == "A" else turns.as_matrix().reshape(-1, 9)
    messages = [mocks.ximu3_message(letter, 20_000 * row, own, True) for row, own in enumerate(values)]
    rows = played((Ximu3("thorax"), paced(messages)))[1]
    assert apart_deg(rows.sensors["thorax"].quaternion, turns.as_quat(scalar_first=True)) < 0.01


@pytest.mark.parametrize("datagrams", [True, False])
def test_mvn_split_samples_other_types_and_other_characters(datagrams):
    time_s = np.array([0, 0.02, 0.06, 0.08])
    turns, sent = mocks.thorax(time_s + 1.5), []
    for at_s, turn in zip(time_s + 50, turns, strict=True):
        sent += [
            mocks.mvn_poses(at_s, turn, range(1, 4), part=0),
            mocks.mvn_poses(at_s, turn, range(4, 24), part=0x81),
        ]
        sent += [
            mocks.mvn_datagram(b"25", 0, 1, b"00:00:01.000"),
            mocks.mvn_poses(at_s, turn.inv(), character=1),
        ]
    stream = b"".join(sent)
    chunks = sent if datagrams else [stream[at : at + 333] for at in range(0, len(stream), 333)]
    source, rows = played((Mvn(datagrams), paced(chunks, 0.005)))
    np.testing.assert_allclose(rows.time_s, time_s, atol=1e-9)
    assert apart_deg(rows.sensors["thorax"].quaternion, turns.as_quat(scalar_first=True)) < 0.01
    assert rows.sensors["pelvis"].anatomical and str(source.states(0.1)["thigh_left"]) == "ok"


@pytest.mark.parametrize(
    ("datagram", "hint"),
    [
        (mocks.mvn_datagram(b"01", 0, 1, bytes(28)), "Quaternion"),
        (mocks.mvn_poses(0, Rotation.identity(), up=(0, 0.1, 0)), "z up"),
        (mocks.mvn_poses(0, Rotation.identity())[:100], "cut short"),
    ],
    ids=["euler", "y up", "short"],
)
def test_mvn_says_what_to_change(datagram, hint):
    source, rows = played((Mvn(True), paced([datagram])))
    state = source.states(0.1)["thorax"]
    assert rows is None and state.state == "rubbish" and hint in state.detail


@pytest.mark.parametrize(
    ("sign", "streams"),
    [
        (1, ("accelerometer", "gravity", "gyroscope", "orientation")),
        (-1, ("accelerometer", "gravity", "gyroscope", "orientation")),
        (1, ("totalacceleration", "gyroscope")),
    ],
)
def test_a_phone_of_either_sign_with_batches_out_of_order(sign, streams):
    first, second, third = mocks.phone_batches(WORN, sign, streams)
    stranger = mocks.phone_batches(WORN, sign, streams, device="b")[1]
    rows = played((Phone("thorax"), paced([first, stranger, third, second], 0.7)))[1]
    np.testing.assert_allclose(rows.time_s, WORN.time_s, atol=1e-6)
    np.testing.assert_allclose(rows.sensors["thorax"].acc_ms2, THORAX.acc_ms2, atol=1e-9)
    np.testing.assert_allclose(rows.sensors["thorax"].gyr_rads, THORAX.gyr_rads, atol=1e-9)


def test_a_phone_whose_sign_is_unknown_gives_no_samples():
    source, rows = played(
        (Phone("thorax"), paced(mocks.phone_batches(WORN, -1, ("accelerometer", "gravity", "gyroscope"))))
    )
    assert rows is None and "Orientation" in source.states(0.1)["thorax"].detail


EULER = {
    "euler": ["yaw", "pitch", "roll"],
    "euler_sequence": "ZYX",
    "euler_unit": "deg",
    "acc": ["ax", "ay", "az"],
    "acc_unit": "g",
}


@pytest.mark.parametrize(
    "text",
    [
        "Starting up\nroll pitch yaw ax ay az\n10 20 30 0 0 1\n10 20 30 ovf 0 1\n",
        "roll:10,pitch: 20,yaw:30,ax:0,ay:0,az:1,\r\nyaw:30\tpitch:20\troll:10\r\n",
        "Roll;Pitch;Yaw;ax;ay;az\n10;20;30;0;0;1\n10;20;30;;;\n",
    ],
)
def test_lines_with_names_or_labels(text):
    decoder = Lines(read_mapping({"rate_hz": 50, "sensors": {"thorax": EULER}}))
    rows = played((decoder, paced([text.encode()])))[1]
    expected = Rotation.from_euler("ZYX", [30, 20, 10], degrees=True).as_quat(scalar_first=True)
    assert rows.time_s.tolist() == [0, 0.02] and apart_deg(rows.sensors["thorax"].quaternion, expected) < 1e-6
    np.testing.assert_array_equal(rows.sensors["thorax"].acc_ms2, [[0, 0, mocks.G], [np.nan] * 3])


def test_raw_counts_with_an_offset_and_a_scale():
    counts = {"acc": [1, 2, 3], "acc_unit": "g", "acc_offset": 512, "acc_scale": [0.01, 0.01, -0.01]}
    decoder = Lines(read_mapping({"rate_hz": 50, "sensors": {"thorax": counts}}))
    rows = played((decoder, paced([b"512 562 412\n"])))[1]
    np.testing.assert_allclose(rows.sensors["thorax"].acc_ms2, [[0, mocks.G / 2, mocks.G]])


def test_damaged_lines_are_left_out_and_counted():
    lines = mocks.arduino_lines(WORN)
    lines[10] = lines[10][:-20] + lines[11]
    lines[20] = b"9" + lines[20]
    lines[30] = b"\xff\xfe\x00\n"
    lines[40] = lines[40].replace(b"0.", b"7.")
    source, rows = played((Lines(MAPPING), paced(lines)))
    kept = np.delete(np.arange(len(lines)), [10, 20, 30, 40])
    np.testing.assert_allclose(rows.time_s, WORN.time_s[kept], atol=1e-9)
    assert apart_deg(rows.sensors["thorax"].quaternion, THORAX.quaternion[kept]) < 0.05
    assert str(source.states(3.0)["thorax"]) == "ok (4 unreadable)"
    assert source.states(3.5)["thorax"].state == "silent"


def test_time_goes_on_after_a_restart_and_a_gap_stays_a_gap():
    lines, restarted = mocks.arduino_lines(WORN), mocks.arduino_lines(WORN, start_ms=0)
    rows = played(
        (
            Lines(MAPPING),
            paced(lines[:20]) + paced(lines[80:100], start_s=1.6) + paced(restarted[:20], start_s=5),
        )
    )[1]
    np.testing.assert_allclose(rows.time_s, np.add.outer([0, 1.6, 5], WORN.time_s[:20]).ravel(), atol=0.021)


def test_counted_samples_leave_a_gap_where_the_device_was_silent():
    decoder = Lines(read_mapping({"rate_hz": 50, "sensors": {"thorax": {"acc": [1, 2, 3], "acc_unit": "g"}}}))
    lines = [b"0 0 1\n"] * 2
    rows = played((decoder, paced(lines, start_s=30) + paced(lines, start_s=33)))[1]
    assert rows.time_s.tolist() == pytest.approx([0, 0.02, 3, 3.02])


def test_two_clocks_are_kept_together():
    """One runs 0.1% fast, and arrivals are up to 30 ms late."""
    rng, true_s = np.random.default_rng(0), np.arange(0, 100, 0.2)

    def script(site, start_s, pace):
        messages = [
            mocks.ximu3_message("Q", round(1e6 * (start_s + pace * at_s)), [1, 0, 0, 0], True)
            for at_s in true_s
        ]
        return Ximu3(site), list(zip(true_s + rng.uniform(0, 0.03, len(true_s)), messages, strict=True))

    rows = played(script("pelvis", 5, 1), script("thorax", 9000, 1.001))[1]
    pelvis_s, thorax_s = (rows.time_s[np.isfinite(own.quaternion[:, 0])] for own in rows.sensors.values())
    assert np.abs(pelvis_s - thorax_s)[-100:].max() < 0.02


def test_a_stalled_sensor_holds_nobody_up_and_its_backlog_is_kept():
    pelvis, thorax = (mocks.ximu3_messages(WORN, site, True) for site in WORN.sensors)
    stalled = [*paced(thorax[:50]), (2.0, b"".join(thorax[50:100])), *paced(thorax[100:], start_s=2)]
    source, rows = played((Ximu3("pelvis"), paced(pelvis)), (Ximu3("thorax"), stalled))
    late = source.late()
    assert (np.diff(rows.time_s) > 0).all() and len(late.time_s) > 40
    assert sum(np.isfinite(own.sensors["thorax"].quaternion[:, 0]).sum() for own in (rows, late)) == len(
        thorax
    )


def test_a_wrong_rate_is_said():
    decoder = Lines(read_mapping({"rate_hz": 50, "sensors": {"thorax": {"acc": [1, 2, 3], "acc_unit": "g"}}}))
    source, _ = played((decoder, paced([b"0 0 1\n"] * 70, 0.1)))
    assert [notice.code for notice in source.notices()] == ["pace"]


@given(
    st.lists(
        st.binary(min_size=1, max_size=60)
        | st.sampled_from([b"\n", b"MXTP02", b"Q,1,", b"\xd1", b"1,", b"nan", b"1e999,", b":"]),
        min_size=1,
        max_size=20,
    )
)
def test_no_bytes_break_a_decoder(chunks):
    push = json.dumps(
        {
            "messageId": 0,
            "payload": [
                {"name": "gravity", "time": 1, "values": dict.fromkeys("xyz", chunks[0].hex() or None)}
            ],
        }
    )
    for decoder in (Lines(MAPPING), Ximu3("thorax"), Mvn(True), Mvn(False), Phone("thorax")):
        source, rows = played((decoder, paced([*chunks, push.encode(), b"\n"], 0.001)))
        assert rows is None and source.states(0.1)["thorax"].state in ("rubbish", "waiting")


@pytest.mark.parametrize(
    ("entries", "missing"),
    [({}, "no time"), ({"time": 4}, "time_unit"), ({"rate_hz": 50}, "acc_unit")],
)
def test_a_live_mapping_must_give_time_and_units(entries, missing):
    with pytest.raises(InputError, match=missing):
        Lines(read_mapping({**entries, "sensors": {"thorax": {"acc": [1, 2, 3]}}}))


def test_addresses_listen_on_this_computer_unless_told():
    assert parse_address("udp:9763") == Address("udp", "127.0.0.1", 9763)
    assert parse_address("listen:lab-pc:80") == Address("listen", "lab-pc", 80)
    assert parse_address("com3@9600") == Address("serial", "com3", 9600)
    for text in ("udp:70000", "udp:", "9763", "serial:socket://a:1", "COM3@fast"):
        with pytest.raises(InputError):
            parse_address(text)
