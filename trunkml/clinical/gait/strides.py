"""The strides of a walk: which of them the means are taken from, and their timing."""

import numpy as np
import pandas as pd

from trunkml.arrays import BoolArray, FloatArray, lasting
from trunkml.clinical.gait.steps import SIDES, Bout
from trunkml.clinical.shared.result import asymmetry_percent
from trunkml.errors import Notice
from trunkml.wording import counted

UNEVEN_STRIDE = 0.25  # as a share of the bout's median stride time
STEADY_RUN = 3  # strides in a row, of either foot
FEW_STRIDES = 5
STRIDE_COLUMNS = {
    "side": str,
    "first": int,
    "last": int,
    "toe_off": int,
    "other_strike": int,
    "regular": bool,
}


def strides_of(bouts: list[Bout]) -> pd.DataFrame:
    """The rows of every stride of either foot. Starting, stopping and stumbling are not regular."""
    strides = []
    for bout in bouts:
        strikes, sides = bout.heel_strikes, bout.sides
        lengths = strikes[2:] - strikes[:-2]
        for index, length in enumerate(lengths):
            if sides[index] == sides[index + 2] != sides[index + 1]:
                regular = (
                    0 < index < len(lengths) - 1 and abs(length / np.median(lengths) - 1) < UNEVEN_STRIDE
                )
                rows = (strikes[index], strikes[index + 2], bout.toe_offs[index + 2], strikes[index + 1])
                strides.append((SIDES[sides[index]], *rows, regular))
    return pd.DataFrame(strides, columns=list(STRIDE_COLUMNS)).astype(STRIDE_COLUMNS)


def stride_table(strides: pd.DataFrame, time_s: FloatArray) -> pd.DataFrame:
    start_s, end_s, toe_off_s, other_s = (
        time_s[strides[name].to_numpy()] for name in ("first", "last", "toe_off", "other_strike")
    )
    return pd.DataFrame(
        {
            "side": strides["side"],
            "start_s": start_s,
            "end_s": end_s,
            "stride_time_s": end_s - start_s,
            "step_time_s": end_s - other_s,
            "stance_percent": 100 * (toe_off_s - start_s) / (end_s - start_s),
        }
    )


def steady_strides(strides: pd.DataFrame, turning: BoolArray) -> tuple[BoolArray, list[Notice]]:
    """Runs of regular, straight strides. A walk without any, as in a small room, gives the next best."""
    regular = strides["regular"].to_numpy()
    choices = {
        "": lasting(regular & ~turning, STEADY_RUN),
        "the straight strides between turns": regular & ~turning,
        "strides in turns too": regular,
        "all strides, with starts, stops and turns": np.ones(len(strides), dtype=bool),
    }
    taken, steady = next(
        (choice for choice in choices.items() if strides["side"][choice[1]].nunique() == len(SIDES)),
        list(choices.items())[-1],
    )
    notices = []
    if taken and steady.any():
        message = (
            f"there is no steady, straight stretch, so the figures come from {taken}; a longer walkway helps"
        )
        notices.append(Notice("no_steady_walk", message))
    if steady.sum() < FEW_STRIDES:
        message = (
            f"only {counted(steady.sum(), 'stride')} to go by: too few for cadence and curves to be sure"
        )
        notices.append(Notice("few_strides", message))
    return steady, notices


def timing(steady: pd.DataFrame) -> dict[str, float]:
    by_side = steady.groupby("side")[["step_time_s", "stance_percent"]]
    sides = by_side.mean().reindex(list(SIDES.values()))
    # Within each side, so that a limp does not pass for variability.
    apart_s, freedom = (
        steady["step_time_s"] - by_side.transform("mean")["step_time_s"],
        len(steady) - by_side.ngroups,
    )
    step_sd_s = float(np.sqrt((apart_s**2).sum() / freedom)) if freedom >= STEADY_RUN else np.nan
    stride_s, step_s = steady["stride_time_s"], sides["step_time_s"].mean()
    return {
        "cadence_per_min": 120 / float(stride_s.mean()),
        "stride_time_s": stride_s.mean(),
        "stride_time_sd_s": stride_s.std(),
        "stride_time_cv_percent": 100 * stride_s.std() / stride_s.mean(),
        "step_time_s": step_s,
        "step_time_sd_s": step_sd_s,
        "step_time_cv_percent": 100 * step_sd_s / step_s,
        "step_time_asymmetry_percent": asymmetry_percent(*sides["step_time_s"]),
        "stance_percent": steady["stance_percent"].mean(),
        **{f"{side}_{name}": value for name, own in sides.items() for side, value in own.items()},
    }
