"""A model's answer for the window that has just ended."""

from typing import Any

import numpy as np

from trunkml.arrays import finite_rows
from trunkml.features.settings import CONTEXT_S
from trunkml.features.windows import TooShort, window_length
from trunkml.kinematics.motion import Motion
from trunkml.learning.model import Model
from trunkml.learning.settings import LABEL
from trunkml.live.blocks import GAP_S, between, resampled
from trunkml.live.fit import Fit
from trunkml.recording import Recording
from trunkml.settings import POSTURES

# An answer takes milliseconds, and one of labels has seconds of signal behind it.
EVERY_S = {"postures": 0.1, "labels": 0.5}


class Classes:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.names = POSTURES if model.target == "postures" else (LABEL,)
        self.every_s = EVERY_S[model.target]
        context_s = max(model.smooth_s, 0.0 if model.target == "postures" else CONTEXT_S)
        self._steps = max(1, int(np.ceil(context_s / model.step_s)))
        self.reach_s = model.window_s + self._steps * model.step_s + 1

    def answer(self, recent: Recording, fit: Fit) -> dict[str, Any]:
        """Empty if a sensor lacks data in the last window."""
        model, rate_hz = self.model, self.model.features.rate_hz
        if not set(model.features.sites) <= set(fit.mountings) or len(recent.time_s) < 2:
            return {}
        rows = window_length(model.window_s, rate_hz) + round(self._steps * model.step_s * rate_hz)
        # Faster samples are left for the features to average, as they did in training.
        factor = max(1, round(recent.rate_hz / rate_hz))
        # Sensors may take turns, so the window ends where all signals have come.
        tail = between(recent, recent.time_s[-1] - GAP_S, np.inf)
        signals = (values for sensor in tail.sensors.values() for values in sensor.signals.values())
        ends_s = [tail.time_s[known][-1] for values in signals if (known := finite_rows(values)).any()]
        time_s = min(ends_s, default=recent.time_s[-1]) + np.arange(1 - rows * factor, 1) / (factor * rate_hz)
        motion = Motion(time_s, factor * rate_hz, fit.segments(resampled(recent, time_s)), "live")
        try:
            last = model.predict(motion).iloc[-1]
        except TooShort:
            return {}
        current = time_s[-1] - last["time_s"] <= model.window_s / 2 + 1.5 * model.step_s
        return {name: last[name] for name in self.names} if current else {}
