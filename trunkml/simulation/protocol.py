"""Laboratory trials: held postures in one plane, and free movement."""

from trunkml.simulation.movements import Actor

HELD_FLEXION_DEG = (20, 60, 70)
HELD_SIDEWAYS_DEG = (10, 20, 30, 40)


def held_postures(actor: Actor, plane: str) -> None:
    """Hold each target angle of "flexion", "lateral" or "rotation", upright in between."""
    sideways = [side * angle for side in (1, -1) for angle in HELD_SIDEWAYS_DEG]
    for target_deg in HELD_FLEXION_DEG * 2 if plane == "flexion" else sideways:
        aim_deg = target_deg + actor.rng.normal(0, 1.5)
        hips_deg = 0.7 * actor.person.hip_share * aim_deg if plane == "flexion" else 0.0
        actor.pose(**{f"{plane}_deg": aim_deg}, hips_deg=hips_deg)
        actor.wait(2.0, 3.0)
        actor.relax()
        actor.wait(1.0, 2.0)


def free_movement(actor: Actor, duration_s: float, walking: bool = False) -> None:
    """Bends and twists of any size and speed, alone and combined."""
    rng, person = actor.rng, actor.person
    reach = 0.65 if walking else 1.0
    if walking:
        actor.set_off()
    while actor.script.time_s < duration_s:
        forward, lateral, rotation = (rng.random(3) < 0.5) * rng.uniform(0.1, 0.9, 3) * reach
        actor.bend(
            forward * (90 if rng.random() < 0.85 else -25),
            lateral * person.lateral_range_deg * actor.side(),
            rotation * person.rotation_range_deg * actor.side(),
            haste=rng.uniform(0.6, 1.6),
            restlessness=rng.uniform(1, 2.5),
        )
        if rng.random() < 0.5:
            actor.wait(0.2, 2.0)
        if rng.random() < 0.55:
            actor.relax(restlessness=1.0)
            actor.wait(0.2, 1.5)
        if not actor.script.pose.seated and rng.random() < (0.35 if walking else 0.1):
            actor.turn(actor.side() * rng.uniform(30, 180 if walking else 90))
