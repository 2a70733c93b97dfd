"""A work shift: tasks that load the back in different ways, with walks between them."""

from collections.abc import Callable

import pandas as pd

from trunkml.simulation.movements import Actor


def _lifting(actor: Actor, share_left: float) -> None:
    """Pick up, carry, put down and go back."""
    rng = actor.rng
    for _ in range(2):
        asymmetric = rng.random() < 0.5
        actor.lift(actor.side(share_left) * rng.uniform(10, 30) if asymmetric else rng.normal(0, 3))
        actor.turn(actor.side() * rng.uniform(60, 180))
        actor.walk(rng.uniform(3, 10))
    actor.wait(1, 8)


def _packing(actor: Actor, share_left: float) -> None:
    """Take from one side of a bench and work on it in front."""
    rng, side = actor.rng, actor.side(share_left)
    actor.bend(rng.uniform(5, 35), -side * rng.uniform(0, 20), side * rng.uniform(15, 40))
    actor.wait(0.5, 4)
    actor.bend(rng.uniform(3, 22), rng.normal(0, 2), rng.normal(0, 3))
    actor.wait(2, 8)
    if rng.random() < 0.25:
        actor.relax()
        actor.shuffle()


def _assembly(actor: Actor, share_left: float) -> None:
    """Stooped and twisted postures, held for up to a minute."""
    rng = actor.rng
    if rng.random() < 0.35:
        twist_deg = actor.side(share_left) * rng.uniform(18, 35)
        actor.bend(rng.uniform(0, 20), rng.normal(0, 4), twist_deg)
        actor.wait(55, 65)
    else:
        actor.bend(rng.uniform(20, 65), rng.normal(0, 8), rng.normal(0, 5))
        actor.wait(4, 30)
    actor.relax()
    actor.wait(3, 15)
    actor.turn(actor.side() * rng.uniform(10, 90))
    actor.shuffle()


def _walking(actor: Actor, share_left: float) -> None:
    actor.walk(actor.rng.uniform(15, 50))
    actor.wait(2, 10)


def _seated(actor: Actor, share_left: float) -> None:
    """Lean on a desk or against the backrest, and reach to the side now and then."""
    rng = actor.rng
    actor.bend(rng.uniform(-8, 20), rng.normal(0, 3), rng.normal(0, 3), restlessness=rng.uniform(0.3, 1))
    actor.wait(8, 40)
    if rng.random() < 0.5:
        side = actor.side(share_left)
        actor.bend(rng.uniform(0, 25), -side * rng.uniform(0, 18), side * rng.uniform(10, 35))
        actor.wait(1, 6)
    actor.relax(restlessness=1.0)


def _lifting_from_a_table(actor: Actor, share_left: float) -> None:
    """The same round, with the pallets at knuckle height and room for the feet."""
    rng = actor.rng
    for _ in range(2):
        actor.bend(rng.uniform(5, 20), rng.normal(0, 2), rng.normal(0, 4))
        actor.wait(1.5, 3)
        actor.relax()
        actor.turn(actor.side() * rng.uniform(60, 180))
        actor.walk(rng.uniform(3, 10))
    actor.wait(1, 8)


def _packing_in_front(actor: Actor, share_left: float) -> None:
    rng, side = actor.rng, actor.side(share_left)
    actor.bend(rng.uniform(3, 20), -side * rng.uniform(0, 6), side * rng.uniform(0, 11))
    actor.wait(0.5, 2)
    actor.bend(rng.uniform(2, 14), rng.normal(0, 2), rng.normal(0, 3))
    actor.wait(2, 8)
    if rng.random() < 0.25:
        actor.relax()
        actor.shuffle()


def _assembly_on_a_stand(actor: Actor, share_left: float) -> None:
    rng = actor.rng
    actor.bend(rng.uniform(4, 18), rng.normal(0, 3), rng.normal(0, 3))
    actor.wait(4, 30)
    actor.relax()
    actor.wait(3, 15)
    actor.turn(actor.side() * rng.uniform(10, 90))
    actor.shuffle()


def _seated_upright(actor: Actor, share_left: float) -> None:
    rng = actor.rng
    actor.bend(rng.uniform(-8, 6), rng.normal(0, 2), rng.normal(0, 3), restlessness=rng.uniform(0.3, 1))
    actor.wait(8, 40)
    actor.relax(restlessness=1.0)


_CYCLES: dict[str, Callable[[Actor, float], None]] = {
    "lifting": _lifting,
    "packing": _packing,
    "assembly": _assembly,
    "walking": _walking,
    "desk": _seated,
    "break": _seated,
}
_IMPROVED = {
    "lifting": _lifting_from_a_table,
    "packing": _packing_in_front,
    "assembly": _assembly_on_a_stand,
    "desk": _seated_upright,
}
_ROUND = ("lifting", "packing", "assembly", "walking", "desk", "packing", "lifting", "break")
_LONGEST_TASK_S = 900


def work_shift(
    actor: Actor, duration_s: float, one_sided: bool = False, improved: bool = False
) -> pd.DataFrame:
    """Act out a shift and return its tasks. A `one_sided` job twists left nine times in ten.

    An `improved` one has the same tasks, with the work raised and in front.
    """
    script = actor.script
    tasks: list[tuple[float, float, str]] = []
    actor.resting_flexion_deg = actor.person.slouch_deg
    task_s = min(_LONGEST_TASK_S, duration_s / (len(_ROUND) + 2))
    start_s = 0.0
    while start_s < duration_s:
        task = _ROUND[len(tasks) % len(_ROUND)]
        cycle = (_CYCLES | _IMPROVED if improved else _CYCLES)[task]
        end_s = script.time_s + task_s * actor.rng.uniform(0.6, 1.2)
        if _CYCLES[task] is _seated:
            actor.sit_down()
        while script.time_s < end_s:
            cycle(actor, 0.9 if one_sided else 0.5)
        if _CYCLES[task] is _seated:
            actor.stand_up()
        actor.walk(actor.rng.uniform(4, 6 + task_s / 40))
        tasks.append((start_s, min(round(script.time_s, 1), duration_s), task))
        start_s = tasks[-1][1]
    return pd.DataFrame(tasks, columns=["start_s", "end_s", "task"])
