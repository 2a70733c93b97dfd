"""The spellings of units, in the form that `cells.key` gives them, and their size in SI."""

import math

from trunkml.recording import GRAVITY_MS2


def _spellings(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


DEGREE = math.pi / 180
TIME = _spellings(
    {
        "s sec secs seconds": 1.0,
        "ms msec msecs": 1e-3,
        "us μs microsec": 1e-6,
        "ns": 1e-9,
        "min minutes": 60.0,
    }
)
ACCELERATION = _spellings(
    {
        "ms2 m_s2 m_s_2 m_s_s m_sec_2 mps2": 1.0,
        "mm_s2 mm_s_2": 0.001,
        "g": GRAVITY_MS2,
        "mg": GRAVITY_MS2 / 1000,
    }
)
ANGULAR_RATE = _spellings({"rads rad_s rad_sec": 1.0, "dps deg_s deg_sec degs d_s degrees_s": DEGREE})
ANGLE = _spellings({"rad radians": 1.0, "deg degrees": DEGREE})
LENGTH = _spellings({"m meters metres": 1.0, "cm centimeters": 0.01, "mm millimeters millimetres": 0.001})
KINDS = (TIME, ACCELERATION, ANGULAR_RATE, ANGLE, LENGTH)
KNOWN = {name for kind in KINDS for name in kind}
WORDS = {"ms2": "m/s²", "g": "g", "mg": "mg", "rads": "rad/s", "dps": "deg/s"}
OF_SIGNAL = {"acc_ms2": ACCELERATION, "gyr_rads": ANGULAR_RATE}


def contradict(column_key: str, unit_key: str) -> bool:
    """Whether a column's name ends in one unit while a row of units states another of that kind."""
    return any(
        size != kind[unit_key]
        for kind in KINDS
        if unit_key in kind
        for name, size in kind.items()
        if column_key.endswith(f"_{name}")
    )
