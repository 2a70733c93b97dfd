"""Sessions on real links: loopback sockets and pseudo-terminals."""

import http.client
import os
import socket
import sys
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import trunkml
from tests.live import wearer as mocks
from trunkml.live.settings import LOOPBACK, Address, SourceSettings
from trunkml.workflows.live import LiveSettings, open_session

KEYS = [(0, 0, 0, 0), (1, 0, 0, 0), (1.5, 40, 0, 0), (4, 40, 0, 0)]
WORN = mocks.wearer(KEYS, noise=1)
needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


def free(kind):
    with socket.socket(type=socket.SOCK_DGRAM if kind == "udp" else socket.SOCK_STREAM) as probe:
        probe.bind((LOOPBACK, 0))
        return Address(kind, LOOPBACK, probe.getsockname()[1])


@contextmanager
def running(folder, trigger=None, **source):
    """Gives a function that steps the session until its view meets a condition."""
    (folder / "mapping.toml").write_text(mocks.MAPPING)
    read = trunkml.ReadSettings(mapping=folder / "mapping.toml")
    with open_session(
        LiveSettings(source=SourceSettings(**source), output=folder, read=read, trigger=trigger)
    ) as session:

        def until(condition):
            deadline_s = time.perf_counter() + 20
            while (now_s := time.perf_counter()) < deadline_s:
                session.step(now_s)
                if condition(view := session.view(now_s)):
                    return view
                time.sleep(0.02)
            pytest.fail(f"never came: {view}")

        yield until
        session.ask("stop")
        session.run(lambda view: None)


def bent(view):
    return abs((view["angles"]["inclination_deg"] or 0) - 40) < 1


def state_is(wanted):
    return lambda view: view["sensors"]["thorax"][0] == wanted


def send(address, datagrams):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for datagram in datagrams:
            sender.sendto(datagram, (address.place, address.number))
            time.sleep(0.0005)


def test_lines_over_udp_drop_out_turn_to_rubbish_and_come_back(tmp_path):
    address, lines = free("udp"), [line.strip() for line in mocks.arduino_lines(WORN)]
    with running(tmp_path, lines=(("", address),)) as until:
        send(address, lines[:100])
        until(bent)
        assert set(until(state_is("silent"))["angles"].values()) == {None}
        send(address, [b"Guru Meditation"])
        assert "Guru" in until(state_is("rubbish"))["sensors"]["thorax"][1]
        send(address, lines[150:])
        until(bent)
    assert len(trunkml.read_recording(tmp_path / "recording.csv").time_s) == 150
    events = pd.read_csv(tmp_path / "events.csv").query("event == 'sensor'").text
    assert [text.split()[1] for text in events if text.startswith("thorax")][-3:] == [
        "silent",
        "rubbish",
        "ok",
    ]


def test_an_ximu3_over_tcp_is_connected_to_again(tmp_path):
    address, messages = free("tcp"), mocks.ximu3_messages(WORN, "thorax", binary=True)
    with running(tmp_path, ximu3=(("thorax", address),)) as until:
        until(state_is("disconnected"))
        for part in (messages[:100], messages[100:]):
            with socket.create_server((LOOPBACK, address.number)) as device, device.accept()[0] as connection:
                connection.sendall(b"".join(part) + messages[0][:9])
                until(bent)
            assert until(state_is("disconnected"))["angles"]["inclination_deg"] is None
    recorded = trunkml.read_recording(tmp_path / "recording.csv").sensors["thorax"]
    np.testing.assert_allclose(recorded.acc_ms2, WORN.sensors["thorax"].acc_ms2, atol=1e-5)


@pytest.mark.parametrize("kind", ["udp", "listen"])
def test_mvn(kind, tmp_path):
    address, time_s = free(kind), np.arange(50) / 25
    datagrams = [mocks.mvn_poses(*pose) for pose in zip(time_s, mocks.thorax(time_s, KEYS), strict=True)]
    with running(tmp_path, mvn=address) as until, socket.socket() as connection:
        if kind == "udp":
            send(address, datagrams)
        else:
            connection.connect((LOOPBACK, address.number))
            connection.sendall(b"".join(datagrams))
        assert until(bent)["angles"]["flexion_deg"] == pytest.approx(40, abs=1)
    assert trunkml.read_recording(tmp_path / "recording.csv").sensors["thorax"].anatomical


def test_a_phone_pushes_and_is_told_what_is_wrong(tmp_path):
    address = free("http")

    def push(body, **headers):
        connection = http.client.HTTPConnection(LOOPBACK, address.number)
        connection.request("POST", "/data", body, {"Content-Type": "application/json", **headers})
        with connection.getresponse() as response:
            return response.status, response.read()

    with running(tmp_path, phones=(("thorax", address),)) as until:
        assert push(b"{}", Origin="http://127.0.0.1:1")[0] == 400
        push(b"{}")
        until(state_is("rubbish"))
        first, *others = mocks.phone_batches(WORN, sign=-1)
        assert push(first) == (499, b"this is no push of Sensor Logger")
        until(state_is("ok"))
        assert [push(batch)[0] for batch in others] == [200] * 3
        until(bent)


@needs_pty
def test_a_serial_port_is_opened_again_after_being_unplugged(tmp_path):
    port, lines = tmp_path / "port", mocks.arduino_lines(WORN)
    with running(tmp_path, lines=(("", Address("serial", str(port), 115_200)),)) as until:
        for part in (lines[:100], lines[100:]):
            until(state_is("disconnected"))
            board, computer = os.openpty()
            port.symlink_to(os.ttyname(computer))
            until(lambda view: not state_is("disconnected")(view))
            with os.fdopen(board, "wb") as wire:
                wire.write(part[0][2:] + b"".join(part[1:]))  # the port opens within a line
                wire.flush()
                until(
                    lambda view, end_s=WORN.time_s[lines.index(part[-1])] - 0.03: (
                        bent(view) and view["time_s"] > end_s
                    )
                )
                port.unlink()
            os.close(computer)
    assert len(pd.read_csv(tmp_path / "recording.csv")) == len(lines) - 2


@pytest.mark.parametrize("kind", ["udp", pytest.param("serial", marks=needs_pty)])
def test_the_trigger_goes_out_when_recording_starts(kind, tmp_path):
    address = free("udp")
    with socket.socket(type=socket.SOCK_DGRAM) as optical:
        optical.bind((LOOPBACK, 0))
        optical.settimeout(5)
        ends = os.openpty() if kind == "serial" else ()
        trigger = (
            Address("serial", os.ttyname(ends[1]), 9600) if ends else Address("udp", *optical.getsockname())
        )
        with running(tmp_path, trigger, lines=(("", address),)) as until:
            send(address, mocks.arduino_lines(WORN)[:1])
            until(state_is("ok"))
            assert (os.read(ends[0], 99) if ends else optical.recv(99) + b"\n") == b"start\n"
    for end in ends:
        os.close(end)
    assert pd.read_csv(tmp_path / "events.csv").query("event == 'trigger'").time_s.tolist() == [0]


def test_a_port_in_use_is_refused(cli, tmp_path):
    with socket.create_server((LOOPBACK, 0)) as taken:
        result = cli("live", "--mvn", f"listen:{taken.getsockname()[1]}", "--no-page", "-o", tmp_path / "out")
    assert result.exit_code == 1 and "cannot listen on listen:127.0.0.1" in result.stderr
    assert not (tmp_path / "out").exists()
