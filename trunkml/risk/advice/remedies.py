"""What could be done about a verdict: keep a posture under the rule's limit, or ease a lift."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from trunkml.kinematics.arms import ARMS
from trunkml.risk.exposure.spans import Spans, union
from trunkml.risk.exposure.trace import Ceiling, Trace
from trunkml.risk.methods import niosh
from trunkml.risk.methods.lifting import Lift
from trunkml.risk.rules.assessment import Lifting
from trunkml.risk.rules.limits import HoldingTime, Posture, Rules
from trunkml.risk.verdict.criterion import Verdict

DEEP_BEND_DEG = 45


@dataclass(frozen=True)
class Remedy:
    """`movement` names what would go. The angles that `follow` go no further than those that `lead`."""

    title: str
    how: str
    movement: str
    lead: tuple[str, ...]
    signs: tuple[int, ...] = (1,)
    follow: tuple[str, ...] = ()

    def ceiling(self, trace: Trace, limit_deg: float, within: Spans) -> Ceiling:
        angles = [angle for angle in self.lead if angle in trace.angles]
        past = union(trace.past(angle, limit_deg, sign) for angle in angles for sign in self.signs)
        return Ceiling((*self.lead, *self.follow), self.signs, limit_deg, past & within)


REMEDIES = {
    "bend": Remedy(
        "Raise or tilt the work",
        "Bring it near elbow height and close to the body, with an adjustable bench or a fixture.",
        "bending",
        ("inclination",),
        follow=("flexion",),
    ),
    "twist": Remedy(
        "Put the work in front",
        "Place what is handled straight ahead, or far enough aside that the feet turn too.",
        "twisting",
        ("rotation",),
        (1, -1),
    ),
    "side bend": Remedy(
        "Bring side reaches closer",
        "Move what is taken from the side nearer, and up to hip height.",
        "side bending",
        ("side_bend", "lateral", "side_inclination"),
        (1, -1),
    ),
    "lean back": Remedy(
        "Support or avoid the backward lean",
        "Give the seat a backrest, or bring high work down to eye level.",
        "leaning back",
        ("inclination",),
        (-1,),
        ("flexion",),
    ),
    "arm": Remedy(
        "Lower the work for the arms",
        "Bring it nearer and towards elbow height, raise the worker on a platform, or give a longer tool.",
        "arm elevation",
        ARMS,
    ),
}
DEEP_BENDS = replace(
    REMEDIES["bend"],
    title="Bring low work up",
    how="Keep it off the floor and the lowest shelves, with a lift table, a stand or a longer handle.",
    movement="bends",
)


def remedy_for(topic: str, limit_deg: float) -> Remedy:
    return DEEP_BENDS if topic == "bend" and limit_deg >= DEEP_BEND_DEG else REMEDIES[topic]


def limits_behind(verdict: Verdict, rules: Rules) -> Iterator[tuple[str, float]]:
    """The topics and angles under which a posture would not count against this verdict's rule."""
    name, key = verdict.id.split(".", 1) if "." in verdict.id else (verdict.id, "")
    method = getattr(rules, name)
    if verdict.topic not in REMEDIES or key == "flexion":  # no workplace sets the curve of the spine
        return
    figures = getattr(method, "limits", {}).get(key) or getattr(method, key.rpartition(".")[2])
    if isinstance(figures, Posture):
        twist_deg = figures.twisted_from_deg or figures.twisted_over_deg
        yield from ((t, deg) for t, deg in (("bend", figures.bent_from_deg), ("twist", twist_deg)) if deg)
    elif isinstance(figures, HoldingTime):
        yield verdict.topic, figures.angles_deg[0]
    elif name == "traffic_light":
        topic = "bend" if key == "inclination" else verdict.topic
        yield topic, figures.red_deg if verdict.level == "red" else figures.yellow_deg
        if key == "inclination":
            yield "lean back", rules.general.backward_margin_deg
    else:
        yield verdict.topic, getattr(figures, "over_deg", rules.general.backward_margin_deg)


@dataclass(frozen=True)
class EasierLift:
    title: str
    how: str
    condition: str
    entries: Lifting


def easier_lift(lift: Lift, overall_index: float, constant_kg: float) -> EasierLift:
    """The one change to the layout or the pace that gains most; else a lighter load."""
    now, height, near = lift.entries, niosh.KNUCKLE_HEIGHT_CM, niosh.NEAREST_CM
    has_end = now.end_horizontal_cm is not None
    options = [
        EasierLift(
            "Bring the load closer",
            "Clear what keeps the feet from it, or use a turntable or a smaller box.",
            f"With the hands {near} cm from the ankles",
            replace(now, horizontal_cm=near, end_horizontal_cm=near if has_end else None),
        ),
        EasierLift(
            "Lift from knuckle height",
            "Have the load start there, on a lift table or a stack of pallets.",
            f"With the lift starting {height} cm above the floor",
            replace(now, vertical_cm=height),
        ),
        EasierLift(
            "Lift straight ahead",
            "Place the start and the end so that the feet turn, not the back.",
            "Without twisting",
            replace(now, asymmetry_deg=0, end_asymmetry_deg=None),
        ),
        EasierLift(
            "Lift less often",
            "Share the lifts, or let a conveyor or a hoist take some.",
            "At half the rate",
            replace(now, lifts_per_min=(now.lifts_per_min or 0) / 2),
        ),
    ]
    best = min(options, key=lambda option: niosh.lifting_index(option.entries, constant_kg))
    if niosh.lifting_index(best.entries, constant_kg) < 0.85 * lift.index:
        return best
    if not lift.limit_kg:
        return EasierLift(
            "Do this lift with an aid",
            "No single change brings it within the equation's range. Use a hoist or a lift table.",
            "With the load off the hands",
            replace(now, load_kg=0, heaviest_kg=None),
        )
    # A lift within its own limit may still be too much beside the others.
    most_kg = lift.limit_kg if lift.index > 1 else now.load_kg / min(overall_index, 2)
    load_kg = min(now.load_kg, int(10 * most_kg) / 10)
    return EasierLift(
        "Make the load lighter",
        "Split it, or lift it with an aid.",
        f"With no load over {load_kg:g} kg",
        replace(now, load_kg=load_kg, heaviest_kg=None),
    )
