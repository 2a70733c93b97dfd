"""Which files of a folder are the sensors of one recording, by the sites in their names."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from trunkml.io.sites import site_name
from trunkml.io.tables.cells import key
from trunkml.sites import LABELS

UNSURE_WORD = "back"
_LIMB = r"(?:(?:left|right)[\W_]?)?(?:thigh|upper[\W_]?arm)(?:[\W_]?(?:left|right))?"
_USUAL = [(site, word) for site, words in LABELS.items() for word in words.split()]
# In order of trust: T1 may be a trial, and "trunk" the exercise. None stands for a site of the word's name.
_WORDS = [
    *((site, word.replace("_", r"[\W_]")) for site, word in _USUAL if not re.search(r"\d|trunk", word)),
    (None, _LIMB),
    *((site, word) for site, word in _USUAL if re.search(r"\d|trunk", word)),
    ("thorax", UNSURE_WORD),
    (None, r"t(?:[5-9]|1[0-2])|l[1-3]|head|neck"),
]
# Devices add their address and the time at which they began, which differ between one trial's files.
_ADDRESS = re.compile(
    r"(?<![^\W_])((?=\d*[a-f])(?=[a-f]*\d)[\da-f]{8,12}|udp|tcp|usb)(?![^\W_])", re.IGNORECASE
)
_BEGAN = re.compile(r"(20\d\d-?\d\d-?\d\d)[T_ -](\d\d)[.-]?(\d\d)[.-]?(\d\d)([._]\d{3}(?!\d))?")
_TOGETHER_S = 60


@dataclass(frozen=True)
class Named:
    """An export, the site and the `word` for it in its name, and the `rest`. `rank` 0 is the best word."""

    export: Path
    name: str
    site: str = ""
    word: str = ""
    rest: str = ""
    rank: int = 0


def named(export: Path, name: str, labels: Mapping[str, str]) -> Named:
    """By the user's labels, or else by a known word."""
    patterns = [(site_name(site), re.escape(label)) for site, label in labels.items()]
    for rank, (site, pattern) in enumerate([*patterns, *_WORDS]):
        # A word may follow a number directly, as in P01pelvis.
        if found := re.search(
            rf"(?:^|[\W_]|(?<=\d)(?=[a-z]{{3}}))({pattern})(?![^\W_])", name, re.IGNORECASE
        ):
            rest = _ADDRESS.sub("", name[: found.start()] + name[found.end() :]).replace("()", "")
            word = key(found[1])
            return Named(export, name, site or _own_site(word), word, rest.strip("_-. "), rank)
    return Named(export, name)


def _own_site(word: str) -> str:
    side = next((f"_{side}" for side in ("left", "right") if side in word), "")
    return "thigh" + side if "thigh" in word else "upper_arm" + side if "arm" in word else word


def recordings_among(exports: list[Named]) -> Iterator[tuple[str, dict[str, Named] | Named]]:
    """The name of each recording, which may be empty, and its export or its exports by site."""
    for group in _alike(exports):
        by_site: dict[str, Named] = {}
        for own in sorted(group, key=lambda own: own.rank):
            by_site[own.word if own.site in by_site else own.site] = own
        # Vertebrae alone, such as T1 and T10, are more likely trials.
        parts = {own.site for own in group if re.match("pelvis|thorax|thigh|upper_arm", own.site)}
        if len(parts) > 1 and len(by_site) == len(group) == len({own.word for own in group}):
            yield group[0].rest, by_site
        else:
            yield from ((own.name, own) for own in group)


def _alike(exports: list[Named]) -> list[list[Named]]:
    groups: list[list[Named]] = []
    latest: dict[str, list[Named]] = {}
    for own in sorted(exports, key=_began_s):
        rest = key(_BEGAN.sub(r"\1", own.rest))
        group = latest.get(rest) if own.site else None
        apart_s = _began_s(own) - _began_s(group[0]) if group else 0
        if not group or apart_s > _TOGETHER_S or (apart_s and any(own.word == one.word for one in group)):
            groups.append(group := [])
        group.append(own)
        if own.site:
            latest[rest] = group
    return groups


def _began_s(own: Named) -> int:
    found = _BEGAN.search(own.rest)
    return 3600 * int(found[2]) + 60 * int(found[3]) + int(found[4]) if found else 0
