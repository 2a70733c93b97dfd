"""The seven features on 10 channels and 8 hours, against plain NumPy and SciPy, and against tsfel."""

import sys
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.processes import report
from tests.features.plain_features import plain_features
from trunkml.features.transformer import WindowFeatures

RATE_HZ, CHANNELS, HOURS = 50, 10, 8
LENGTH, STEP, DEAD_BAND = 10, 5, 0.01
TSFEL_SECONDS = 60
# Its nearest seven: it has no MAV, logVAR or signed integral, and its turning points have no dead band.
TSFEL_FEATURES = (
    *("Root mean square", "Mean absolute deviation", "Variance", "Sum absolute diff", "Area under the curve"),
    *("Kurtosis", "Positive turning points"),
)


def fastest(work: Callable[[], Any], rounds: int) -> tuple[float, Any]:
    """The least processor time of some runs, and the result."""
    seconds = []
    for _ in range(rounds):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def tsfel_seconds(signals: np.ndarray) -> float:
    import tsfel

    config = tsfel.get_features_by_domain()
    for domain in config.values():
        for name, feature in domain.items():
            feature["use"] = "yes" if name in TSFEL_FEATURES else "no"
    table = pd.DataFrame(signals[: TSFEL_SECONDS * RATE_HZ]).add_prefix("x")
    options = {
        "fs": RATE_HZ,
        "window_size": LENGTH,
        "overlap": 1 - STEP / LENGTH,
        "verbose": 0,
        "n_jobs": None,
    }
    with warnings.catch_warnings(action="ignore"):
        return fastest(lambda: tsfel.time_series_features_extractor(config, table, **options), 1)[0]


def main() -> None:
    rng = np.random.default_rng(0)
    signals = rng.normal(size=(HOURS * 3600 * RATE_HZ, CHANNELS)) * 0.1 + rng.uniform(-10, 10, CHANNELS)
    transformer = WindowFeatures(RATE_HZ, LENGTH / RATE_HZ, STEP / RATE_HZ, dead_band=DEAD_BAND)
    plain_s, expected = fastest(lambda: plain_features(signals, LENGTH, STEP, RATE_HZ, DEAD_BAND), 3)
    ours_s, found = fastest(lambda: transformer.fit_transform(signals), 3)
    error = np.abs(found - expected).max()
    if not error <= 1e-9:
        sys.exit(f"The features differ from the baseline's by {error:.1e}.")
    rows = [
        ("NumPy and SciPy on a sliding view", plain_s, 1.0, "", ""),
        ("`WindowFeatures`", ours_s, plain_s / ours_s, f"{error:.0e}", "5 times as fast, equal to 1e-9"),
    ]
    if find_spec("tsfel"):
        scaled_s = tsfel_seconds(signals) * HOURS * 3600 / TSFEL_SECONDS
        rows.append(("tsfel, scaled up from one minute", scaled_s, f"1/{scaled_s / plain_s:.0f}", "", ""))
    columns = ["method", "seconds", "times as fast", "largest difference", "target"]
    report("features", pd.DataFrame(rows, columns=columns))


if __name__ == "__main__":
    main()
