"""Which optical marker is on which landmark of the thorax and pelvis."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from trunkml.errors import InputError

# In lower case without punctuation; an earlier spelling wins over a later one.
SPELLINGS = {
    "c7": ("c7", "cv7", "c7spine", "t1", "t2", "tv2"),
    "t8": ("t8", "tv8", "th8", "t10", "tv10", "th10", "t7", "tv7", "t9", "mai"),
    "ij": ("ij", "clav", "sjn", "jn", "jugularnotch", "sternalnotch", "manubrium"),
    "px": ("px", "strn", "sxs", "xp", "xiph", "xyph", "xiphoid", "xiphoidprocess"),
    "lasis": ("lasis", "lasi", "lias", "asisl", "leftasis", "asisleft", "lsias", "lfwt"),
    "rasis": ("rasis", "rasi", "rias", "asisr", "rightasis", "asisright", "rsias", "rfwt"),
    "lpsis": ("lpsis", "lpsi", "lips", "psisl", "leftpsis", "psisleft", "lsips", "lbwt"),
    "rpsis": ("rpsis", "rpsi", "rips", "psisr", "rightpsis", "psisright", "rsips", "rbwt"),
    "sacrum": ("sacrum", "sacr", "sacral", "vsacral", "sac", "midpsis"),
}
SEGMENT_LANDMARKS = {
    "thorax": ("c7", "t8", "ij", "px"),
    "pelvis": ("lasis", "rasis", "lpsis", "rpsis", "sacrum"),
}
NEEDED = {"thorax": "three of C7, T8, IJ and PX", "pelvis": "LASIS and RASIS, with LPSIS and RPSIS or SACRUM"}
_LANDMARK_OF = {spelling: landmark for landmark, spellings in SPELLINGS.items() for spelling in spellings}


def defines(segment: str, landmarks: Collection[str]) -> bool:
    """Whether these landmarks fix the segment's axes."""
    present = set(landmarks) & set(SEGMENT_LANDMARKS[segment])
    if segment == "thorax":
        return len(present) >= 3
    return {"lasis", "rasis"} <= present and ("sacrum" in present or {"lpsis", "rpsis"} <= present)


def find_landmarks(labels: Iterable[str], names: Mapping[str, str] | None = None) -> dict[str, str]:
    """The label of each landmark that can be recognised. `names` gives labels that are not the usual ones.

    A prefix such as `Subject1:` is passed over. Where several prefixes would do, as with two people in
    one file, none is used unless `names` holds one of that person's labels.
    """
    labels = list(labels)
    named = {_landmark(name): _label(label, labels) for name, label in (names or {}).items()}
    by_prefix = _by_prefix(label for label in labels if label not in named.values())
    chosen = {prefix for label in named.values() for prefix, _ in _splits(label)} & set(by_prefix)
    found: dict[str, str] = {}
    for segment, landmarks in SEGMENT_LANDMARKS.items():
        complete = [prefix for prefix, usual in by_prefix.items() if defines(segment, usual | named)]
        complete = [prefix for prefix in complete if prefix in chosen - {""}] or complete
        usual = by_prefix[complete[0] if len(complete) == 1 else ""]
        found |= {landmark: label for landmark, label in (usual | named).items() if landmark in landmarks}
    return found


def _plain(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.lower())


def _splits(label: str) -> list[tuple[str, str]]:
    """Every way to read a label as a prefix and a spelling."""
    cuts = [0, *(separator.end() for separator in re.finditer(r"[:_.\- ]", label))]
    return [(_plain(label[:cut]), _plain(label[cut:])) for cut in cuts]


def _by_prefix(labels: Iterable[str]) -> dict[str, dict[str, str]]:
    matches = [
        (SPELLINGS[_LANDMARK_OF[spelling]].index(spelling), prefix, _LANDMARK_OF[spelling], label)
        for label in labels
        for prefix, spelling in _splits(label)
        if spelling in _LANDMARK_OF
    ]
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for _, prefix, landmark, label in sorted(matches):
        groups[prefix].setdefault(landmark, label)
    return groups


def _landmark(name: str) -> str:
    if _plain(name) not in _LANDMARK_OF:
        raise InputError(f"{name!r} is not a landmark", f"Choose from {', '.join(SPELLINGS).upper()}.")
    return _LANDMARK_OF[_plain(name)]


def _label(wanted: str, labels: list[str]) -> str:
    if wanted in labels:
        return wanted
    close = [label for label in labels if _plain(wanted) in (_plain(label), _plain(label.rpartition(":")[2]))]
    if len(close) != 1:
        raise InputError(
            f"{'several markers are' if close else 'no marker is'} labelled {wanted!r}",
            f"Choose from {listed_labels(close or labels)}.",
        )
    return close[0]


def listed_labels(labels: Collection[str], most: int = 40) -> str:
    shown = ", ".join(list(labels)[:most]) or "none"
    return shown if len(labels) <= most else f"{shown} and {len(labels) - most} more"
