"""Simulated people, who differ in build, range, speed, posture and how they share a bend."""

from dataclasses import dataclass

from trunkml.simulation.randomness import generator


@dataclass(frozen=True, kw_only=True)
class Person:
    """`seed` also fixes how this person's sensors sit, so it is the same in all their trials.

    pace: 1 is an average speed of movement.
    hip_share: the part of an everyday forward bend that comes from the hips.
    side_hip_share, twist_hip_share: the same for side bends and twists while standing.
    coupling: degrees of twist that come with each degree of side bend.
    skew: degrees of side bend that come with each degree of flexion.
    slouch_deg: flexion while working, over the upright neutral pose.
    sacrum_slope_deg, upper_back_slope_deg: how far the skin under each sensor leans forward.
    """

    seed: int
    height_m: float
    pace: float
    flexion_range_deg: float
    lateral_range_deg: float
    rotation_range_deg: float
    hip_share: float
    side_hip_share: float
    twist_hip_share: float
    coupling: float
    skew: float
    slouch_deg: float
    sacrum_slope_deg: float
    upper_back_slope_deg: float
    walking_speed_ms: float
    steps_per_s: float
    gait_swing: float


def make_person(seed: int) -> Person:
    """Draw a healthy adult. The spans are plausible choices, not fitted to any data."""
    between = generator("person", seed).uniform
    return Person(
        seed=seed,
        height_m=between(1.55, 1.92),
        pace=between(0.75, 1.35),
        flexion_range_deg=between(58, 78),
        lateral_range_deg=between(32, 46),
        rotation_range_deg=between(35, 55),
        hip_share=between(0.25, 0.65),
        side_hip_share=between(0.08, 0.25),
        twist_hip_share=between(0.2, 0.5),
        coupling=between(-0.15, 0.15),
        skew=between(-0.04, 0.04),
        slouch_deg=between(-1, 5),
        sacrum_slope_deg=between(5, 25),
        upper_back_slope_deg=between(15, 40),
        walking_speed_ms=between(1.0, 1.5),
        steps_per_s=between(1.65, 2.0),
        gait_swing=between(0.7, 1.3),
    )
