"""A folder name for each recording of a study."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from trunkml.io.read import recording_stem
from trunkml.recording import Trial

_LONGEST_PART = 40


def folder_names(trials: Sequence[Trial], reserved: Iterable[str] = ()) -> list[str]:
    """The recording's file name without endings. Where that is shared, the subject goes in front, then
    the trial behind, and then a number.
    """
    reserved = [_key(name) for name in reserved]
    stems = [recording_stem(trial.recording).strip(". ") or "recording" for trial in trials]
    names = list(stems)
    for pattern in ("{subject}_{stem}", "{subject}_{stem}_{trial}"):
        uses = Counter([*map(_key, names), *reserved])
        for index, (trial, stem) in enumerate(zip(trials, stems, strict=True)):
            if uses[_key(names[index])] > 1:
                names[index] = pattern.format(
                    subject=_safe(trial.subject), stem=stem, trial=_safe(trial.name)
                )
    taken = set(reserved)
    for index, name in enumerate(names):
        number = 1
        while _key(names[index]) in taken:
            number += 1
            names[index] = f"{name}_{number}"
        taken.add(_key(names[index]))
    return names


def _key(name: str) -> str:
    """Windows and macOS take names that differ in case or in how accents are stored for one folder."""
    return unicodedata.normalize("NFC", name).casefold()


def _safe(text: str) -> str:
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:_LONGEST_PART] or "x"
