import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trunkml.errors import InputError, Notice
from trunkml.io.csv_writer import csv_blocks
from trunkml.io.outputs import plain, refuse_overwrite, staged_folder, write_json, write_table, write_text
from trunkml.settings import Thresholds


def lines(table, decimals=3):
    return b"".join(csv_blocks(pd.DataFrame(table), decimals)).decode().splitlines()


@given(st.lists(st.floats(-1e7, 1e7), min_size=1), st.integers(0, 8))
def test_numbers_are_rounded_as_numpy_does(values, decimals):
    assert [float(line) for line in lines({"a": values}, decimals)[1:]] == np.round(values, decimals).tolist()


@given(st.lists(st.floats(-2e9, 2e9) | st.integers(0, 10**9).map(lambda n: n / 50), min_size=1))
def test_times_read_back_exactly(time_s):
    assert [float(line) for line in lines({"time_s": time_s})[1:]] == time_s


def test_cells():
    table = {
        "x": [-0.0001, np.nan, 10000.5, np.inf],
        "n": pd.array([1, None, -20003, 2**60], "Int64"),
        "flag": [True, False, True, False],
        "=text": ["=1+1", None, 'a,"b"', "-5"],
    }
    assert lines(table) == [
        "x,n,flag,'=text",
        "0,1,True,'=1+1",
        ",,False,",
        '10000.5,-20003,True,"a,""b"""',
        f",{2**60},False,-5",
    ]


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.parquet"])
def test_tables_read_back(tmp_path, name):
    frame = pd.DataFrame(
        {"time_s": np.arange(40_000) / 50, "x": np.linspace(-90, 90, 40_000).round(3), "task": "é"}
    )
    write_table(frame, tmp_path / "new" / name)
    read = pd.read_parquet if name.endswith("parquet") else pd.read_csv
    pd.testing.assert_frame_equal(read(tmp_path / "new" / name), frame)
    assert [path.name for path in (tmp_path / "new").iterdir()] == [name]


def test_json_has_no_nan(tmp_path):
    value = {
        "a": np.array([1.5, np.nan]),
        "b": pd.DataFrame({"n": [np.int64(2)]}),
        "c": (Notice("x", "text"),),
    }
    write_json(value, tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text()) == {"a": [1.5, None], "b": [{"n": 2}], "c": ["text"]}
    assert plain(Thresholds())["flexion_deg"] == 10


def test_an_input_is_protected_under_any_name(tmp_path):
    write_text("x", tmp_path / "in" / "a.csv")
    (tmp_path / "link.csv").symlink_to(tmp_path / "in" / "a.csv")
    for output, source in (("link.csv", "in/a.csv"), ("in/../in/a.csv", "link.csv"), ("in/a.csv", "in")):
        with pytest.raises(InputError, match="overwrite an input"):
            refuse_overwrite([tmp_path / output], [tmp_path / source])
    refuse_overwrite([tmp_path / "in" / "new.csv"], [tmp_path / "in"])


def test_a_failed_folder_leaves_nothing(tmp_path):
    with pytest.raises(ZeroDivisionError), staged_folder(tmp_path / "a" / "b") as staging:
        write_text("x", staging / "first.txt")
        write_text(str(1 / 0), staging / "second.txt")
    assert not list(tmp_path.iterdir())


def test_a_folder_keeps_other_files_and_its_inputs(tmp_path):
    for name in ("mine.txt", "a.txt", "z.txt"):
        write_text("old", tmp_path / name)

    def run(inputs):
        with staged_folder(tmp_path, inputs) as staging:
            write_text("new", staging / "a.txt")
            write_text("new", staging / "z.txt")

    with pytest.raises(InputError, match="overwrite an input"):
        run([tmp_path / "z.txt"])
    assert [path.read_text() for path in sorted(tmp_path.iterdir())] == ["old", "old", "old"]
    run([])
    assert [path.read_text() for path in sorted(tmp_path.iterdir())] == ["new", "old", "new"]
