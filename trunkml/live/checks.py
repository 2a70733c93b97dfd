"""Signals that contradict their units or each other. They would give smooth, plausible and wrong angles."""

from collections.abc import Iterator

from trunkml.arrays import finite_rows
from trunkml.errors import Notice
from trunkml.io import physics
from trunkml.recording import Recording

LEAST_ROWS = 10


def signal_notices(block: Recording) -> Iterator[Notice]:
    """For samples as they came, on even rows."""
    for site, sensor in block.sensors.items():
        signals = {name: own for name, own in sensor.signals.items() if finite_rows(own).sum() >= LEAST_ROWS}
        gravity = physics.gravity_in_world(signals)
        if "acc_ms2" in signals and physics.acceleration_unit(signals["acc_ms2"]) != "ms2":
            yield Notice("unit", "the accelerometer does not read gravity; check its unit", site)
        elif gravity is not None and physics.off_vertical_deg(gravity) > physics.UP_WITHIN_DEG:
            message = (
                "the orientation does not put gravity up, so the angles may be wrong; "
                "check the order of its numbers and the world's axes, or use --orientation raw"
            )
            yield Notice("convention", message, site)
        if "gyr_rads" in signals and physics.gyroscope_unit(block.time_s, signals) == "dps":
            yield Notice("unit", "the gyroscope reads far more than the sensor turns; check its unit", site)
