"""Which recordings of a batch are finished, so that a second run redoes only the rest."""

import json
import shutil
from collections.abc import Iterable
from pathlib import Path

from trunkml.io.outputs import write_json
from trunkml.workflows.fingerprint import fingerprint

FORMAT_VERSION = 1
RECEIPT = ".finished.json"


def is_finished(folder: Path, inputs: str, outputs: Iterable[str]) -> bool:
    """Whether the folder holds, unchanged, what was written for this fingerprint of inputs and settings."""
    try:
        stored = json.loads((folder / RECEIPT).read_bytes())
    except (OSError, ValueError):
        return False
    return (
        isinstance(stored, dict)
        and stored.get("inputs") == inputs
        and stored == _receipt(folder, inputs, outputs)
    )


def mark_finished(folder: Path, inputs: str, outputs: Iterable[str]) -> None:
    """To be called last: a run that is killed before this leaves work that counts as unfinished."""
    write_json(_receipt(folder, inputs, outputs), folder / RECEIPT)


def clear_leftovers(folder: Path) -> None:
    """Remove the scratch files of a run that was killed while writing."""
    for leftover in folder.glob(".partial-*"):
        if leftover.is_dir():
            shutil.rmtree(leftover, ignore_errors=True)
        else:
            leftover.unlink(missing_ok=True)


def _receipt(folder: Path, inputs: str, outputs: Iterable[str]) -> dict[str, object]:
    written = fingerprint(folder / name for name in outputs)
    return {"format_version": FORMAT_VERSION, "inputs": inputs, "outputs": written}
