import gzip
import io
import os
import random
import shutil
import zipfile

import pytest

from tests.io import layouts
from tests.io.layouts import sampled, write
from tests.io.test_column_mapping import FRAME
from trunkml.errors import InputError
from trunkml.io import files, limits
from trunkml.io.intervals import read_intervals
from trunkml.io.read import read_recording, read_reference
from trunkml.io.settings import ReadSettings
from trunkml.io.study import read_study
from trunkml.workflows.reading.inspect import inspect

RECORDING = layouts.as_text(layouts.recording_frame(8)).encode()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    return buffer.getvalue()


def with_doctype(declarations):
    return (
        layouts.mvnx().replace("<mvnx", f"<!DOCTYPE mvnx [{declarations}]><mvnx").replace("Jane Doe", "&a;")
    )


PAST_THE_LIMITS = {
    "times its size": lambda: zipped({"a.csv": b"0" * 40_000_000}),
    "250 times": lambda: gzip.compress(RECORDING + (b"#" + b" " * 99_999 + b"\n") * 400),
    "nested in an archive": lambda: zipped({"inner.zip": zipped({"a.csv": RECORDING})}),
    "archive nested": lambda: gzip.compress(gzip.compress(RECORDING)),
    "folders are nested": lambda: zipped({"a/" * 9 + "a.csv": RECORDING}),
    "10000 files": lambda: zipped({str(n): b"" for n in range(10_001)}),
    "line is longer": lambda: b"time_s," * 400_000,
    "20000 columns": lambda: b"x," * 20_001 + b"\n",
    "XML entities": lambda: with_doctype('<!ENTITY b "x"><!ENTITY a "&b;&b;&b;">'),
    "not expanded": lambda: with_doctype('<!ENTITY a SYSTEM "notes.txt">'),
    "elements are nested": lambda: "<mvnx>" + "<a>" * 100_000,
    "workbook declares": lambda: zipped({"xl/workbook.xml": '<!DOCTYPE a [<!ENTITY a "x">]><a>&a;</a>'}),
}


@pytest.mark.parametrize("cause", PAST_THE_LIMITS)
def test_input_past_a_limit_is_refused(tmp_path, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(write(tmp_path / "a", PAST_THE_LIMITS[cause]()))


def test_a_file_past_the_size_limit_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        read_recording(write(tmp_path / "a.csv", RECORDING))


def test_folders_too_deep_or_in_a_loop(tmp_path):
    write(tmp_path / "a.csv", RECORDING)
    (tmp_path / "loop").symlink_to(tmp_path)
    assert len(read_recording(tmp_path).time_s) == 8
    tmp_path.joinpath(*"abcdefghi").mkdir(parents=True)
    with pytest.raises(InputError, match="nested"):
        read_recording(tmp_path)


@pytest.mark.skipif(os.name == "nt", reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "a.csv")
    with pytest.raises(InputError, match="not a file"):
        read_recording(tmp_path / "a.csv")


_SPLINTERS = [
    *(b"", b",", b";", b"\t", b"\n", b"\r", b'"', b" ", b"\0", b"\xff", b"-", b".", b":", b"=", b"<", b"/"),
    *(b"nan", b"0", b"9" * 19, b"1e308", b"1e-320", b"12:30:45", b"\n\n", b"x"),
]


def mangled(contents, chance):
    """Damage of a few kinds, most often near the start, where the structure is."""
    for _ in range(chance.choice([1, 1, 2, 5])):
        at = int(len(contents) * chance.random() ** chance.choice([1, 4]))
        lines = contents.split(b"\n")
        line = int(len(lines) * chance.random() ** 3)
        separator = chance.choice([b",", b"\t"])
        column = chance.choice([0, 0, 1, 2, 5])
        splinter = chance.choice(_SPLINTERS)
        refilled = (
            separator.join([*cells[:column], splinter, *cells[column + 1 :]])
            for cells in (row.split(separator) for row in lines[line:])
        )
        contents = chance.choice(
            [
                contents[:at],
                contents[:at] + splinter + contents[at + chance.choice([0, 1, 4, 60]) :],
                contents[:at] + chance.randbytes(2) + contents[at + 2 :],
                b"\n".join(lines[:line] + lines[line + 1 :]),
                b"\n".join(lines[: line + 1] + lines[line:]),
                b"\n".join([*lines[:line], *refilled]),
            ]
        )
    return contents


def _saved(frame, method):
    buffer = io.BytesIO()
    getattr(frame, method)(buffer, index=False)
    return buffer.getvalue()


def _in_folder(make, name):
    def prepare(folder):
        return (make(folder) / name).read_bytes(), folder / name, lambda _: inspect(folder)

    return prepare


def _file(make, read=inspect):
    def prepare(folder):
        contents = make(folder)
        return contents.encode() if isinstance(contents, str) else contents, folder / "sample", read

    return prepare


def _phone(folder):
    return layouts.sensor_logger(folder, ["Gyroscope", "Accelerometer", "Gravity", "Orientation"], "ios")


def _with_mapping(path):
    return inspect(FRAME, read=ReadSettings(mapping=path))


def _two_sites(path):
    return inspect(
        {"pelvis": write(path.with_name("other"), layouts.dot(sampled(60, 40), first=10**6)), "thorax": path}
    )


PAIR = {"Lumbar": sampled(rows=6), "Chest": sampled(rows=6)}
MAPPING = (
    'time = "Zeit"\ntime_unit = "ms"\n[sensors.thorax]\nquaternion = ["q1", 3, "q3", "q4"]\n'
    'quaternion_order = "xyzw"\nacc = ["ax", "ay", "az"]\nacc_unit = 9.81\ngyr = [9, 10, 11]\n'
)
SAMPLES = {
    "table": _file(lambda _: RECORDING),
    "gzip": _file(lambda _: gzip.compress(RECORDING, mtime=0)),
    "zip": _file(
        lambda folder: (
            folder / shutil.make_archive(folder / "z", "zip", layouts.ximu3(folder / "d", duration_s=0.3))
        ).read_bytes()
    ),
    "xlsx": _file(lambda _: _saved(layouts.recording_frame(4), "to_excel")),
    "parquet": _file(lambda _: _saved(layouts.recording_frame(4), "to_parquet")),
    "mt": _file(lambda _: layouts.xsens_mt(sampled(rows=50), stated=False, parts=("acc", "gyr", "matrix"))),
    "dot": _file(
        lambda _: layouts.dot(
            sampled(60, 40), first=0, preamble="OutputRate:,60Hz\n", parts=("euler", "dq", "dv")
        ),
        _two_sites,
    ),
    "sto": _file(lambda _: layouts.sto(PAIR)),
    "apdm groups": _file(lambda _: layouts.apdm_groups(PAIR)),
    "apdm paths": _file(lambda _: layouts.apdm_paths(PAIR)),
    "mvnx": _file(lambda _: layouts.mvnx(4)),
    "x-imu3": _in_folder(lambda folder: layouts.ximu3(folder, duration_s=0.3), "Inertial.csv"),
    "phone": _in_folder(_phone, "Gravity.csv"),
    "trc": _file(
        lambda _: layouts.trc(*layouts.bending_markers(12)[:2]),
        lambda path: (inspect(path), read_reference(path)),
    ),
    "c3d": _file(lambda folder: layouts.c3d(folder / "a.c3d", layouts.bending_markers(4)[1]).read_bytes()),
    "reference": _file(
        lambda _: (
            "time_s,flexion_deg,lateral_deg,rotation_deg\n"
            + "".join(f"9:00:0{n}.5,1,2,3\n" for n in range(5))
        ),
        read_reference,
    ),
    "study": _file(
        lambda _: (
            "subject,recording,labels,neutral_start_s,neutral_end_s\n"
            "1,pelvis=a thorax=C:\\b,c.csv,0,1\n2,d,e,,\n"
        ),
        read_study,
    ),
    "tasks": _file(
        lambda _: "start_s,end_s,task\n0,1.5,a\n2024-05-01 0:00:02,0:00:03,b\n",
        lambda path: read_intervals(path, "task", read_recording(layouts.recording_frame(3))),
    ),
    "mapping": _file(lambda _: MAPPING, _with_mapping),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SAMPLES)
def test_a_mangled_file_gives_a_result_or_our_own_error(tmp_path, kind):
    contents, path, read = SAMPLES[kind](tmp_path)
    rounds = int(os.environ.get("TRUNKML_MANGLE_ROUNDS", 40)) // (5 if kind == "c3d" else 1)
    outcomes = set()
    for seed in range(rounds):
        write(path, mangled(contents, random.Random(seed)))
        try:
            read(path)
        except InputError as error:
            assert error.remedy and len(str(error).splitlines()) == 1
            outcomes.add(error.cause)
    assert outcomes, "the damage never reached the reader"


def test_zeros_inside_a_file_are_damage_wherever_they_fall(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_START_BYTES", 1000)
    monkeypatch.setattr(files, "_CHUNK_BYTES", 1000)
    with pytest.raises(InputError, match="not a number"):
        read_recording(write(tmp_path / "a.csv", RECORDING[:-3] + bytes(3003 - len(RECORDING)) + b"77\n"))
    monkeypatch.setattr(limits, "MAX_PADDING_BYTES", 5000)
    with pytest.raises(InputError, match="of zeros"):
        read_recording(write(tmp_path / "a.csv", RECORDING + bytes(9000)))


def test_a_million_blank_lines_take_no_rows(tmp_path):
    header, *rows = RECORDING.splitlines(keepends=True)
    path = write(tmp_path / "a.csv", b"".join([header, *rows[:4], b"\n" * 10**6, *rows[4:]]))
    assert len(read_recording(path).time_s) == 8
