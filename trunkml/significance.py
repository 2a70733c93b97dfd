"""Correction for multiple tests."""

import numpy as np
import pandas as pd


def holm(p: pd.Series) -> pd.Series:
    """The p values corrected by Holm's method. A test that was not made stays empty and does not count."""
    tested = p.dropna().astype(float).sort_values()
    return (tested * np.arange(len(tested), 0, -1)).cummax().clip(upper=1).reindex(p.index)
