import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trunkml import InputError
from trunkml.live.cues import Cues
from trunkml.live.settings import ANGLE_NAMES, THESIS_TARGETS, CueSettings

FEEDBACK = {"inclination": (20, 45)}


def sounded(angle, keys, cuts=(), **settings):
    """For an angle that runs straight from key to key, at 100 Hz."""
    time_s = np.arange(round(100 * keys[-1][0]) + 1) / 100
    angles = np.zeros((len(time_s), 5))
    angles[:, ANGLE_NAMES.index(angle)] = np.interp(time_s, *np.transpose(keys))
    cues = Cues(CueSettings(**settings))
    parts = zip(np.split(time_s, sorted(cuts)), np.split(angles, sorted(cuts)), strict=True)
    return [(round(cue.time_s, 1), cue.cue, cue.set_deg) for part in parts for cue in cues.feed(*part)]


@given(st.lists(st.integers(0, 2500), max_size=5))
def test_the_thesis_protocol_sounds_at_each_angle_and_after_each_hold(cuts):
    keys = [(0, 0), (2.1, 21), (8, 21), (12, 61), (18, 61), (19, 71), (21, 71), (24, 0)]
    assert sounded("flexion", keys, cuts, targets=THESIS_TARGETS) == [
        (2.0, "reached", 20),
        (7.0, "held", 20),
        (11.9, "reached", 60),
        (16.9, "held", 60),
        (18.9, "reached", 70),
    ]


def test_each_side_has_its_own_targets_and_they_count_again():
    keys = [(0, 0), (1.1, -11), (2.2, 0), (3.3, 11), (4.4, 0), (5.5, 11)]
    assert [cue[2] for cue in sounded("rotation", keys, targets=THESIS_TARGETS)] == [-10, 10, 10]


def test_trembling_at_a_target_sounds_once_and_an_overshoot_restarts_the_hold():
    trembling = [(second / 2, 20 + 2 * (-1) ** second) for second in range(9)]
    keys = [*trembling, (4.5, 30), (5, 20), (11, 20)]
    assert sounded("flexion", keys, targets={"flexion": (20,)}) == [(0, "reached", 20), (9.8, "held", 20)]


def test_an_unknown_angle_interrupts_a_hold():
    keys = [(0, 21), (3, 21), (3.5, np.nan), (4, 21), (10, 21)]
    assert sounded("flexion", keys, targets={"flexion": (20,)}) == [(0, "reached", 20), (9, "held", 20)]


def test_passing_through_is_silent():
    assert sounded("inclination", [(0, 0), (0.3, 50), (0.6, 0), (3, 0)], feedback=FEEDBACK) == []


def test_feedback_dwells_rests_and_alerts_without_waiting():
    keys = [(0, 30), (2, 30), (2.01, 50), (14, 50), (14.01, 30), (23, 30)]
    assert sounded("inclination", keys, feedback=FEEDBACK) == [
        (0.5, "warning", 20),
        (2.5, "alert", 45),
        (12.5, "alert", 45),
        (22.5, "warning", 20),
    ]


def test_a_level_outlasts_dips_within_the_hysteresis():
    keys = [(step / 10, 20 + (-1) ** step) for step in range(20)]
    assert sounded("inclination", keys, feedback=FEEDBACK) == [(0.5, "warning", 20)]
    assert sounded("inclination", keys, feedback=FEEDBACK, hysteresis_deg=0) == []


def test_feedback_takes_both_sides_but_not_leaning_back():
    assert sounded("lateral", [(0, -15), (1, -15)], feedback={"lateral": (10, 20)}) == [(0.5, "warning", 10)]
    assert sounded("inclination", [(0, -30), (1, -30)], feedback=FEEDBACK) == []


@pytest.mark.parametrize(
    "settings",
    [
        {"targets": {"knee": (20,)}},
        {"targets": {"flexion": (0,)}},
        {"feedback": {"flexion": (45, 20)}},
        {"rest_s": 0},
        {"hold_s": np.nan},
    ],
)
def test_senseless_settings_are_refused(settings):
    with pytest.raises(InputError):
        CueSettings(**settings)
