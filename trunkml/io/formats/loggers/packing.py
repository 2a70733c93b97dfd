"""Samples of 12 bits, as ActiGraph and GENEActiv store them."""

import numpy as np

from trunkml.arrays import FloatArray


def twelve_bit_axes(records: np.ndarray, digits_per_sample: int) -> FloatArray:
    """Three counts from the first nine hex digits of each sample. Each record is a row of bytes."""
    digits = np.stack([records >> 4, records & 15], axis=-1).reshape(len(records), -1).astype(np.int16)
    whole = digits.shape[1] // digits_per_sample * digits_per_sample
    samples = digits[:, :whole].reshape(-1, digits_per_sample)
    counts = samples[:, 0:9:3] << 8 | samples[:, 1:9:3] << 4 | samples[:, 2:9:3]
    return ((counts ^ 2048) - 2048).astype(float)
