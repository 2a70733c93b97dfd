"""Clock faults put into rows whose true times are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from trunkml import InputError, read_recording
from trunkml.io.clocks import mended_stream
from trunkml.io.devices import Timebase

ROWS = 400
TRUE_S = np.arange(ROWS) / 50
ACC = ["acc_x_ms2", "acc_y_ms2", "acc_z_ms2"]
rows = st.integers(20, ROWS - 20)


def mended(time_s, order=slice(None), kind="seconds"):
    """Each kept row's error in time since the first, and what was said."""
    notices = []
    stream = mended_stream(
        time_s[order], {"mag": TRUE_S[order, None].copy()}, Timebase(kind), "file", notices
    )
    error_s = stream.time_s - stream.signals["mag"][:, 0]
    return error_s - error_s[0], [notice.code for notice in notices]


@given(st.integers(0, ROWS - 3), st.integers(1, 3), st.sampled_from([0, -1e6, 4e9, 1.7e9 - 100]))
def test_lone_stamps_are_dropped_anywhere(row, count, stamp_s):
    time_s = 1.7e9 + TRUE_S
    time_s[row : row + count] = stamp_s
    error_s, codes = mended(time_s)
    assert (codes, np.abs(error_s).max() < 1e-5) == (["stamp"], True)
    assert len(error_s) >= ROWS - count - 2 * (not 3 <= row <= ROWS - 6)


@given(rows, st.sampled_from([-0.5, -0.05, 0.07, 0.5]))
def test_a_stamp_that_is_a_little_off_moves_no_other(row, off_s):
    error_s, codes = mended(TRUE_S + off_s * (np.arange(ROWS) == row) + 10)
    assert (len(error_s), codes, np.abs(error_s).max() < 1e-6) == (ROWS - 1, ["stamp"], True)


@given(rows, st.sampled_from([65.536, 2**32 / 1e6, 2**32 / 1e4, 2**32 / 1e3, 512.0]))
def test_counters_wrap(row, period_s):
    error_s, codes = mended((TRUE_S - TRUE_S[row] + 0.01) % period_s)
    assert (codes, np.abs(error_s).max() < 1e-5) == (["wrapped"], True)


@given(rows, st.floats(0.025, 0.9))
@example(380, 1.7)
def test_a_clock_that_is_set_back_a_little(row, back_s):
    error_s, codes = mended(TRUE_S - back_s * (np.arange(ROWS) >= row))
    assert (len(error_s), codes, np.abs(error_s).max() < 1e-5) == (ROWS, ["set_back"], True)


@given(rows, st.integers(1, 8), st.booleans())
def test_late_and_resent_packets_move_nothing(row, count, resent):
    packet, after = np.arange(row, row + count), np.arange(row + count, row + 2 * count)
    middle = [packet, after, packet] if resent else [after, packet]
    error_s, _ = mended(TRUE_S, np.concatenate([np.arange(row), *middle, np.arange(after[-1] + 1, ROWS)]))
    assert (len(error_s), np.abs(error_s).max()) == (ROWS, 0)


@given(st.sampled_from([2, 4, 8, 25, 50]), st.integers(0, 24))
def test_packets_are_spread(size, start):
    error_s, codes = mended(TRUE_S[np.arange(ROWS) // size * size], slice(start, None))
    assert (codes, np.abs(error_s).max() < 1e-5) == (["packets"], True)


def test_jitter_does_not_stretch_the_time():
    error_s, _ = mended(TRUE_S + np.random.default_rng(0).uniform(0, 0.04, ROWS))
    assert np.abs(error_s).max() < 0.04


@pytest.mark.parametrize(
    ("at_h", "step_h", "closed"), [(2, 1, True), (3, -1, True), (12, 1, False), (2.5, 1, False)]
)
def test_summer_time_is_told_from_an_hour_off(at_h, step_h, closed):
    error_s, _ = mended(3600 * (at_h + step_h * (TRUE_S >= 4)) + TRUE_S - 4, kind="day")
    assert np.abs(error_s).max() == pytest.approx(0 if closed else 3600, abs=1e-5)


def test_a_second_trial_is_not_taken_for_a_wrap():
    with pytest.raises(InputError, match="sample 201: time goes backwards"):
        mended(TRUE_S % 4)


def logger(start, rows=ROWS, zone=""):
    times = pd.date_range(start, periods=rows, freq="20ms").strftime(f"%Y-%m-%dT%H:%M:%S.%f{zone}")
    return pd.DataFrame({"time": times} | dict(zip(ACC, (9.8, np.arange(rows) / 1e3, 0.0), strict=True)))


@pytest.mark.parametrize(
    "other",
    [
        logger("2026-03-05 00:00:01", zone="+01:00"),
        logger("2026-03-04 23:00:01", zone="Z"),
        logger("2026-03-04 18:00:01", zone="-05:00"),
        logger("2026-03-05").assign(time=1_772_665_201_000 + 20 * np.arange(ROWS)),
    ],
)
def test_files_line_up_by_date_and_offset(other):
    recording = read_recording({"pelvis": logger("2026-03-04 23:59:59", zone="+01:00"), "thorax": other})
    assert recording.time_s[np.isfinite(recording.sensors["thorax"].acc_ms2[:, 0])][0] == pytest.approx(2)


def test_a_logger_that_restarts_its_clock_with_a_header(tmp_path):
    part = "# logger 7\n" + logger("2026").assign(time=TRUE_S).to_csv(index=False)
    (tmp_path / "a.csv").write_text(2 * part)
    recording = read_recording({"thorax": tmp_path / "a.csv"})
    assert (len(recording.time_s), np.diff(recording.time_s).min() > 0) == (2 * ROWS, True)
    assert "true length is unknown" in str(recording.notices)


def test_the_dot_servers_log_wraps(tmp_path):
    stamps = 1_700_000_000_000_000 + 20_000 * np.arange(ROWS) - 2**32 * (np.arange(ROWS) >= 150)
    table = pd.DataFrame({"Timestamp": stamps, "Address": "d4:22:cd:00:00:01", "Quaternion_w": 1.0})
    table.assign(**{f"Quaternion_{axis}": 0.0 for axis in "xyz"}).to_csv(tmp_path / "a.csv", index=False)
    assert read_recording({"thorax": tmp_path / "a.csv"}).time_s == pytest.approx(TRUE_S, abs=1e-5)


def shaken(minutes, seed, shared_seed=0):
    """Bouts of shaking that every sensor feels, and noise of its own."""
    length, common = minutes * 60 * 20, np.random.default_rng(shared_seed)
    size = np.repeat(common.exponential(1, length // 10), 10) * np.repeat(
        common.random(length // 600) > 0.4, 600
    )
    own = np.random.default_rng(seed).normal(0, 1, (length, 3))
    return pd.DataFrame([9.8, 0, 0] + own * (0.02 + size[:, None]), columns=ACC).assign(
        time_s=np.arange(length) / 20
    )


@pytest.mark.parametrize(("minutes", "offset_s", "drift"), [(4, 0, -0.01), (60, 3, 0.009), (60, -20, 0.0001)])
def test_the_lag_between_loggers_is_followed(minutes, offset_s, drift):
    pelvis = shaken(minutes, 1).eval("mag_x = time_s\nmag_y = 1\nmag_z = 1")
    pelvis["time_s"] = offset_s + pelvis["time_s"] * (1 + drift)
    recording = read_recording({"pelvis": pelvis, "thorax": shaken(minutes, 2)})
    assert np.nanmax(np.abs(recording.sensors["pelvis"].mag[:, 0] - recording.time_s)) < 0.15


@pytest.mark.parametrize("shared_seed", [0, 1])
def test_loggers_in_step_or_on_different_people_are_left_alone(shared_seed):
    assert not read_recording({"pelvis": shaken(20, 1), "thorax": shaken(20, 2, shared_seed)}).notices


@pytest.mark.parametrize(
    ("time_s", "kind", "code"),
    [
        (7196 + TRUE_S + 3600 * (TRUE_S >= 4), "day", "summer_time_starts"),
        (10_796 + TRUE_S - 3600 * (TRUE_S >= 4), "day", "summer_time_ends"),
        *(((TRUE_S - 4) % period_s, "seconds", "wrapped") for period_s in (65.536, 3600, 86_400)),
    ],
)
def test_samples_may_be_lost_just_as_the_clock_jumps(time_s, kind, code):
    error_s, codes = mended(time_s, np.abs(TRUE_S - 4) > 1.4, kind)
    assert (codes, np.abs(error_s).max() < 1e-5) == ([code], True)


def test_a_second_trial_of_nearly_a_counters_length_is_refused():
    with pytest.raises(InputError, match="time goes backwards"):
        mended(np.arange(ROWS) % 125 / 2)


@pytest.mark.parametrize("row", [0, 100, ROWS - 40])
def test_a_clock_that_is_not_set_for_a_while(row):
    time_s = 1.7e9 + TRUE_S
    time_s[row : row + 40] = 0
    error_s, codes = mended(time_s)
    assert (codes, len(error_s), np.abs(error_s).max() < 1e-5) == (["stamp"], ROWS - 40, True)


@pytest.mark.parametrize(
    "since_ms", [TRUE_S // 1 * 1000, np.arange(ROWS) // 8 * 160 + np.arange(ROWS) % 8, 1000 * np.arange(ROWS)]
)
def test_times_since_1970_show_their_unit_whatever_their_steps(since_ms):
    recording = read_recording({"thorax": logger("2026").assign(time=1_772_665_201_000 + since_ms)})
    assert recording.time_s[-1] == pytest.approx(since_ms[-1] / 1000, abs=1)


@pytest.mark.parametrize(("local", "apart_s"), [("09:00:02", 2), ("13:30:02", 2), ("09:20:00", 1200)])
def test_local_times_line_up_with_utc(local, apart_s):
    utc = logger("2026", 1500).assign(
        time=pd.date_range("2026-03-04 08:00Z", periods=1500, freq="s").astype(str)
    )
    recording = read_recording({"pelvis": utc, "thorax": logger(f"2026-03-04 {local}")})
    began_s = recording.time_s[np.isfinite(recording.sensors["thorax"].acc_ms2[:, 0])][0]
    assert (began_s, "1 hours from UTC" in str(recording.notices)) == (apart_s, apart_s > 300)


@pytest.mark.parametrize("drift", [0, 0.003, -0.01])
def test_drift_is_found_in_a_minute_of_steady_walking(drift):
    time_s = np.arange(3000) / 50

    def walking(seed):
        steps = 9.8 + 3 * np.sin(np.pi * 1.9 * time_s) ** 8 + np.random.default_rng(seed).normal(0, 0.3, 3000)
        return pd.DataFrame(dict(zip(ACC, (steps, 0, 0), strict=True)) | {"time_s": time_s})

    pelvis = walking(1).assign(mag_x=time_s, mag_y=1, mag_z=1, time_s=time_s * (1 + drift))
    recording = read_recording({"pelvis": pelvis, "thorax": walking(2)})
    assert np.nanmax(np.abs(recording.sensors["pelvis"].mag[:, 0] - recording.time_s)) < 0.06
    assert bool(recording.notices) == bool(drift)


def test_a_sensor_that_joins_a_shared_file_late(tmp_path):
    first = logger("2026-03-04 14:00").set_axis(["Time", "AccX(g)", "AccY(g)", "AccZ(g)"], axis=1)
    first = first.assign(**{"AccX(g)": 1, "DeviceName": "pelvis"})
    both = pd.concat([first, first[300:].assign(DeviceName="thorax")]).sort_index(kind="stable")
    both.to_csv(tmp_path / "a.csv", index=False)
    assert set(read_recording(tmp_path / "a.csv").sensors) == {"pelvis", "thorax"}
