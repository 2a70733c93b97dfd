"""The names of the places where sensors are worn, and what follows from each. Any name may be a site."""

import re
from collections.abc import Iterable

MAIN_SITES = ("pelvis", "thorax")
THIGHS = ("thigh_right", "thigh_left", "thigh")
FRONT_SITES = ("forehead", "sternum", "stern", "chest", "abdomen")
# A sensor's z axis usually points out of the skin.
DEFAULT_FORWARD = "-z"
# The labels that vendors and users give the main sites, best first: a sacrum beats a lumbar sensor.
LABELS = {
    "pelvis": "pelvis pelvic pelv sacrum sacral sacr l5 l5s1 lumbar lower_back low_back lowerback lumbal l4",
    "thorax": "thorax torso upper_back upperback c7 t1 t2 t3 t4 t8 thoracic sternum stern chest trunk trk",
}
_FIRST_VERTEBRA = {"c": 0, "t": 7, "l": 19, "s": 24}
_NEAREST_VERTEBRA = {
    **dict.fromkeys(("head", "forehead"), "c0"),
    "neck": "c5",
    **dict.fromkeys(("thorax", "upper_back"), "t2"),
    **dict.fromkeys(("sternum", "chest"), "t4"),
    **dict.fromkeys(("thoracic", "mid_back"), "t10"),
    **dict.fromkeys(("lumbar", "abdomen"), "l3"),
    **dict.fromkeys(("lower_back", "waist"), "l5"),
    **dict.fromkeys(("pelvis", "sacrum"), "s1"),
}


def spine_level(site: str) -> int | None:
    """The vertebra that a site is level with, counted from the skull; None for a limb."""
    vertebra = re.fullmatch(r"([ctls])(\d\d?)", _NEAREST_VERTEBRA.get(site, site))
    return _FIRST_VERTEBRA[vertebra[1]] + int(vertebra[2]) if vertebra else None


def spine_sites(sites: Iterable[str], highest: str = "c0", lowest: str = "s5") -> list[str]:
    """The sites between two vertebrae, lowest first."""
    top, bottom = spine_level(highest) or 0, spine_level(lowest) or 0
    levels = {site: level for site in sites if (level := spine_level(site)) is not None}
    return sorted((site for site in levels if top <= levels[site] <= bottom), key=lambda site: -levels[site])


def trunk_sites(sites: Iterable[str]) -> list[str]:
    """The sites below the neck, lowest first. The pelvis and the thorax count as the two ends."""
    return sorted(spine_sites(sites, "c7"), key=lambda site: (site == "thorax") - (site == "pelvis"))


def main_sites(sites: Iterable[str]) -> tuple[str, ...]:
    """The highest trunk sensor, which gives inclination, after the pelvis if that is another."""
    trunk = trunk_sites(sites)
    return tuple(site for site in trunk if site in ("pelvis", trunk[-1]))


def in_order(sites: Iterable[str]) -> tuple[str, ...]:
    """The trunk from the bottom up, then the rest by name."""
    named = sorted(sites)
    return tuple(dict.fromkeys([*trunk_sites(named), *named]))


def is_lower_back(site: str) -> bool:
    return bool(spine_sites([site], "l1"))


def back_in_words(site: str) -> str:
    """The part of the back whose inclination a trunk sensor shows."""
    return "lower back" if is_lower_back(site) else "mid back" if spine_sites([site], "t9") else "upper back"


def default_forward(site: str, anatomical: bool) -> str:
    """The sensor axis that is taken to point forward until the movement or the user says otherwise."""
    if anatomical:
        return "+x"
    return "+z" if site in (*FRONT_SITES, *THIGHS) else DEFAULT_FORWARD
