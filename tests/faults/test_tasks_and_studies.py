"""Tasks land on the right time and person, and a study's row on its own file."""

import shutil

import numpy as np
import pandas as pd
import pytest

import trunkml
from tests.faults.cases import CASES
from trunkml import InputError
from trunkml.io.folder_study import study_of_folder
from trunkml.io.intervals import read_intervals
from trunkml.io.study import read_study
from trunkml.recording import Trial

DATES = CASES / "task-dates"
LOCAL, UTC = (trunkml.read_recording(DATES / f"{name}.csv.gz") for name in ("rec", "rec_utc"))
SHORT = CASES / "shared-tasks-table" / "a.csv"


def tasks(source, recording=LOCAL, trial=None):
    return read_intervals(source, "task", recording, trial).to_numpy().tolist()


def table(*rows, first=()):
    return pd.DataFrame(rows, columns=[*first, "start_s", "end_s", "task"])


def on_clock(times):
    return trunkml.read_recording(
        pd.DataFrame({"time": times} | {f"thorax_acc_{axis}_g": 0.58 for axis in "xyz"})
    )


@pytest.mark.parametrize(
    ("file", "recording", "name"),
    [
        ("twodays", LOCAL, "today"),
        ("offset", UTC, "lifting"),
        ("offset", LOCAL, "lifting"),
        ("hhmm", LOCAL, "lifting"),
    ],
)
def test_dates_offsets_and_short_times(file, recording, name):
    assert tasks(DATES / f"{file}.csv", recording) == [[300, 600, name]]


def test_a_table_of_another_day_is_refused():
    with pytest.raises(InputError, match="began on 2026-03-04 at 8:10"):
        tasks(DATES / "otheryear.csv")


@pytest.mark.parametrize(("file", "words"), [("dots", "write 8:10:00"), ("all", "is (all) task")])
def test_what_may_be_meant_otherwise_is_warned_of(file, words):
    assert words in read_intervals(DATES / f"{file}.csv", "task", LOCAL).attrs["warnings"][0]


@pytest.mark.parametrize(
    "days", [("2026-03-03", "2026-03-04"), ("03/03/2026", "04/03/2026"), ("3/3/26", "3/4/26")]
)
@pytest.mark.parametrize("times", [("8:15", "8:20"), (300, 600), ("0:05:00", "0:10:00")])
def test_a_date_column_picks_the_rows(days, times):
    assert tasks(table((days[0], *times, "no"), (days[1], *times, "yes"), first=["date"])) == [
        [300, 600, "yes"]
    ]


def test_several_dates_are_refused_where_the_recording_has_none():
    rows = table(("2026-03-03", 0, 5, "a"), ("2026-03-04", 5, 9, "b"), first=["date"])
    with pytest.raises(InputError, match="several dates"):
        tasks(rows, trunkml.read_recording(SHORT))
    assert tasks(rows[1:], trunkml.read_recording(SHORT)) == [[5, 9, "b"]]


def test_dated_tasks_on_a_recording_of_days():
    first = pd.date_range("2026-03-04 08:00", periods=100, freq="s")
    recording = on_clock(first.append(first + pd.Timedelta(days=1)))
    assert tasks(table(("2026-03-05 08:00", "2026-03-05 09:00", "a")), recording) == [[86_400, 90_000, "a"]]


def test_tasks_after_summer_time_starts():
    times = pd.date_range("2026-03-29 01:59", periods=120, freq="s")
    recording = on_clock(times.where(times.hour < 2, times + pd.Timedelta("1h")))
    for day in ("", "2026-03-29 "):
        assert tasks(table((f"{day}01:59:30", f"{day}03:00:30", "a")), recording) == [[30, 90, "a"]]


@pytest.mark.parametrize("zoned", [True, False])
@pytest.mark.parametrize(
    ("day", "walls"),
    [("2026-03-29", ("01:55", "03:05", "03:08")), ("2026-10-25", ("02:55", "02:05", "02:08"))],
)
def test_tasks_follow_the_wall_clock_through_summer_time(day, walls, zoned):
    times = pd.date_range(f"{day} 00:50Z", periods=600, freq="2s").tz_convert("Europe/Berlin")
    recording = on_clock((times if zoned else times.tz_localize(None)).astype(str))
    with_offsets = [str(times[row]) for row in (150, 450, 540)]
    for a, b, c in (
        walls,
        [f"{day} {wall}" for wall in walls],
        with_offsets,
        [own[11:] for own in with_offsets],
    ):
        assert tasks(table((a, b, "a"), (b, c, "b")), recording) == [[300, 900, "a"], [900, 1080, "b"]]
        assert tasks(table((b, c, "b")), recording) == [[900, 1080, "b"]]


def test_three_oclock_comes_an_hour_after_summer_time_ends():
    times = pd.date_range("2026-10-25 00:30Z", periods=3600, freq="2s").tz_convert("Europe/Berlin")
    assert tasks(table(("3:00", "3:10", "a")), on_clock(times.tz_localize(None))) == [[5400, 6000, "a"]]


@pytest.mark.parametrize("column", ["Day", "Start date"])
@pytest.mark.parametrize("day", ["04-Mar-26", "Wednesday, March 4, 2026", "20260304", "46085"])
def test_dates_as_spreadsheets_write_them(column, day):
    rows = table((day, "8:15", "8:20", "yes"), ("2026-03-05", "8:21", "8:25", "no"), first=[column])
    assert tasks(rows) == [[300, 600, "yes"]]


def test_dates_are_not_ignored_because_the_first_is_missing():
    with pytest.raises(InputError, match="has no date"):
        tasks(table(("", "8:15", "8:20", "a"), ("2026-03-05", "8:21", "8:25", "b"), first=["date"]))


def test_a_night_shift_under_the_date_of_its_start():
    recording = on_clock(pd.date_range("2026-03-04 23:50", periods=900, freq="2s"))
    rows = table(("2026-03-04", "23:55", "0:00", "a"), ("", "0:05", "0:10", "b"), first=["date"])
    assert tasks(rows, recording) == [[300, 600, "a"], [900, 1200, "b"]]


def test_utc_against_local_times_is_warned_of():
    for recording, zone in ((UTC, ""), (LOCAL, "Z")):
        rows = table((f"2026-03-04 07:00:00{zone}", f"2026-03-04 09:00:00{zone}", "a"))
        assert "taken as UTC" in read_intervals(rows, "task", recording).attrs["warnings"][0]


def test_other_names_for_the_subject_and_the_trial():
    rows = table(
        ("A", "x.csv", 0, 1, "a"),
        ("A", "y.csv", 1, 2, "b"),
        ("B", "x.csv", 2, 3, "c"),
        first=["Participant", "Recording"],
    )
    assert tasks(rows, LOCAL, Trial("A", "x", SHORT)) == [[0, 1, "a"]]
    assert (
        "were used for z" in read_intervals(rows, "task", LOCAL, Trial("A", "z", SHORT)).attrs["warnings"][0]
    )


def test_elapsed_and_dated_times_on_seconds_since_1970():
    recording = trunkml.read_recording(CASES / "epoch-message" / "rec.csv.gz")
    expected = [[recording.time_s[0] + 2, recording.time_s[0] + 10, "lifting"]]
    assert tasks(CASES / "epoch-message" / "tasks.csv", recording) == expected
    assert (
        tasks(table(("2026-03-04T09:10:02+01:00", "2026-03-04T09:10:10+01:00", "lifting")), recording)
        == expected
    )
    with pytest.raises(InputError, match=r"1772611800 to 1772611815\.96 s"):
        tasks(table(("9:10:02", "9:10:10", "lifting")), recording)


def test_rows_count_for_their_own_subject_and_trial():
    rows = table(
        ("A", "am", 0, 1, "a"),
        ("a", "pm", 1, 2, "b"),
        ("B", "am", 2, 3, "c"),
        ("", "", 3, 4, "d"),
        first=["subject", "trial"],
    )
    assert [row[2] for row in tasks(rows, LOCAL, Trial("A", "pm", SHORT))] == ["b", "d"]
    for trial, words in ((Trial("C", "am", SHORT), "none of C"), (None, "one subject's rows")):
        with pytest.raises(InputError, match=words):
            tasks(rows, LOCAL, trial)


def test_a_missing_file_is_never_replaced_by_another_of_its_name(tmp_path):
    case = CASES / "windows-path-other-file"
    assert [trial.recording.exists() for trial in read_study(case).trials] == [True, False]
    # Here only the first row shows where the study used to be.
    shutil.copytree(case / "Data", tmp_path, dirs_exist_ok=True)
    for name in ("day1.csv", "study.csv"):
        shutil.copy(case / name, tmp_path)
    study = read_study(tmp_path)
    assert [trial.recording.exists() for trial in study.trials] == [True, False]
    assert "1 path from another computer" in study.warnings[0]


def test_what_a_plain_folder_holds(tmp_path):
    both = pd.read_csv(SHORT)
    one = both.filter(regex="time|thorax").rename(columns=lambda name: name.removeprefix("thorax_"))
    files = {
        "anna.csv": both,
        "anna_tasks.csv": table((0, 5, "a")),
        "P2_pelvis_day1.csv": one,
        "P2_Thorax_day1.csv": one,
        "P3/am.csv": both,
        "P3/pm.csv": both,
        "P4/run_00B4.csv": one,
        "P4/run_00B5.csv": one,
        "angles.csv": pd.DataFrame({"time_s": [0], "flexion_deg": 0}),
        "out/earlier.csv": both,
    }
    for name, frame in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        frame.to_csv(tmp_path / name, index=False)
    (tmp_path / "notes.txt").write_text("It rained.")
    read = trunkml.ReadSettings(sensors={"pelvis": "00B4", "thorax": "00B5"})
    study = study_of_folder(tmp_path, read, tmp_path / "out")
    assert {(trial.subject, trial.name, len(trial.files)) for trial in study.trials} == {
        ("anna", "anna", 2),
        ("P2_day1", "P2_day1", 2),
        ("P3", "am", 1),
        ("P3", "pm", 1),
        ("P4", "run", 2),
    }
    assert study.warnings == ("2 files passed over, as not a recording: angles.csv, notes.txt",)


def test_batch_scores_a_plain_folder_and_lists_what_is_broken(tmp_path):
    shutil.copy(SHORT, tmp_path)
    (tmp_path / "broken.csv").write_text("x,y\n1,2\n")
    first, again = (trunkml.batch(tmp_path, output=tmp_path / "results", parquet=True) for _ in range(2))
    assert (first.scored, again.reused, list(again.failed)) == (("a",), ("a",), ["broken"])
    assert np.isfinite(pd.read_parquet(tmp_path / "results" / "a" / "angles.parquet")["flexion_deg"]).all()


def test_each_subject_of_a_batch_gets_their_own_tasks(tmp_path):
    trunkml.batch(CASES / "shared-tasks-table", output=tmp_path)
    found = [pd.read_csv(tmp_path / name / "summary.csv")["task"].tolist() for name in "ab"]
    assert found == [["(all)", "lifting", "(no task)"], ["(all)", "packing", "(no task)"]]
