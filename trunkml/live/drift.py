"""The drift of one sensor's heading against another's, followed as it happens.

People keep returning to no twist, and walk with none. A Kalman filter of the heading and its rate takes a
twist near its track as drift, and a distant one as real.
"""

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.kinematics.outline import Outline
from trunkml.kinematics.rotations import wrap_rad

BLOCK_S = 2.0
STARTING_ERROR_DEG = 1.0
# A device's own filter has removed most of the gyroscope's bias.
DEVICE_RATE_ERROR_DEG_MIN, FUSED_RATE_ERROR_DEG_MIN = 2.0, 12.0
HEADING_WALK_DEG, RATE_WALK_DEG_MIN = 0.6, 0.35  # per root minute
# A sensor's filter settles on its heading in its first minute of walking; this much per block.
SETTLING_DEG = 1.5
GAIN_ERROR = 0.004  # of every turn
# How closely twists near zero gather; one further off than about two of these counts as real.
UNTWISTED_DEG = 2.5
RESTING_ERROR_DEG, STEPPING_ERROR_DEG = 6.0, 3.0
RESTING_SPREAD_DEG, STEPPING_SPREAD_DEG, UPRIGHT_DEG = 2.0, 8.0, 20.0
BOUNCING_MS2, TURNING_DEG = 0.4, 30.0
# Nobody walks or rests this twisted. Smaller twists in walking add up, by their squares, to the same.
LOST_STEPPING_DEG, LOST_RESTING_DEG = 45.0, 70.0
# Until then, or until a walk, drift is smaller than the error of estimating it.
UNTOUCHED_S, WALKED_S = 45.0, 15.0


class Drift:
    """`fused`: a gyroscope is integrated here, with whatever bias it has.

    `confirmed_s` is when the twist was last seen to be near zero. `was_lost` stays set once the track had to
    be found again.
    """

    def __init__(self, start_s: float, fused: bool) -> None:
        self._start_s = self._time_s = self.confirmed_s = start_s
        self._state = np.zeros(2)  # degrees, and degrees a minute
        rate_error = FUSED_RATE_ERROR_DEG_MIN if fused else DEVICE_RATE_ERROR_DEG_MIN
        self._covariance = np.diag([STARTING_ERROR_DEG, rate_error]) ** 2
        self._refused = self._shift_deg = self._walked_s = 0.0
        self._fused, self._in_use, self.was_lost = fused, False, False

    def at_rad(self, time_s: FloatArray) -> FloatArray:
        tracked_deg = self._state[0] + self._state[1] * (time_s - self._time_s) / 60
        return np.radians(self._shift_deg + self._in_use * tracked_deg)

    def restart(self, angle_deg: float, error_deg: float) -> None:
        """The heading has jumped by about this much."""
        self._shift_deg += angle_deg + (0 if self._in_use else -self._state[0])
        self._covariance[0, 0] += error_deg**2
        self._in_use = True

    def doubt_rate(self, error_deg_min: float) -> None:
        """The rate may have changed by this much, and have been wrong for a block or two."""
        spread = error_deg_min * np.array([2 * BLOCK_S / 60, 1])
        self._covariance += np.diag(spread**2)

    def observe(self, pair: Outline) -> None:
        """Take in a block of the two segments, with the drift that `at_rad` gives removed."""
        self._advance(float(pair.time_s.mean()))
        if np.isnan(pair.twist_rad).any():
            return
        turn = np.exp(1j * pair.twist_rad).mean()
        off_deg = np.angle(turn, deg=True) - (0 if self._in_use else self._state[0])
        spread_deg = np.degrees(np.sqrt(max(2 - 2 * abs(turn), 0)))
        tilt_deg = np.abs(pair.upper.tilt_deg).mean()
        turned_deg = abs(np.degrees(wrap_rad(np.diff(pair.lower.heading_rad)).sum()))
        self._covariance[0, 0] += (GAIN_ERROR * turned_deg) ** 2
        acc = pair.lower.world_acc_ms2
        bouncing = acc is not None and bool(np.median(np.abs(acc[:, 2] - acc[:, 2].mean())) > BOUNCING_MS2)
        upright = tilt_deg < UPRIGHT_DEG
        # A pelvis that turns far is carried by stepping feet, which shows without an accelerometer too.
        if upright and spread_deg < STEPPING_SPREAD_DEG and (bouncing or turned_deg > TURNING_DEG):
            self._walked_s += BLOCK_S * bouncing
            self._covariance[0, 0] += SETTLING_DEG**2 * np.exp((self._start_s - self._time_s) / 60)
            self._weigh(off_deg, STEPPING_ERROR_DEG**2, (off_deg / LOST_STEPPING_DEG) ** 2)
        elif spread_deg < RESTING_SPREAD_DEG:  # bent postures are twisted more often
            variance = RESTING_ERROR_DEG**2 * (1 + (tilt_deg / 30) ** 2)
            self._weigh(off_deg, variance, upright and abs(off_deg) > LOST_RESTING_DEG)
        self._in_use |= (
            self._time_s - self._start_s > UNTOUCHED_S
            or self._walked_s >= WALKED_S
            or (self._fused and abs(self._state[0]) > UNTWISTED_DEG)
        )

    def _advance(self, time_s: float) -> None:
        minutes, self._time_s = (time_s - self._time_s) / 60, time_s
        step = np.array([[1, minutes], [0, 1]])
        wander = np.diag([HEADING_WALK_DEG, RATE_WALK_DEG_MIN]) ** 2 * minutes
        self._state, self._covariance = step @ self._state, step @ self._covariance @ step.T + wander

    def _weigh(self, off_deg: float, variance: float, unheard_of: float) -> None:
        """When refused twists add up to one that is `unheard_of`, it is the track that is wrong."""
        trust = 1 / (1 + (off_deg**2 / (4 * (UNTWISTED_DEG**2 + self._covariance[0, 0]))) ** 4)
        self._refused = 0.0 if trust > 0.5 else self._refused + min(unheard_of, 0.34)
        if self._refused >= 1:  # by a jump, or by a wrong rate
            minutes = (self._time_s - self.confirmed_s) / 60
            self._covariance += np.diag([off_deg, off_deg / minutes]) ** 2
            self._refused, self._in_use, self.was_lost, trust = 0.0, True, True, 1.0
        if trust > 0.5:
            self.confirmed_s = self._time_s
        gain = self._covariance[0] * trust / (trust * self._covariance[0, 0] + variance)
        self._state = self._state + gain * off_deg
        self._covariance = self._covariance - np.outer(gain, self._covariance[0])
