"""vqf, which is loaded only when raw signals are fused."""

import sys
from types import ModuleType

from trunkml.errors import InputError


def load_vqf() -> ModuleType:
    try:
        import vqf
    except ImportError:
        version = "{}.{}".format(*sys.version_info)
        raise InputError(
            f"fusing accelerometer and gyroscope needs vqf, which is not installed for Python {version}",
            "Run pip install vqf; from Python 3.14 that needs a C++ compiler, so without one, "
            "install trunkml with Python 3.13.",
        ) from None
    return vqf
