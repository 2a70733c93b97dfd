"""Found events against reference events."""

import numpy as np
import pandas as pd

WITHIN_S = 0.25


def matched(found: pd.DataFrame, reference: pd.DataFrame, event: str, spans_s=None) -> pd.DataFrame:
    """A row per event of either table, paired one to one and nearest first.

    Found events count only within `spans_s`; by default from the first to the last of the reference.
    """
    ours, theirs = (table[table["event"] == event].dropna(subset="time_s") for table in (found, reference))
    if spans_s is None:
        spans_s = [(theirs["time_s"].min(), theirs["time_s"].max())]
    ours = ours[np.any([ours["time_s"].between(a - WITHIN_S, b + WITHIN_S) for a, b in spans_s], axis=0)]
    errors_s = ours["time_s"].to_numpy()[:, None] - theirs["time_s"].to_numpy()
    distances_s, rows = np.abs(errors_s), []
    while distances_s.size and distances_s.min() <= WITHIN_S + 1e-9:
        mine, other = np.unravel_index(distances_s.argmin(), distances_s.shape)
        rows.append(("hit", errors_s[mine, other], ours["side"].iloc[mine] == theirs["side"].iloc[other]))
        distances_s[mine], distances_s[:, other] = np.inf, np.inf
    extra, missed = len(ours) - len(rows), len(theirs) - len(rows)
    rows += [("extra", np.nan, False)] * extra + [("missed", np.nan, False)] * missed
    return pd.DataFrame(rows, columns=["outcome", "error_s", "same_side"])


def scores(matches: pd.DataFrame) -> dict[str, float]:
    hits = matches[matches["outcome"] == "hit"]
    return {
        "found": len(hits),
        "missed": int((matches["outcome"] == "missed").sum()),
        "extra": int((matches["outcome"] == "extra").sum()),
        "f1": 2 * len(hits) / (len(hits) + len(matches)),
        "error_ms": 1000 * hits["error_s"].abs().mean(),
        "bias_ms": 1000 * hits["error_s"].mean(),
        "side_percent": 100 * hits["same_side"].astype(float).mean(),
    }


def rmse(errors) -> float:
    return float(np.sqrt(np.nanmean(np.square(np.asarray(errors, dtype=float)))))
