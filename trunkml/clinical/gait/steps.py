"""Heel strikes, toe-offs and their sides, from the acceleration of the trunk.

At each heel strike the trunk is pushed up and braked, and it sways towards the foot that lands. Every
such push is a candidate; the steps are the chain of candidates that best alternates with the sway.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, signal

from trunkml.arrays import BoolArray, FloatArray, IntArray, finite_rows, row_norms, runs
from trunkml.clinical.gait.walk_check import MIN_STEPS, Bounce, walking_parts
from trunkml.clinical.shared.signals import band, derivative, integral, peak_row, smooth

SIDES = {1: "left", -1: "right"}
STEP_S = (0.25, 1.6)
PUSH_WIDTH_S = 0.08
FAINT_PUSH_MS2 = 0.05
# In turns and closing steps there is hardly a push, and the sway shows when the foot lands.
SWAY_AS_PUSH_HZ = 5.0
WEIGHT_TRANSFER_S = 0.05
# This share of the strongest push nearby speaks neither for a step nor against one: a brisk walker jolts
# more in a pivot than a frail one does in a step.
DOUBTFUL_SHARE, NEARBY_S, LEAST_DOUBTFUL_MS2 = 0.1, 5.0, 0.2
CLEAR_SWAY_M_S = 0.06
# Push over sway: wholly soft under the first, and a plain heel strike over the second.
SOFT_PUSH_HZ = (6.0, 12.0)
SOFT_LEAD_S, SWAY_WITHIN_S = 0.1, 0.3
WEIGHT_SHIFT_SHARE, PIVOTING_RADS = 0.1, 0.5
# The landing foot's hip swings forward in most people, not in all; it decides only where the sway does not.
TWIST_SHARE, CLEAR_TWIST_RADS, TWIST_BEFORE_S = 0.15, 0.1, 0.1
# In the units of a candidate's evidence, of which a clear step has about 3.
BOUT_COST = 2.0
MISSED_STEP_COST = 2.0
HASTE_COST = 8.0
LONG_WALK_STEPS, CLEAR_SHARE = 20, 0.8


@dataclass(frozen=True, eq=False)
class Bout:
    """Consecutive steps: the row of each heel strike, its side (1 is left) and the toe-off before it.

    `side_evidence` runs from 0, a guess, to about 1.
    `sure` counts the steps that can only be walking, and `vaults` those that confirm the forward direction.
    """

    heel_strikes: IntArray
    sides: IntArray
    toe_offs: IntArray
    first_toe_off_seen: bool
    side_evidence: float
    sure: int
    vaults: int


def find_bouts(
    acc_ms2: FloatArray, turning_rads: FloatArray, on_foot: BoolArray, rate_hz: float
) -> list[Bout]:
    """From the acceleration less gravity along forward, left and up, and the turning about up."""
    bouts = []
    for start, stop in runs(finite_rows(acc_ms2) & np.isfinite(turning_rads)):
        if stop - start > MIN_STEPS * STEP_S[0] * rate_hz:
            for bout in _bouts_without_gaps(acc_ms2[start:stop], turning_rads[start:stop], rate_hz):
                bouts.append(
                    replace(bout, heel_strikes=bout.heel_strikes + start, toe_offs=bout.toe_offs + start)
                )
    # Halting steps are believed of someone who is also seen to walk, for longer than noise does by chance.
    sure, steps = sum(bout.sure for bout in bouts), sum(len(bout.sides) - 1 for bout in bouts)
    # A slow walker may neither vault nor keep time. A long, clear sway that is seen as walking will do.
    swayed = any(
        len(bout.sides) >= LONG_WALK_STEPS
        and min(bout.side_evidence, on_foot[bout.heel_strikes].mean()) > CLEAR_SHARE
        for bout in bouts
    )
    return bouts if swayed or sure >= min(0.6 * steps, max(6, 0.15 * steps)) else []


def push_ms2(acc_ms2: FloatArray, rate_hz: float) -> FloatArray:
    """Upward acceleration, the onset of braking and the jolt: one peak a step, just after heel strike."""
    forward, up = smooth(acc_ms2[:, ::2], PUSH_WIDTH_S, rate_hz).T
    push = up - 2 * PUSH_WIDTH_S * derivative(forward, rate_hz)
    jolt = band(acc_ms2, 0.008, 0.04, rate_hz)
    return push + np.sqrt(smooth(row_norms(jolt) ** 2, 0.05, rate_hz))


def sway_m_s(acc_ms2: FloatArray, rate_hz: float) -> FloatArray:
    """Velocity to the left at the pace of strides. It peaks at the left heel strike."""
    return band(integral(acc_ms2[:, 1], rate_hz), 0.1, 0.4, rate_hz)


def vaulting(acc_ms2: FloatArray, rate_hz: float) -> tuple[FloatArray, FloatArray]:
    """Horizontal velocity and vertical acceleration at the pace of steps.

    A body that vaults over a leg is fastest where it is lowest, so the two are in phase along the
    direction of walking, and only along it.
    """
    velocity = integral(band(acc_ms2[:, :2], 0.06, 0.25, rate_hz), rate_hz)
    return velocity - smooth(velocity, 0.25, rate_hz), band(acc_ms2[:, 2], 0.06, 0.25, rate_hz)


def _bouts_without_gaps(acc_ms2: FloatArray, turning_rads: FloatArray, rate_hz: float) -> list[Bout]:
    push, sway = push_ms2(acc_ms2, rate_hz), sway_m_s(acc_ms2, rate_hz)
    step_like = push + SWAY_AS_PUSH_HZ * np.abs(sway)
    rows, peaks = signal.find_peaks(step_like, prominence=FAINT_PUSH_MS2, wlen=round(1.5 * rate_hz))
    strongest = ndimage.maximum_filter1d(step_like, round(NEARBY_S * rate_hz))[rows]
    doubtful = np.maximum(DOUBTFUL_SHARE * strongest, LEAST_DOUBTFUL_MS2)
    strength = np.clip(np.log(peaks["prominences"] / doubtful), None, 2.0)
    leftward = np.tanh(sway.take(rows + round(WEIGHT_TRANSFER_S * rate_hz), mode="clip") / CLEAR_SWAY_M_S)
    twist = band(turning_rads, 0.1, 0.4, rate_hz).take(rows - round(TWIST_BEFORE_S * rate_hz), mode="clip")
    leftward -= TWIST_SHARE * np.tanh(twist / CLEAR_TWIST_RADS)
    chains = _best_chains(rows / rate_hz, strength, leftward, _step_times_s(sway, rows, rate_hz))

    velocity, lift = vaulting(acc_ms2, rate_hz)
    height_m = integral(band(integral(acc_ms2[:, 2], rate_hz), 0.06, 1.0, rate_hz), rate_hz)
    bounce = Bounce(push, velocity[:, 0], lift, height_m)
    onsets = impact_onsets(acc_ms2, rate_hz)
    braking = -smooth(acc_ms2[:, 0], 0.04, rate_hz)
    turning = np.abs(smooth(turning_rads, 0.1, rate_hz))
    bouts = []
    for chosen, sides in chains:
        pushes = rows[chosen]
        for part in walking_parts(pushes, sides * leftward[chosen], bounce):
            landed = _landings(push[pushes[part.pushes]], turning[pushes[part.pushes]])
            own, own_sides = chosen[part.pushes][landed], sides[part.pushes][landed]
            strikes = np.array(
                [
                    _landing_row(heel_strike(onsets, row, rate_hz), push[row], side, sway, rate_hz)
                    for row, side in zip(rows[own], own_sides, strict=True)
                ]
            )
            strikes = np.maximum.accumulate(strikes - np.arange(len(own))) + np.arange(len(own))  # in order
            step = np.median(np.diff(strikes))
            # From standing, the first foot lifts as the trunk sways fastest away from it.
            toe_offs = [peak_row(-own_sides[0] * sway, strikes[0] - step, strikes[0] - 0.5 * step)]
            toe_offs += [peak_row(braking, row + 0.17 * step, row + 0.4 * step) for row in strikes[:-1]]
            evidence = float(np.mean(own_sides * leftward[own]))
            seen = bool(strikes[0] > step)
            bouts.append(Bout(strikes, own_sides, np.array(toe_offs), seen, evidence, part.sure, part.vaults))
    return bouts


def _landings(push: FloatArray, turning_rads: FloatArray) -> BoolArray:
    """Amid a bout, a sway with no push to speak of only shifts the weight, unless the person turns on it."""
    landed = (push > WEIGHT_SHIFT_SHARE * np.median(push)) | (turning_rads > PIVOTING_RADS)
    landed[:2] = landed[-2:] = True  # starting and stopping are faint, and the walk's check has judged them
    return landed


def _landing_row(strike: int, push: float, side: int, sway: FloatArray, rate_hz: float) -> int:
    """A foot that is set down softly pushes only once it is loaded, so the sway towards it tells sooner."""
    fastest = peak_row(side * sway, strike - SWAY_WITHIN_S * rate_hz, strike + SWAY_WITHIN_S * rate_hz)
    softness = np.interp(push / max(side * sway[fastest], 1e-6), SOFT_PUSH_HZ, (1, 0))
    return max(0, strike - round(softness * max(0.0, strike - fastest + SOFT_LEAD_S * rate_hz)))


def impact_onsets(acc_ms2: FloatArray, rate_hz: float) -> tuple[FloatArray, ...]:
    """Three signals that peak at heel strike: forward acceleration, upward jerk and backward jerk."""
    forward, up = smooth(acc_ms2[:, ::2], 0.02, rate_hz).T
    return forward, derivative(up, rate_hz), -derivative(forward, rate_hz)


def heel_strike(onsets: tuple[FloatArray, ...], push_row: int, rate_hz: float) -> int:
    """The middle one of the three peaks around a push, so that no single odd one decides."""
    rows = [peak_row(onset, push_row - 0.14 * rate_hz, push_row + 0.06 * rate_hz) for onset in onsets]
    return int(np.median(rows))


def _step_times_s(sway: FloatArray, rows: IntArray, rate_hz: float) -> FloatArray:
    """The usual step time around each row, from how often the sway changes sides."""
    turns = signal.find_peaks(np.abs(sway), height=CLEAR_SWAY_M_S / 10)[0]
    turns = turns[np.diff(np.sign(sway[turns]), prepend=0) != 0]
    if len(turns) < 3:
        return np.full(len(rows), STEP_S[0])
    half_strides_s = (turns[2:] - turns[:-2]) / (2 * rate_hz)
    usual_s = ndimage.median_filter(half_strides_s, 9)
    # A sway slower than any step is too faint to follow, and must not rule steps out.
    return np.interp(rows, turns[1:-1], np.where(usual_s < STEP_S[1], usual_s, STEP_S[0]))


def _best_chains(
    time_s: FloatArray, strength: FloatArray, leftward: FloatArray, step_s: FloatArray
) -> list[tuple[IntArray, IntArray]]:
    """The candidates and sides of each bout that together have the most evidence (Viterbi's method)."""
    # A state is a candidate and a side. Each remembers the state before it, and whether a bout starts.
    total: dict[tuple[int, int] | None, float] = {None: 0.0}
    before: dict[tuple[int, int], tuple[tuple[int, int] | None, bool]] = {}
    best_so_far: list[tuple[int, int] | None] = [None]
    earliest, latest = (np.searchsorted(time_s, time_s - limit_s) for limit_s in STEP_S[::-1])
    for now in range(len(time_s)):
        for side in SIDES:
            finished = best_so_far[earliest[now]]
            best, link = total[finished] - BOUT_COST, (finished, True)
            for then in range(earliest[now], latest[now]):
                steps = (time_s[now] - time_s[then]) / step_s[now]
                for side_then, cost in ((-side, _haste(steps)), (side, MISSED_STEP_COST + _haste(steps / 2))):
                    if total[then, side_then] - cost > best:
                        best, link = total[then, side_then] - cost, ((then, side_then), False)
            total[now, side], before[now, side] = best + strength[now] + side * leftward[now], link
        best_so_far.append(max(best_so_far[-1], (now, 1), (now, -1), key=total.__getitem__))
    chains, chain, state = [], [], best_so_far[-1]
    while state is not None:
        chain.append(state)
        state, starts_bout = before[state]
        if starts_bout:
            chosen, sides = np.array(chain[::-1]).T
            chains.append((chosen, sides))
            chain = []
    return chains[::-1]


def _haste(steps: float) -> float:
    """The cost of a step that comes early. A late one is free: people slow down in turns."""
    return HASTE_COST * max(0.0, 0.8 - steps)
