"""Which sensors and axes a study of labels is trained on, once its recordings have been seen."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from trunkml.activity.seconds import apart_deg, usual_up
from trunkml.arrays import FloatArray
from trunkml.features.settings import FeatureSettings
from trunkml.learning.examples import Examples
from trunkml.learning.settings import LABEL
from trunkml.sites import in_order
from trunkml.wording import listed

# What this share of the recordings offers is used; one odd file does not decide for the rest.
MOST = 0.8
SAME_UPRIGHT_DEG = 25.0


def settled(
    settings: FeatureSettings, found: Sequence[Examples], subjects: Sequence[str]
) -> tuple[FeatureSettings, list[str]]:
    """The settings to compute the features again with, if they differ, and why."""
    said = []
    if settings.every_site and len({examples.sites for examples in found}) > 1:
        counts = Counter(site for examples in found for site in examples.sites)
        usual = in_order(site for site, count in counts.items() if count >= MOST * len(found))
        settings = replace(settings, sites=usual or in_order([counts.most_common(1)[0][0]]))
        if rare := sorted(set(counts) - set(settings.sites)):
            said.append(f"too few recordings have a {listed(rare)} sensor, so it is not used")
    if settings.axes == "auto" and found:
        windows = pd.concat(
            [
                examples.truth.assign(shown=own)
                for examples, own in zip(found, _shown(found, subjects), strict=True)
            ]
        )
        shares = windows.groupby(LABEL)["shown"].mean()
        unshown = list(map(str, shares.index[shares < MOST]))
        if unshown and all(examples.groups.get("accelerometers") for examples in found):
            settings = replace(settings, axes="sensor")
            said.append(
                f"the recordings of {listed(unshown)} show no upright posture, so the model reads the "
                "sensors in their own axes and holds only for sensors that are worn as in this study"
            )
    return settings, said


def _shown(found: Sequence[Examples], subjects: Sequence[str]) -> Iterator[bool]:
    """Rests alone may be those of sitting or lying. They count if the person's other recordings agree."""
    ups: dict[tuple[str, str], list[FloatArray]] = {}
    for examples, subject in zip(found, subjects, strict=True):
        for site, up in examples.ups.items():
            ups.setdefault((subject, site), []).append(up)
    usual = {key: usual_up(np.array(own)) for key, own in ups.items()}
    for examples, subject in zip(found, subjects, strict=True):
        if examples.upright_from == "rests":
            yield all(
                apart_deg(up, usual[subject, site]) < SAME_UPRIGHT_DEG for site, up in examples.ups.items()
            )
        else:
            yield examples.upright_from != "guess"
