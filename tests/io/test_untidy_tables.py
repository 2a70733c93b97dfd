import gzip
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.io.layouts import as_text, assert_matches, recording_frame, write
from trunkml.errors import InputError
from trunkml.io import files
from trunkml.io.intervals import read_intervals
from trunkml.io.read import read_recording, read_reference
from trunkml.io.recording_table import to_table
from trunkml.io.settings import ReadSettings
from trunkml.io.study import read_study
from trunkml.io.tables import cells, parser

RECORDING = as_text(recording_frame())
TABLES = {
    "recording": (RECORDING, lambda path: to_table(read_recording(path)).to_numpy().tolist()),
    "reference": (
        "time_s,flexion_deg,lateral_deg,rotation_deg\n0,,,\n0.02,1.5,-2.25,3\n0.04,1.75,-2.5,\n",
        lambda path: read_reference(path).fillna(99).to_dict("list"),
    ),
    "tasks": (
        "start_s,end_s,task\n0,12.5,Découpe\n12.5,60,Rest\n",
        lambda path: read_intervals(path, "task").to_dict("list"),
    ),
    "study": (
        "subject,recording,neutral_start_s,neutral_end_s\n007,one,0.5,1.5\nZoë,two,,\n",
        lambda path: read_study(path).trials,
    ),
}


def on_header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def decimal_commas(text):
    return text.replace(",", ";").replace(".", ",")


VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "decomposed accents": lambda text: text.replace("é", "e\u0301").replace("ë", "e\u0308"),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "decimal commas": decimal_commas,
    "sep line": lambda text: "sep=;\n" + decimal_commas(text),
    "titles": lambda text: "Trial 3, 12 May; subject recording\n\nRate:,50\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n , \n,,,\n"),
    "capitals": on_header(str.upper),
    "words": on_header(lambda names: re.sub(r"_(s|deg|g|dps)\b", r" (\1)", names).replace("_", " ").title()),
    "spaces": lambda text: text.replace(",", " , "),
    "trailing commas": lambda text: text.replace("\n", ",\n"),
    "quoted": lambda text: re.sub(r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', text),
    "typographic minus": lambda text: text.replace("-", "\u2212"),
    "zeros after power loss": lambda text: text + "\0" * 500,
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("kind", TABLES)
def test_a_variant_gives_the_clean_result(tmp_path, kind, variant):
    text, read = TABLES[kind]
    assert read(write(tmp_path / "variant.csv", VARIANTS[variant](text))) == read(
        write(tmp_path / "clean.csv", text)
    )


@pytest.mark.parametrize("kind", TABLES)
def test_workbooks_parquet_and_frames(tmp_path, kind):
    text, read = TABLES[kind]
    frame = pd.read_csv(write(tmp_path / "clean.csv", text), dtype={"subject": str})
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="About")
        frame.to_excel(book, index=False, startrow=2, startcol=1)
    frame.to_parquet(tmp_path / "a.parquet")
    for source in [tmp_path / "a.xlsx", tmp_path / "a.parquet", *[frame] * (kind != "study")]:
        assert read(source) == read(tmp_path / "clean.csv")


def test_two_sheets_that_fit_are_not_chosen_between(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name in ("Monday", "Tuesday"):
            recording_frame(5).to_excel(book, sheet_name=name, index=False)
    with pytest.raises(InputError, match="Monday, Tuesday"):
        read_recording(tmp_path / "a.xlsx")


def test_units_are_converted_and_other_columns_passed_over():
    frame = recording_frame().assign(note="text", thorax_acc_x_raw=1)
    before = frame.copy()
    recording = read_recording(frame)
    assert_matches(recording, "pelvis")
    assert_matches(recording, "thorax")
    pd.testing.assert_frame_equal(frame, before)


def test_a_frame_per_site_and_a_time_index():
    frame = recording_frame().set_index("time_s")
    parts = {
        site: frame.filter(like=site).rename(columns=lambda name: name[7:]) for site in ("pelvis", "thorax")
    }
    assert_matches(read_recording(parts), "thorax")
    dated = frame.set_index(pd.Timestamp("2024-05-01 09:00") + pd.to_timedelta(frame.index, "s"))
    assert read_recording(dated).clock_start_s == 9 * 3600


def test_own_site_names_stay_unless_a_main_site_is_missing():
    frame = recording_frame().rename(columns=lambda name: name.replace("pelvis", "lumbar"))
    assert list(read_recording(frame).sensors) == ["pelvis", "thorax"]
    frame = frame.join(recording_frame().filter(like="pelvis"))
    assert list(read_recording(frame).sensors) == ["pelvis", "thorax", "lumbar"]
    chosen = read_recording(frame, ReadSettings(sensors={"pelvis": "lumbar"}))
    assert list(chosen.sensors) == ["pelvis", "thorax", "other_pelvis"]


def test_sensors_on_their_own_rows_keep_their_empty_cells():
    frame = recording_frame()
    rows = [frame.filter(regex="time|pelvis"), frame.filter(regex="time|thorax")[::2]]
    recording = read_recording(pd.concat(rows).sort_values("time_s"))
    assert (len(recording.time_s), recording.notices) == (60, ())
    assert np.isnan(recording.sensors["thorax"].quaternion[1::2]).all()
    assert_matches(recording, "pelvis")


LONG_QUATERNIONS = as_text(recording_frame().eval("pelvis_qw = pelvis_qw + 3 * (index >= 7)"))


def with_cell(line, column, cell, text=RECORDING):
    rows = [row.split(",") for row in text.splitlines()]
    rows[line - 1][column] = cell
    return "".join(",".join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (RECORDING.partition("\n")[0], "no rows"),
        ("".join(RECORDING.splitlines(keepends=True)[:2]), "only one sample"),
        (RECORDING.replace("time_s", "frame"), "no column time_s"),
        (RECORDING.replace("thorax_qy", "other"), "no column thorax_qy"),
        (RECORDING.replace("_g,", "_volt,"), "pelvis_acc_x_volt: the name does not end in a known unit"),
        (RECORDING.replace("thorax_q", "pelvis_q"), "pelvis_qw appears twice"),
        (with_cell(9, 5, "abc"), "line 9, column pelvis_acc_x_g: 'abc' is not a number"),
        (with_cell(9, 5, "inf"), "line 9.*infinite"),
        (with_cell(9, 5, '"1,234"'), "line 9.*thousands"),
        (with_cell(9, 5, "1_0"), "line 9.*not a number"),
        (with_cell(9, 5, "0,5"), "line 9: 22 cells under 21"),
        (with_cell(9, 5, '"0.5'), "line 9"),
        (
            as_text(recording_frame().eval("time_s = time_s - 2 * (index >= 7)")),
            "line 9: time goes backwards",
        ),
        (with_cell(9, 0, ""), "line 9, column time_s: the time is empty"),
        (as_text(recording_frame().eval("time_s = time_s + 1e12 * (index >= 30)")), "line 32: time jumps"),
        (LONG_QUATERNIONS, "line 9, column pelvis_qw.*far from unit length"),
        (LONG_QUATERNIONS.replace("\n", "\n\n", 3), "line 12"),
        (RECORDING.replace("\n", "\nms" + "," * 20 + "\n", 1), "row of units says ms"),
        (as_text(recording_frame().eval("time_s = time_s * 1000")), "20 s apart.*time_ms"),
        (as_text(recording_frame().eval("time_s = 60 * (index // 20)")), "rounded"),
        (TABLES["study"][0], "study table"),
        (TABLES["reference"][0], "table of angles"),
    ],
    ids=lambda value: value if len(value) < 70 else "table",
)
def test_bad_input_names_file_place_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"bad.csv.*{message}") as caught:
        read_recording(write(tmp_path / "bad.csv", text))
    assert caught.value.remedy


def test_text_in_a_first_row_is_not_taken_for_units(tmp_path):
    text = TABLES["reference"][0].replace("\n0,", "\nabout 0,")
    with pytest.raises(InputError, match="line 2"):
        read_reference(write(tmp_path / "a.csv", text))


def test_a_last_line_cut_anywhere_never_gives_a_wrong_number(tmp_path):
    clean = to_table(read_recording(write(tmp_path / "a.csv", RECORDING)))
    for cut in [*range(2, 14), 100, len(RECORDING.splitlines()[-1])]:
        recording = read_recording(write(tmp_path / "a.csv", RECORDING[:-cut]))
        assert [notice.code for notice in recording.notices] == ["cut-off"]
        pd.testing.assert_frame_equal(to_table(recording), clean[:-1])


@pytest.mark.parametrize(
    ("start", "form"),
    [
        ("2024-01-31 09:15", "%H:%M:%S.%f"),
        ("2024-01-31 23:59:59.5", "%H:%M:%S.%f"),
        ("2024-01-31 23:59:59.5", "%Y-%m-%dT%H:%M:%S.%f+01:00"),
        ("2024-03-04 23:59:59.5", "%d/%m/%Y %H:%M:%S.%f"),
        ("2024-03-04 23:59:59.5", "%m/%d/%Y %I:%M:%S.%f %p"),
        ("2024-03-04 00:00", "%M:%S.%f"),
    ],
)
def test_clock_times(tmp_path, start, form):
    frame = recording_frame()
    clock = (pd.Timestamp(start) + pd.to_timedelta(20 * frame.index, "ms")).strftime(form)
    recording = read_recording(write(tmp_path / "a.csv", as_text(frame.assign(time_s=clock))))
    np.testing.assert_array_equal(recording.time_s, frame["time_s"])


@pytest.mark.parametrize(
    ("name", "scale", "said"), [("time_ms", 1e3, False), ("Time", 1, True), ("timestamp", 1e6, True)]
)
def test_other_time_columns(name, scale, said):
    frame = recording_frame()
    recording = read_recording(frame.assign(time_s=frame["time_s"] * scale).rename(columns={"time_s": name}))
    np.testing.assert_allclose(recording.time_s, frame["time_s"])
    assert bool(recording.assumptions) == said


def test_a_table_without_times_takes_the_given_rate(tmp_path):
    text = as_text(recording_frame().drop(columns="time_s"))
    assert_matches(read_recording(write(tmp_path / "a.csv", text), ReadSettings(rate_hz=50)), "thorax")


@pytest.mark.parametrize(
    "variant", ["gzip", "decimal commas", "windows line ends", "old mac line ends", "utf-16 with tabs"]
)
def test_long_files_take_the_fast_path_in_blocks(tmp_path, monkeypatch, variant):
    monkeypatch.setattr(files, "_CHUNK_BYTES", 2**20 + 1)
    monkeypatch.delattr(parser.Parser, "_by_cell")
    path = write(tmp_path / "a.csv", VARIANTS[variant](LONG))
    np.testing.assert_array_equal(read_recording(path).time_s, np.arange(100_000) / 50)


LONG = "time_s,thorax_qw,thorax_qx,thorax_qy,thorax_qz\n" + "".join(
    f"{n / 50},0.500,0.500,0.500,0.500\n" for n in range(100_000)
)


def test_an_error_deep_in_a_long_file_has_its_line(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_CHUNK_BYTES", 2**20)
    with pytest.raises(InputError, match="line 90003, column thorax_qw"):
        read_recording(write(tmp_path / "a.csv", LONG.replace("\n1800.0,0.500", "\n\n1800.0,x")))


@given(st.floats(-1e9, 1e9), st.sampled_from(["{!r}", "{:.12e}", " {:+.9f} ", "{:,.9f}"]), st.booleans())
def test_numbers_read_back_in_either_convention(value, form, commas):
    text = form.format(value).translate(str.maketrans(".,", ",.") if commas else {})
    assert cells.number(text, "," if commas else ".") == pytest.approx(value, abs=1e-8, rel=1e-11)


@pytest.mark.parametrize(
    ("word", "encoding"),
    [("Подъём", "cp1251"), ("搬运", "gbk"), ("休憩", "cp932"), ("Małgosia", "cp1250"), ("Zoé", "mac_roman")],
)
def test_other_code_pages_are_named_not_garbled(tmp_path, word, encoding):
    with pytest.raises(InputError, match=r"line 2.*not UTF-8"):
        read_intervals(
            write(tmp_path / "a.csv", f"start_s,end_s,task\n0,1,{word}\n".encode(encoding)), "task"
        )


def test_a_scalar_last_quaternion_is_warned_of():
    frame = recording_frame(200)
    names = [f"thorax_q{part}" for part in "wxyz"]
    frame[names] = np.roll(frame[names], -1, axis=1)
    assert [(notice.code, notice.site) for notice in read_recording(frame).notices] == [
        ("convention", "thorax")
    ]


def test_empty_rows_in_a_table_without_times(tmp_path):
    lines = as_text(recording_frame().drop(columns="time_s")).splitlines(keepends=True)
    settings = ReadSettings(rate_hz=50)
    assert_matches(read_recording(write(tmp_path / "a.csv", "\n".join(lines)), settings), "thorax")
    lines[20] = "," * 19 + "\n"
    recording = read_recording(write(tmp_path / "a.csv", "".join(lines)), settings)
    assert_matches(recording, "thorax")
    assert "1 empty row" in str(recording.notices[0])


def test_swapped_sensors_can_be_swapped_back():
    settings = ReadSettings(sensors={"pelvis": "thorax", "thorax": "pelvis"})
    assert_matches(read_recording(recording_frame(), settings), "pelvis", truth_site="thorax")
