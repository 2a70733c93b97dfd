"""The causal path as Python programs use it: tables in, tables out."""

import pandas as pd

from trunkml.errors import Notice
from trunkml.learning.model_file import ModelSource, load_model
from trunkml.live.columns import from_table
from trunkml.live.path import AnglePath
from trunkml.live.table import table_of
from trunkml.recording import Recording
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
        self._path = AnglePath(angles, thresholds, None if model is None else load_model(model))

    def feed(self, block: Recording | pd.DataFrame) -> pd.DataFrame:
        """A row for each sample of the block, which is a recording or some rows of a recording table.

        The columns are `time_s`, the five angles, the three postures, and a model's `label` or its
        postures as `model_flexion` and so on. They are empty until there is a neutral pose, and in gaps.
        """
        samples = block if isinstance(block, Recording) else from_table(block)
        return table_of(self._path, self._path.feed(samples))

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
        return tuple(self._path.notices)
