"""The causal path as Python programs use it: tables in, tables out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trunkml.errors import Notice
from trunkml.kinematics.angles import threshold_postures
from trunkml.learning.model_file import ModelSource, load_model
from trunkml.learning.settings import LABEL
from trunkml.live.classes import Classes
from trunkml.live.columns import from_table
from trunkml.live.path import AnglePath, Measured
from trunkml.recording import ANGLES, Recording
from trunkml.settings import AngleSettings, Thresholds


class LiveAngles:
    """Angles, postures and a model's classes from samples as they arrive.

        live = LiveAngles()
        for block in blocks:
            table = live.feed(block)

    A row depends neither on later samples nor on how the samples were cut into blocks.

    thresholds: for the postures; the model's, or 10 degrees, when None.
    model: a model file, "default" or a fitted classifier.
    """

    def __init__(
        self,
        *,
        angles: AngleSettings = AngleSettings(),
        thresholds: Thresholds | None = None,
        model: ModelSource | None = None,
    ) -> None:
        loaded = None if model is None else load_model(model)
        self._thresholds = thresholds or (loaded.thresholds if loaded else Thresholds())
        self._model_notices = loaded.notices(None, angles) if loaded else ()
        self._path = AnglePath(angles, Classes(loaded) if loaded else None)

    def feed(self, block: Recording | pd.DataFrame) -> pd.DataFrame:
        """A row for each sample of the block, which is a recording or some rows of a recording table.

        The columns are `time_s`, the five angles, the three postures, and a model's `label` or `model_flexion`,
        `model_lateral` and `model_rotation`. They are empty until there is a neutral pose, and in gaps.
        """
        return self._table(self._path.feed(block if isinstance(block, Recording) else from_table(block)))

    def take_neutral(self) -> None:
        """Take the next still moment as the neutral pose. Until then the present one holds."""
        self._path.ask_for_neutral()

    @property
    def neutral_s(self) -> tuple[float, float] | None:
        """Start and end of the neutral pose in use."""
        return self._path.fit.neutral.span_s if self._path.fit else None

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The doubts that hold now. A new neutral pose clears those that it mends."""
        return (*self._model_notices, *self._path.notices)

    def _table(self, measured: Sequence[Measured]) -> pd.DataFrame:
        rows = [np.column_stack([part.time_s, part.angles_deg]) for part in measured]
        table = pd.DataFrame(
            np.concatenate(rows or [np.empty((0, 1 + len(ANGLES)))]), columns=["time_s", *ANGLES]
        )
        parts = [table, threshold_postures(table, self._thresholds)]
        # An answer holds until the next one, but not into a gap.
        known = table["inclination_deg"].notna()
        for name in self._path.classes.names if self._path.classes else ():
            answers = np.array(
                [part.classes.get(name, np.nan) for part in measured], object if name == LABEL else float
            )
            column = pd.Series(answers.repeat([len(part.time_s) for part in measured]), dtype=answers.dtype)
            parts.append(column.where(known).rename(name if name == LABEL else f"model_{name}"))
        return pd.concat(parts, axis=1)
