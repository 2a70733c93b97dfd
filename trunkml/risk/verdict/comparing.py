"""The result of a comparison, in the sentences that lead it."""

import math
from collections.abc import Mapping

from trunkml.risk.groups import Difference
from trunkml.risk.within_person import DESIGN
from trunkml.wording import counted_people, listed, percent

# The first of these that has something to compare leads, whatever its result.
LEADING = {
    "red_percent": "time in a red zone",
    "yellow_or_red_percent": "time in a yellow or red zone",
    "inclination_red_percent": "time with inclination in red",
}
OTHERS = {
    "bent_percent": "time bent",
    "inclination_p90_deg": "the depth of bends",
    "inclination_forward_per_min": "bends a minute",
    "side_inclination_red_percent": "side bending",
    "rotation_red_percent": "twisting",
    "bent_and_twisted_percent": "time bent and twisted",
    "arm_red_percent": "time with an arm raised",
}
LEAST_PERCENT = 1.0


def leading(differences: Mapping[str, Difference]) -> Difference:
    present = [differences[measure] for measure in LEADING if measure in differences]
    return next(
        (own for own in present if max(own.baseline_mean, own.group_mean) >= LEAST_PERCENT), present[0]
    )


def change_in_words(found: Difference) -> str:
    what, first, second = (
        LEADING[found.measure],
        percent(found.baseline_mean / 100),
        percent(found.group_mean / 100),
    )
    if found.design == DESIGN and found.reading in ("lower", "higher"):
        return (
            f"{what.capitalize()} {'fell' if found.reading == 'lower' else 'rose'} from {first} to {second}."
        )
    if found.reading in ("lower", "higher"):
        figures = f"{second}, against {first} in “{found.baseline}”"
        return f"{what.capitalize()} is {found.reading} in “{found.group}”: {figures}."
    figures = f"{first} in “{found.baseline}” and {second} in “{found.group}”"
    return f"{what.capitalize()} is {figures}: {found.reading}."


def grounds_in_words(differences: Mapping[str, Difference]) -> str:
    """The leading measure's interval, whom it is about, and what else clearly differs."""
    found = leading(differences)
    who = {
        DESIGN: "within this one person",
        "same people": f"in the same {counted_people(found.group_people, False)}",
    }.get(found.design, f"between {found.baseline_people} and {found.group_people} different people")
    interval = "" if math.isnan(found.low) else f" (95% interval {found.low:+z.1f} to {found.high:+z.1f})"
    text = f"That is {found.difference:+z.1f} percentage points{interval}, {who}.".replace(
        "-", "\N{MINUS SIGN}"
    )
    for reading in ("lower", "higher"):
        if clear := [
            words
            for key, words in OTHERS.items()
            if key in differences and differences[key].reading == reading
        ]:
            text += f" Clearly {reading}: {listed(clear)}."
    return text
