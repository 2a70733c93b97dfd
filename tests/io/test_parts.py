"""A table that is read a part at a time gives the recording that it gives when read whole."""

import numpy as np
import pandas as pd
import pytest

from trunkml import InputError, ReadSettings, read_recording
from trunkml.io import files, limits, pieces
from trunkml.io.long_table import LongTable
from trunkml.io.outputs import write_table
from trunkml.io.tables import parts

ROWS, RATE_HZ = 30_000, 25
ELAPSED_S = np.arange(ROWS) / RATE_HZ + 90 * (np.arange(ROWS) > 17_000)
CLOCKS = {
    "seconds": {"time_s": (100 + ELAPSED_S).round(2)},
    "epoch": {"time_ms": (1_772_000_000_000 + 1000 * ELAPSED_S).round().astype(int)},
    "dates": {"time": pd.Timestamp("2026-03-04 23:50") + pd.to_timedelta(ELAPSED_S.round(2), "s")},
    "rate": {},
}


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(parts, "PART_ROWS", 5000)
    monkeypatch.setattr(files, "_CHUNK_BYTES", 2**16)
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 2**12)


def logger(clock, site="thorax_", seed=0):
    acc_g = np.random.default_rng(seed).normal([1, 0, 0], 0.05, (ROWS, 3)).round(3)
    return pd.DataFrame(CLOCKS[clock] | {f"{site}acc_{axis}_g": acc_g[:, n] for n, axis in enumerate("xyz")})


def in_parts(source, settings=ReadSettings()):
    [piece] = pieces.read_pieces(source, settings)
    return piece.recording


def assert_same(recording, whole):
    assert recording.time_s == pytest.approx(whole.time_s, abs=1e-5)
    assert (recording.clock_start_s, set(recording.sensors)) == (whole.clock_start_s, set(whole.sensors))
    for site, sensor in whole.sensors.items():
        np.testing.assert_array_equal(recording.sensors[site].acc_ms2, sensor.acc_ms2)


@pytest.mark.parametrize("clock", CLOCKS)
def test_parts_line_up_on_any_clock(tmp_path, clock):
    path, settings = tmp_path / "log.csv", ReadSettings(rate_hz=None if CLOCKS[clock] else RATE_HZ)
    logger(clock).to_csv(path, index=False)
    assert len(list(pieces._parts(path, settings))) > 2
    assert_same(in_parts(path, settings), read_recording(path, settings))


def test_a_sensor_that_stops_is_empty_in_the_later_parts(tmp_path):
    table = logger("seconds").join(logger("rate", "pelvis_", seed=1)[:9000])
    table.to_csv(tmp_path / "log.csv.gz", index=False)
    assert_same(in_parts(tmp_path / "log.csv.gz"), read_recording(table))


def test_an_error_in_a_late_part_names_its_line_in_the_file(tmp_path):
    table = logger("seconds").astype(object)
    table.iloc[25_000, 2] = "oops"
    table.to_csv(tmp_path / "log.csv", index=False)
    with pytest.raises(InputError, match="line 25002, column thorax_acc_y_g"):
        in_parts(tmp_path / "log.csv")


def test_a_file_for_each_sensor_is_read_whole(tmp_path):
    source = {site: tmp_path / f"{site}.csv" for site in ("pelvis", "thorax")}
    for seed, path in enumerate(source.values()):
        logger("seconds", "", seed).to_csv(path, index=False)
    assert_same(in_parts(source), read_recording(source))


@pytest.mark.parametrize("name", ["long.csv", "long.csv.gz", "long.parquet"])
def test_a_table_gathered_on_disk_is_written_as_one(tmp_path, name):
    frame = pd.DataFrame({"time_s": np.arange(6) / 4, "label": ["a", "b", "c", None, None, None]})
    table = LongTable()
    for rows in (slice(3), slice(3, 6)):
        table.append(frame[rows])
    write_table(table, tmp_path / name)
    read = pd.read_parquet if name.endswith("parquet") else pd.read_csv
    for result in (table.whole(), read(tmp_path / name)):
        pd.testing.assert_frame_equal(result, frame, check_dtype=False)
