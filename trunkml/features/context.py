"""The longer stretch of signal around each window."""

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, runs
from trunkml.features.settings import CONTEXT_S
from trunkml.features.windows import Windows

# Movement of the trunk has next to nothing above half of this.
CONTEXT_RATE_HZ = 25.0


class Context:
    """Called on a signal, gives one in which `windows` are the contexts, at `rate_hz`.

    Each stretch is mirrored at its ends, so no context reaches across a gap and none is lost there.
    """

    def __init__(self, usable: BoolArray, windows: Windows, rate_hz: float, margin: int) -> None:
        """`margin`: further samples to mirror, for filters that look beyond a context's edge."""
        self._factor = factor = max(1, round(rate_hz / CONTEXT_RATE_HZ))
        self.rate_hz = rate_hz / factor
        length = max(round(CONTEXT_S * self.rate_hz), 2 * windows.length // factor)
        pad = length // 2 + margin + 1
        used, stretch = np.unique(windows.stretches, return_inverse=True)
        spans = runs(usable)[used]
        parts = [
            np.pad(np.arange(start, stop), (pad * factor, pad * factor + (start - stop) % factor), "reflect")
            for start, stop in spans
        ]
        self._rows = np.concatenate(parts)
        firsts = np.cumsum([0, *map(len, parts[:-1])]) // factor + pad
        centres = firsts[stretch] + (windows.starts + windows.length // 2 - spans[stretch, 0]) // factor
        self.windows = Windows(centres - length // 2, length, windows.stretches)

    def __call__(self, signal: FloatArray) -> FloatArray:
        mirrored = signal[self._rows]
        return np.mean([mirrored[offset :: self._factor] for offset in range(self._factor)], axis=0)
