"""Run as a script by c3d.py: turns in.c3d into out.npz, within limits on processor seconds and memory."""

import sys
from contextlib import suppress

_MODEL_OUTPUTS = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS")
_ROTATION_BYTES = 17 * 4  # a 4 by 4 matrix and its reliability


def _limit(cpu_s: int, memory_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        for name, most in (
            (resource.RLIMIT_CORE, 0),
            (resource.RLIMIT_CPU, cpu_s),
            (resource.RLIMIT_AS, memory_bytes),
        ):
            with suppress(ValueError, OSError):  # the system's own limit may be lower
                resource.setrlimit(name, (most, most))


def main() -> None:
    import ezc3d
    import numpy as np

    _limit(*map(int, sys.argv[1:]))
    trial = ezc3d.c3d("in.c3d")
    point, header = trial["parameters"]["POINT"], trial["header"]["points"]

    def texts(name: str) -> list[str]:
        """A parameter holds 255 entries at most, and goes on in NAME2, NAME3 and so on."""
        parts = [name, *(f"{name}{number}" for number in range(2, 100))]
        return [str(text) for part in parts if part in point for text in point[part]["value"]]

    def rotation(name: str) -> int:
        group = trial["parameters"].get("ROTATION", {})
        return int(group[name]["value"][0]) if name in group and len(group[name]["value"]) else 0

    positions = trial["data"]["points"][:3].transpose(1, 2, 0)
    labels = [*texts("LABELS"), *[""] * len(positions)][: len(positions)]
    outputs = {label for name in _MODEL_OUTPUTS for label in texts(name)}
    kept = [index for index, label in enumerate(labels) if label not in outputs]
    np.savez(
        "out.npz",
        labels=np.array([labels[index] for index in kept], dtype=str),
        positions=positions[kept],
        rate_hz=header["frame_rate"],
        first_frame=header["first_frame"],
        unit="".join(texts("UNITS")[:1]),
        rotation_block=rotation("DATA_START"),
        rotation_bytes=rotation("USED") * max(rotation("RATIO"), 1) * _ROTATION_BYTES,
        up="".join(texts("Y_SCREEN")[:1]),
    )


if __name__ == "__main__":
    main()
