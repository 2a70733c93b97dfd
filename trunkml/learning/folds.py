"""Folds that keep a subject's windows together, or failing that a recording's or a time block's."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from trunkml.arrays import IntArray

MAX_FOLDS = 10
TIME_BLOCKS = 5


def time_blocks(count: int) -> IntArray:
    """Consecutive rows in equal blocks. Shuffled folds would put a window's overlapping twin in training."""
    return np.arange(count) * TIME_BLOCKS // count


def fold_numbers(groups: np.ndarray, limit: int = MAX_FOLDS) -> IntArray:
    """A fold per group, in sorted order; beyond the limit, groups are dealt round the folds."""
    return pd.factorize(groups, sort=True)[0] % limit


def independent_groups(windows: pd.DataFrame) -> tuple[str, np.ndarray]:
    """The widest unit of which there are several (subject, recording or time block), and each window's."""
    for unit in ("subject", "recording"):
        if windows[unit].nunique() > 1:
            return unit, windows[unit].to_numpy()
    return "time block", time_blocks(len(windows))


def testable_folds(codes: IntArray, folds: IntArray) -> IntArray:
    """The folds that leave at least two classes to train on."""
    return np.array([fold for fold in np.unique(folds) if np.ptp(np.unique(codes[folds != fold])) > 0], int)


def evenly_spaced(codes: IntArray, counts: Iterable[int]) -> IntArray:
    """So many rows of each class, in order."""
    kept = []
    for code, count in enumerate(counts):
        rows = np.flatnonzero(codes == code)
        kept.append(rows[np.arange(count) * len(rows) // max(count, 1)])
    return np.sort(np.concatenate(kept))
