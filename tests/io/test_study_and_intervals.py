import openpyxl
import pandas as pd
import pytest

from tests.io.layouts import recording_frame, write
from trunkml.errors import InputError
from trunkml.io.intervals import read_intervals
from trunkml.io.read import read_recording, read_reference, recording_stem
from trunkml.io.study import read_study
from trunkml.recording import Trial


def study(folder, text):
    return read_study(write(folder / "study.csv", text)).trials


def test_every_column(tmp_path):
    write(
        tmp_path / "Study.csv",
        "subject,trial,recording,reference,labels,calibration,tasks,neutral_start_s,neutral_end_s,Group\n"
        "007,a,pelvis=my a.txt; Thorax = b.txt,r.c3d,l.csv,c.csv,t.xlsx,0,2,back pain\n"
        "NA,,day.2.csv.gz,n/a,stoop,,,,,\n",
    )
    first, second = read_study(tmp_path).trials
    paths = [tmp_path / name for name in ("r.c3d", "l.csv", "c.csv")]
    sites = {"pelvis": tmp_path / "my a.txt", "thorax": tmp_path / "b.txt"}
    assert first == Trial("007", "a", sites, *paths, (0, 2), tmp_path / "t.xlsx", {"Group": "back pain"})
    assert second == Trial("NA", "day.2", tmp_path / "day.2.csv.gz", labels="stoop", extra={"Group": ""})


@pytest.mark.parametrize(
    "cell", [r"data\Zoë.csv", r".\DATA\zoë.CSV", r"C:\Users\x\study\data\Zoë.csv", "data/Zoe\u0308.csv"]
)
def test_paths_from_another_system(tmp_path, cell):
    path = write(tmp_path / "data" / "Zoë.csv", "x")
    assert study(tmp_path, f"subject,recording\n1,{cell}\n")[0].recording.samefile(path)


def test_two_foreign_paths_never_become_one_file(tmp_path):
    write(tmp_path / "walk.csv", "x")
    with pytest.raises(InputError, match="relative"):
        study(tmp_path, "subject,recording\n1,C:\\S1\\walk.csv\n2,C:\\S2\\walk.csv\n")


def test_one_subject_in_two_spellings_stays_one_subject(tmp_path):
    trials = study(tmp_path, "subject,recording\nW01,a\nw01 ,b\nW01,c\n07,d\n7,e\n")
    assert [trial.subject for trial in trials] == ["W01", "W01", "W01", "07", "7"]


def test_a_workbook_keeps_the_zeros_that_it_shows(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["subject", "recording"])
    book.active.append([7, "a.csv"])
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "study.xlsx")
    assert read_study(tmp_path).subjects == ("007",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("person,recording\n1,a\n", "no column subject"),
        ("subject,recording\n", "no trials"),
        ("subject,recording\n1,a\n,b\n", "line 3, column subject"),
        ("subject,recording\n1,a,b\n", "line 2: 3 cells"),
        ('subject,recording\n1,"a\n2,b\n', "line 2: a quotation mark"),
        ("subject,recording\n1,pelvis=a pelvis=b\n", "twice"),
        ("subject,recording,reference\n1,a,b\n2,a", "line 3: the last line is cut off"),
        ("subject,recording,neutral_start_s,neutral_end_s\n1,a,2,1\n", "runs from 2 to 1"),
        ("subject,recording,neutral_start_s\n1,a,2\n", "only a start or an end"),
        ("subject,recording,neutral_start,neutral_end\n1,a,1,2\n", "neutral_start_s"),
    ],
)
def test_bad_studies(tmp_path, text, message):
    with pytest.raises(InputError, match=f"study.csv.*{message}"):
        study(tmp_path, text)


def test_stems():
    sources = ["a/b.1.CSV.gz", ["pelvis=p.txt", "thorax=t.txt"], "x/2024.05.01/", pd.DataFrame()]
    assert [recording_stem(source) for source in sources] == ["b.1", "p", "2024.05.01", "recording"]


def tasks(rows, recording=None):
    frame = pd.DataFrame(rows, columns=["start_s", "end_s", "task"])
    return read_intervals(frame, "task", recording).to_numpy().tolist()


def test_intervals_are_sorted_and_spelled_alike():
    rows = [("0:01:00", 90, "REST"), (0, "0:00:30.5", "Rest"), (40, 50, "007")]
    assert tasks(rows) == [[0, 30.5, "Rest"], [40, 50, "007"], [60, 90, "Rest"]]


def test_times_of_day_are_placed_on_a_night_shift():
    frame = recording_frame(200, 1).drop(columns="time_s")
    recording = read_recording(frame.set_index(pd.date_range("2024-05-01 23:59", periods=200, freq="s")))
    assert tasks([("23:59:10", "00:00:10", "a"), ("00:01:00", "00:02:00", "b")], recording) == [
        [10, 70, "a"],
        [120, 180, "b"],
    ]
    assert tasks([("2024-05-02 00:01", "2024-05-02 00:02", "b")], recording) == [[120, 180, "b"]]
    angles = pd.DataFrame(
        {"time_s": ["23:59:30", "23:59:31"], "flexion_deg": 1, "lateral_deg": 2, "rotation_deg": 3}
    )
    assert read_reference(angles, recording=recording)["time_s"].tolist() == [30, 31]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("09:00:00", "09:30:00", "a"), "times of day, but the recording has no clock times"),
        (("8:15", "9:30", "a"), "hours and minutes, or minutes and seconds"),
        ((5, 2, "a"), "runs from 5 to 2"),
        ((0, 2, ""), "task is empty"),
        ((0, None, "a"), "time is empty"),
    ],
)
def test_bad_intervals(row, message):
    with pytest.raises(InputError, match=f"row 1.*{message}"):
        tasks([row], read_recording(recording_frame()))
