"""Which sensor is where on the body."""

import re
from collections.abc import Mapping, Sequence

from trunkml.errors import InputError, Notice
from trunkml.io.devices import Device
from trunkml.io.formats.wearables import Wearable
from trunkml.io.tables.cells import key
from trunkml.sites import FRONT_SITES, LABELS, MAIN_SITES, spine_level

# Inside a longer name these are as likely to be a trial's number, or the exercise.
_ONLY_ALONE = ("t1", "t2", "t3", "t4", "trunk")
_DECORATIONS = re.compile(
    r"^(imu|sensor|dot)_|(?>_(imu|sensor|dot|[0-9a-f]{8,12}|\d{3,}|udp|tcp|usb)(?![^_]))+$"
)
_LISTED = 20
_SOMEWHERE_ON_THE_BACK = ("back", "trunk", "torso", "spine")
# The places that loggers' software offers, or that users type into it.
_PLACES = {
    "upper_?back|thorax|thoracic": "thorax",
    "lower_?back|low_back|lumbar|sacrum|pelvis|l[45]": "pelvis",
    "chest|sternum": "chest",
    "waist|hip": "waist",
    "upper_?arm": "upper_arm",
    **{
        place: place
        for place in ("thigh", "wrist", "ankle", "foot", "calf", "shank", "forearm", "hand", "head")
    },
    "|".join(_SOMEWHERE_ON_THE_BACK): "thorax",
}


def site_name(label: str) -> str:
    return key(label) or "sensor"


def _known_words(label: str) -> dict[str, str]:
    """Per main site, the best word in a label that stands for it."""
    bare = _DECORATIONS.sub("", key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)))
    found = {}
    for site, words in LABELS.items():
        for word in words.split():
            if word == bare or (word not in _ONLY_ALONE and re.search(rf"(^|_)\d*{word}(_|$)", bare)):
                found[site] = word
                break
    return found


def _word_for(device: Device, site: str) -> str | None:
    if device.site is not None:  # a table's own names count only as a whole: lumbar, but not lumbar_left
        bare = _DECORATIONS.sub("", device.site)
        return bare if bare in LABELS[site].split() else None
    for label in (device.label, *device.aliases):
        if words := _known_words(label):
            return words.get(site) if len(words) == 1 else None
    return None


def best_for(devices: Sequence[Device], site: str) -> Device | None:
    """The one device whose label says it is at a main site."""
    words = {device: word for device in devices if (word := _word_for(device, site))}
    if not words:
        return None
    best = min(words.values(), key=LABELS[site].split().index)
    matches = [device for device, word in words.items() if word == best]
    return matches[0] if len(matches) == 1 else None


def labelled(devices: Sequence[Device], label: str) -> list[Device]:
    """The devices that go by a label, or else those with that label as part of theirs."""
    wanted = key(label)
    names = {device: [key(name) for name in (device.label, *device.aliases)] for device in devices}
    part = re.compile(
        rf"(^|_){re.escape(wanted)}(_|$)" + (f"|{re.escape(wanted)}$" if len(wanted) >= 4 else "")
    )
    return [device for device in devices if wanted in names[device]] or [
        device for device in devices if any(map(part.search, names[device]))
    ]


def listing(devices: Sequence[Device]) -> str:
    more = f" and {len(devices) - _LISTED} more" if len(devices) > _LISTED else ""
    return ", ".join(device.label for device in devices[:_LISTED]) + more


def assign(
    devices: Sequence[Device], given: Mapping[str, Device], labels: Mapping[str, str], shown: str
) -> dict[str, Device]:
    """Each device under its site: as `given`, by the user's `labels`, by a known label, or by its own."""
    sites = dict(given)
    for device in devices:
        if limb := _stated_limb(device):  # errors list it under this name
            device.aliases += limb[:1]
    for site, label in ((site_name(site), label) for site, label in labels.items()):
        if site not in given:
            sites[site] = _named(devices, site, label, shown)
    free = [device for device in devices if device not in sites.values()]
    if len(set(sites.values())) < len(sites):
        raise InputError("one sensor is given for two sites", "Name another sensor for one of them.", shown)
    for site, device in sites.items():
        _doubt_site(site, device)
    located = [device for device in free if _locate(device, alone=len(devices) == 1 and not sites)]
    for site in MAIN_SITES:
        if site not in sites and (found := best_for(free, site)):
            sites[site] = device = found
            free.remove(device)
            if device.site != site and device not in located:
                device.assumptions.append(f"Sensor {device.label} is taken as the {site}, by its label.")
    if "thorax" in sites and (word := _word_for(sites["thorax"], "thorax")) in FRONT_SITES:
        sites["thorax"].notices.append(_front_notice(word))
    for device in free:
        site = device.site or ("sensor" if len(devices) == 1 else site_name(device.label))
        sites[f"other_{site}" if site in sites else site] = device
    return {
        site: sites[site] for site in sorted(sites, key=lambda site: (site != "pelvis", site != "thorax"))
    }


def _worn_at(text: str, at_end: bool = False) -> tuple[str, str] | None:
    """The site that a text names, and that place in words."""
    bare = _DECORATIONS.sub("", key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))
    side = next((side for side in ("left", "right") if side in bare.split("_")), "")
    ending = r"(_(left|right))?(_\d+)*$" if at_end else "(_|$)"
    for words, site in _PLACES.items():
        if found := re.search(rf"(?:^|_)({words}){ending}", bare):
            place = found[1].replace("_", " ")
            return (
                (f"{site}_{side}", f"{side} {place}") if side and spine_level(site) is None else (site, place)
            )
    return None


def _locate(device: Device, alone: bool) -> bool:
    """Give a wearable the site that its file states or its name ends in, or the thorax if it is alone."""
    if not isinstance(device, Wearable) or device.site or any(_word_for(device, own) for own in MAIN_SITES):
        return False
    stated = _worn_at(device.location)
    named = (_worn_at(name, at_end=True) for name in (device.label, *device.aliases))
    if not (worn := stated or next(filter(None, named), None)) and not alone:
        return False
    device.site, place = worn or ("thorax", "")
    site = next((main for main in MAIN_SITES if _word_for(device, main)), device.site)
    reason = f"its {'file' if stated else 'name'} says {place}" if worn else "it is the only one"
    device.assumptions.append(f"Sensor {device.label} is taken as the {site}, as {reason}.")
    if place in ("", *_SOMEWHERE_ON_THE_BACK):
        message = (
            f"nothing says where{' on the back' * bool(place)} the sensor was worn, so the upper back "
            "is assumed; say so with thorax=PATH, or give pelvis=PATH for the lower back"
        )
        device.notices.append(Notice("site", message))
    return True


def _stated_limb(device: Device) -> tuple[str, str] | None:
    worn = _worn_at(device.location) if isinstance(device, Wearable) else None
    return worn if worn and spine_level(worn[0]) is None else None


def _doubt_site(site: str, device: Device) -> None:
    if (worn := _stated_limb(device)) and spine_level(site) is not None:
        message = f"its file says that it was worn on the {worn[1]}, whose movement is not the trunk's"
        device.notices.append(Notice("location", message, site))


def _named(devices: Sequence[Device], site: str, label: str, shown: str) -> Device:
    matches = labelled(devices, label)
    if len(matches) != 1:
        count = "several sensors are" if matches else "no sensor is"
        raise InputError(
            f"{count} labelled {label} (found: {listing(devices)})",
            f"Give one of these as --sensor {site}=LABEL.",
            shown,
        )
    return matches[0]


def _front_notice(word: str | None) -> Notice:
    return Notice(
        "front-sensor",
        f"labelled {word}, so on the front of the body, where -z is seldom forward; "
        "if its z axis points away from the skin, give --forward thorax=+z",
        "thorax",
    )


def unplaced_notices(devices: Mapping[str, Device], unplaced: Sequence[str]) -> list[Notice]:
    """Where one main site is known, the other may be among the sensors that are left."""
    if not 0 < len(unplaced) < len(devices):
        return []
    others = listing([devices[site] for site in unplaced])
    return [
        Notice("site", f"no label says {site} (found: {others}); --sensor {site}=LABEL picks one")
        for site in MAIN_SITES
        if site not in devices
    ]
