"""The heading between two sensors, from the horizontal movement that they share.

Both sensors are tied to the low back, so each one's velocity, less its swing about that joint, is the
joint's velocity. The angle between the two versions is the angle between the sensors' worlds, whatever
the twist of the trunk. Horizontal vectors are complex numbers here, so a turn is a product.
"""

from dataclasses import dataclass

import numpy as np

from trunkml.arrays import FloatArray, blocks, finite_rows, moving_mean, runs
from trunkml.cores import each
from trunkml.kinematics.outline import Outline, Track

BLOCK_S = 4.0
BLOCKS_AT_ONCE = 100
# Slower changes of velocity drown in the gravity that small tilt errors leak.
SLOWEST_HALF_WIDTH_S = 2.0
INDEPENDENT_EVERY_S = 1.0
VELOCITY_NOISE_MS = 0.02
# The spine is no single joint: this share of the thorax's swing escapes the model.
UNRIGID_SHARE = 0.1
LEAST_TRAVEL_MS = 0.05
LEAST_ERROR_RAD = np.radians(1.5)
HEADINGS_DEG = np.arange(-180.0, 180.0)
# Where the sensors sit, seen from the joint: thorax x, y, z, then pelvis x, y, z.
LEVER_M = np.array([-0.07, 0.0, 0.35, -0.05, 0.0, -0.05])
LEVER_SPREAD_M = np.array([0.06, 0.02, 0.15, 0.15, 0.03, 0.15])


@dataclass(frozen=True, eq=False)
class SharedMotion:
    """Per block, the mean products of eight signals.

    For the thorax and then the pelvis, these are the sensor's velocity and those of its three unit axes.
    Blocks with a gap are zero.
    """

    products: np.ndarray

    def turned(self, heading_rad: FloatArray) -> "SharedMotion":
        """With the thorax's world turned by an angle per block."""
        turn = np.ones((len(self.products), 8), dtype=complex)
        turn[:, :4] = np.exp(1j * heading_rad)[:, None]
        return SharedMotion(self.products * turn[:, :, None] * turn.conj()[:, None, :])


@dataclass(frozen=True, eq=False)
class HeadingFit:
    """How well each of `HEADINGS_DEG`, the angle of the thorax's world over the pelvis's, fits."""

    log_likelihood: FloatArray
    lever_m: FloatArray
    model_error_deg: float

    @property
    def trust(self) -> float:
        """The chance that the fit means anything. Without travel, the lever arms can explain any heading."""
        return 0.995 / (1 + (self.model_error_deg / 9) ** 4)


def shared_motion(outline: Outline) -> SharedMotion | None:
    """None unless both sensors have accelerometers."""
    tracks = [outline.upper, outline.lower]
    if any(track.world_acc_ms2 is None for track in tracks):
        return None
    size, length = outline.rows(BLOCK_S), len(outline.time_s)
    products = np.zeros((length // size, 8, 8), dtype=complex)
    # In pieces, with a margin for the filter, so that a long recording needs little memory.
    margin = 2 * outline.rows(SLOWEST_HALF_WIDTH_S) + 1

    def fill(first: int) -> None:
        part = products[first : first + BLOCKS_AT_ONCE]
        start = max(first * size - margin, 0)
        velocity = _velocities(tracks, slice(start, (first + len(part)) * size + margin), outline)
        pieces = blocks(velocity[first * size - start :], size)[: len(part)]
        part[:] = np.nan_to_num(pieces.transpose(0, 2, 1) @ pieces.conj() / size)

    each(fill, range(0, len(products), BLOCKS_AT_ONCE), length)
    return SharedMotion(products) if products.any() else None


def _velocities(tracks: list[Track], rows: slice, outline: Outline) -> np.ndarray:
    """The eight signals, without their slow part; NaN in gaps and in stretches shorter than a block."""
    columns = []
    for track in tracks:
        assert track.world_acc_ms2 is not None
        w, x, y, z = track.orientation[rows].T
        turn, tilt = w + 1j * z, x + 1j * y
        axes = (turn**2 + tilt**2, 1j * (turn**2 - tilt**2), -2j * turn * tilt)
        columns += [track.world_acc_ms2[rows, 0] + 1j * track.world_acc_ms2[rows, 1], *axes]
    signals = np.array(columns).T
    velocity = np.full_like(signals, np.nan)
    half_width = outline.rows(SLOWEST_HALF_WIDTH_S)
    for start, stop in runs(finite_rows(signals)):
        if stop - start >= max(outline.rows(BLOCK_S), 3):
            part = np.gradient(signals[start:stop], 1 / outline.rate_hz, axis=0)
            acc = signals[start:stop, ::4]
            part[:, ::4] = (np.cumsum(acc, axis=0) - acc / 2) / outline.rate_hz
            velocity[start:stop] = part - moving_mean(moving_mean(part, half_width), half_width)
    return velocity


def fit_heading(shared: SharedMotion) -> HeadingFit:
    """One angle for the whole recording, with the unknown lever arms integrated out."""
    headings_rad = np.radians(HEADINGS_DEG)
    products = shared.products[shared.products[:, 0, 0].real > 0]
    per_block = 2 * BLOCK_S / INDEPENDENT_EVERY_S
    signs = np.repeat(np.column_stack([np.ones(len(headings_rad)), -np.exp(1j * headings_rad)]), 4, axis=1)
    levers = [1, 2, 3, 5, 6, 7]
    noise = products[:, 0, 0].real + VELOCITY_NOISE_MS**2
    for _ in range(4):  # each block's noise follows from its misfit, and the misfit from the best heading
        total = (products * (2 / noise)[:, None, None]).sum(axis=0) * per_block / 2
        misfit = (total * signs[:, :, None] * signs.conj()[:, None, :]).real
        expected = _weights(LEVER_M)
        pull = (misfit @ expected)[:, levers]
        precision = misfit[:, levers][:, :, levers] + np.diag(LEVER_SPREAD_M**-2.0)
        change_m = np.linalg.solve(precision, pull[:, :, None])[:, :, 0]
        chi_square = expected @ misfit @ expected - (pull * change_m).sum(axis=1)
        log_likelihood = -0.5 * (chi_square + np.linalg.slogdet(precision)[1])
        best = log_likelihood.argmax()
        lever_m = LEVER_M + change_m[best]
        residual = _weights(lever_m) * signs[best]
        noise = (residual @ products @ residual.conj()).real + VELOCITY_NOISE_MS**2
    error_rad = _model_error_rad(np.average(products, axis=0, weights=1 / noise), lever_m)
    return HeadingFit(log_likelihood - log_likelihood.max(), lever_m, float(np.degrees(error_rad)))


def block_headings(shared: SharedMotion, lever_m: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The same angle for each block alone, with its standard error; both in radians."""
    thorax, pelvis = np.split(_weights(lever_m), 2)
    cross = thorax @ shared.products[:, :4, 4:] @ pelvis
    power = (thorax @ shared.products[:, :4, :4] @ thorax + pelvis @ shared.products[:, 4:, 4:] @ pelvis).real
    noise = np.maximum(power - 2 * np.abs(cross), 0) + VELOCITY_NOISE_MS**2
    with np.errstate(divide="ignore"):
        variance = noise / np.abs(cross) / (2 * BLOCK_S / INDEPENDENT_EVERY_S)
    return np.angle(cross), np.hypot(np.sqrt(variance), _model_error_rad(shared.products, lever_m))


def _model_error_rad(products: np.ndarray, lever_m: FloatArray) -> FloatArray:
    """The error that no length of recording averages away: large where the trunk swings but stays put."""
    thorax, pelvis = np.split(_weights(lever_m), 2)
    travel = np.abs(thorax @ products[..., :4, 4:] @ pelvis)
    swing = (lever_m[:3] @ products[..., 1:4, 1:4] @ lever_m[:3]).real
    return np.sqrt(
        LEAST_ERROR_RAD**2
        + UNRIGID_SHARE**2 * (np.abs(swing) + LEAST_TRAVEL_MS**2) / np.maximum(travel, 1e-12)
    )


def _weights(lever_m: FloatArray) -> FloatArray:
    """The mix of the eight signals that gives each sensor's version of the joint's velocity."""
    return np.concatenate([[1], -lever_m[:3], [1], -lever_m[3:]])
