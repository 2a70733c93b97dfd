"""What was measured, as a table: the time, the angles, the postures and a model's classes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trunkml.kinematics.angles import threshold_postures
from trunkml.learning.settings import LABEL
from trunkml.live.path import AnglePath, Measured
from trunkml.recording import ANGLES

# The columns before the postures.
NUMBERS = ("time_s", *ANGLES)


def table_of(path: AnglePath, measured: Sequence[Measured]) -> pd.DataFrame:
    rows = [np.column_stack([part.time_s, part.angles_deg]) for part in measured]
    table = pd.DataFrame(np.concatenate(rows or [np.empty((0, len(NUMBERS)))]), columns=list(NUMBERS))
    parts = [table, threshold_postures(table, path.thresholds)]
    for name in path.classes.names if path.classes else ():
        answers = np.array(
            [part.classes.get(name, np.nan) for part in measured], object if name == LABEL else float
        )
        column = pd.Series(answers.repeat([len(part.time_s) for part in measured]), dtype=answers.dtype)
        # An answer holds until the next one, but not into a gap.
        column = column.where(table["inclination_deg"].notna())
        parts.append(column.rename(name if name == LABEL else f"model_{name}"))
    return pd.concat(parts, axis=1)
