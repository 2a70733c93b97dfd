"""Tell movement that is unlike every class in training."""

from dataclasses import dataclass

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, IntArray

FAMILIAR_SHARE = 0.99
# Within a still class some columns barely vary, and a new person would be far off in them.
LEAST_SPREAD_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Familiar:
    """For these of a decision's columns, each class's means and spreads, and how far its windows lie."""

    columns: IntArray
    means: FloatArray
    spreads: FloatArray
    limits: FloatArray

    def distances(self, rows: FloatArray) -> FloatArray:
        """From each class, as a root mean square in its spreads."""
        rows, classes = rows[:, self.columns], zip(self.means, self.spreads, strict=True)
        return np.sqrt(
            np.column_stack([(((rows - mean) / spread) ** 2).mean(axis=1) for mean, spread in classes])
        )

    def is_strange(self, rows: FloatArray) -> BoolArray:
        return np.asarray((self.distances(rows) > self.limits).all(axis=1))


def fit_familiar(values: FloatArray, codes: IntArray, columns: IntArray) -> Familiar:
    rows = values[:, columns].astype(float)
    classes = [rows[codes == code] for code in range(codes.max() + 1)]
    floor = LEAST_SPREAD_SHARE * rows.std(axis=0) + 1e-9
    means = np.array([own.mean(axis=0) for own in classes])
    spreads = np.array([np.hypot(own.std(axis=0), floor) for own in classes])
    distances = Familiar(columns, means, spreads, np.zeros(len(classes))).distances(values)
    # One limit on the likelihood serves all classes, or a rare and varied one would claim everything.
    widths = np.log(spreads).mean(axis=1)
    surprise = np.quantile((distances**2 / 2 + widths).min(axis=1), FAMILIAR_SHARE)
    return Familiar(columns, means, spreads, np.sqrt(2 * np.maximum(surprise - widths, 0)))
