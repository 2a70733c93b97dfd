"""The known movement of layouts.py, written as loggers, other IMUs and motion capture systems write it."""

import struct
import zipfile
from datetime import UTC, datetime
from functools import reduce
from operator import xor

import numpy as np
import pandas as pd

from tests.io.layouts import G, write

START = pd.Timestamp("2026-03-04 08:15:00")
START_S = START.timestamp()


def lines(*columns, separator=","):
    """Rows of text from arrays of any width. Shorter ones are padded with empty cells."""
    cells = [
        [cell if isinstance(cell, str) else f"{cell:.7f}" for cell in column]
        for own in columns
        for column in np.array(own, dtype=object).reshape(len(own), -1).T
    ]
    rows = range(max(map(len, cells)))
    return "".join(separator.join("".join(own[n : n + 1]) for own in cells) + "\n" for n in rows)


def names(pattern, axes="XYZ", separator=","):
    return separator.join(pattern.format(axis) for axis in axes)


def clock(time_s, form="%Y-%m-%d %H:%M:%S.%f"):
    return [text[:-3] for text in (START + pd.to_timedelta(np.round(time_s, 3), "s")).strftime(form)]


def actigraph_header(rate_hz=100, date="3/4/2026", order="M/d/yyyy", epoch="00:00:00"):
    return (
        f"------------ Data File Created By ActiGraph GT3X+ ActiLife v6.13.4 date format {order} "
        f"at {rate_hz} Hz  Filter Normal -----------\nSerial Number: MOS2E1\nStart Time 08:15:00\n"
        f"Start Date {date}\nEpoch Period (hh:mm:ss) {epoch}\nDownload Time 19:20:05\nDownload Date {date}\n"
        f"Current Memory Address: 0\nCurrent Battery Voltage: 4.18     Mode = 12\n{'-' * 50}\n"
    )


def twelve_bits(counts):
    return [f"{int(count) & 0xFFF:03X}" for count in np.rint(counts).ravel()]


def cwa(truth, rate_hz=100, location="", start_s=START_S):
    """An AX6 at 8 g and 250 deg/s. Each block is stamped at the next whole second."""
    header = bytearray(b"MD\xfc\x03\x00d".ljust(1024, b"\xff"))
    header[35], header[36] = 5, 0x4A
    header[64:512] = f"_sn=Jane+Doe&_p={location}".encode().ljust(448)
    counts = np.rint(np.hstack([np.degrees(truth.gyr) / 250 * 2**15, truth.acc / G * 4096])).astype("<i2")
    blocks = []
    for number, first in enumerate(range(0, len(counts) - 39, 40)):
        second = -(-first // rate_hz)
        at = datetime.fromtimestamp(start_s + second, UTC)
        stamp = (at.year - 2000) << 26 | at.month << 22 | at.day << 17 | at.hour << 12 | at.minute << 6
        code = 0x40 | 15 - round(np.log2(3200 / rate_hz))
        facts = (0, 1, number, stamp | at.second, 4 << 13 | 5 << 10, 0, 0, 0, code, 0x62)
        block = struct.pack("<2sHHIIIHHBBBBhH", b"AX", 508, *facts, second * rate_hz - first, 40)
        block += counts[first : first + 40].tobytes()
        blocks.append(block + struct.pack("<H", -int(np.frombuffer(block, "<u2").sum()) & 0xFFFF))
    return bytes(header) + b"".join(blocks)


def gt3x_record(kind, second, payload):
    record = struct.pack("<BBIH", 30, kind, int(START_S) + second, len(payload)) + payload
    return record + bytes([255 ^ reduce(xor, record)])


def gt3x_seconds(truth, rate_hz, packed=False, counts_per_g=256):
    """A payload for each second."""
    counts = np.rint(truth.acc / G * counts_per_g).reshape(-1, rate_hz, 3)
    if packed:
        return [bytes.fromhex("".join(twelve_bits(own[:, [1, 0, 2]]))) for own in counts]
    return [own.astype("<i2").tobytes() for own in counts]


def gt3x(path, log, rate_hz, facts="Serial Number: TAS1\r\nAcceleration Scale: 256,0", name="log.bin"):
    ticks = int(START_S) * 10**7 + 621_355_968 * 10**9
    info = f"{facts}\r\nSample Rate: {rate_hz}\r\nStart Date: {ticks}\r\nTimeZone: 01:00:00\r\n"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(name, log)
        archive.writestr("info.txt", f"{info}Subject Name: Jane Doe\r\n")
    return path


def geneactiv(truth, rate_hz=100, location="chest", start_s=0.0):
    gain, offset = np.array([25500, 25400, 24800]), np.array([270, -1100, 100])
    calibration = "".join(
        f"{axis} gain:{gain[n]}\r\n{axis} offset:{offset[n]}\r\n" for n, axis in enumerate("xyz")
    )
    text = (
        f"Device Identity\r\nDevice Unique Serial Code:051386\r\nMeasurement Frequency:{rate_hz},0 Hz\r\n"
        f"Time Zone:GMT +01\r\nDevice Location Code:{location}\r\nSubject Code:Jane Doe\0\0\r\n"
        f"Date of Birth:1984-7-6\r\n{calibration}\r\n"
    )
    digits = np.array(twelve_bits((truth.acc / G * gain + offset) / 100)).reshape(-1, 300, 3)
    stamps = clock(start_s + np.arange(len(digits)) * 300 / rate_hz, "%Y-%m-%d %H:%M:%S:%f")
    for stamp, page in zip(stamps, digits, strict=True):
        text += f"Recorded Data\r\nPage Time:{stamp}\r\nTemperature:28,2\r\n"
        text += "".join("".join(sample) + "000" for sample in page) + "\r\n"
    return text.encode()


def movisens(folder, truth, ending="bin", rate_hz=100):
    entries = ""
    for name, values, size, unit in (
        ("acc", truth.acc / G, 1 / 2048, "g"),
        ("angularrate", np.degrees(truth.gyr), 0.07, "dps"),
    ):
        counts = np.rint(values / size + 100).astype(">i2")
        text = "".join(";".join(map(str, row)) + "\n" for row in counts) if ending == "csv" else ""
        write(folder / f"{name}.{ending}", text or counts.tobytes())
        storage = '<csvFileFormat separator=";"/>' if text else '<binFileFormat endianess="BIG"/>'
        entries += (
            f'<signalEntry id="{name}.{ending}" baseline="100" dataType="int16" lsbValue="{size}" '
            f'sampleRate="{rate_hz}" unit="{unit}">{storage}{"<channel/>" * 3}</signalEntry>'
        )
    write(
        folder / "unisens.xml",
        f'<unisens xmlns="http://www.unisens.org/unisens2.0" timestampStart="{START.isoformat()}">'
        '<customAttributes><customAttribute key="personId" value="Jane Doe"/>'
        f'<customAttribute key="sensorLocation" value="chest"/></customAttributes>{entries}</unisens>',
    )
    return folder


def sens(truth):
    counts = np.rint(truth.acc / G * 128).astype(">i2")
    stamps = np.rint(1000 * (START_S + truth.time_s)).astype(int)
    return b"".join(int(ms).to_bytes(6) + row.tobytes() for ms, row in zip(stamps, counts, strict=True))


def witmotion(truth, bluetooth=False, timed=False):
    euler = truth.rotation.as_euler("ZYX")[:, ::-1] / np.pi
    words = np.rint(np.hstack([truth.acc / G / 16, np.degrees(truth.gyr) / 2000, euler]) * 2**15).astype(
        "<i2"
    )
    packets = []
    for time_s, row in zip(truth.time_s, words, strict=True):
        stamp = struct.pack("<6BH", 26, 3, 4, 8, 15, *divmod(round(1000 * time_s), 1000)) if timed else b""
        if bluetooth:
            packets.append(b"Ua" + row.tobytes() + stamp)
            continue
        own = [b"U%c%b\0\0" % (0x51 + n, row[3 * n : 3 * n + 3].tobytes()) for n in range(3)]
        packets += [packet + bytes([sum(packet) % 256]) for packet in [b"UP" + stamp] * timed + own]
    return b"".join(packets)
