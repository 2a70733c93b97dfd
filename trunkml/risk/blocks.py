"""The work and each task cut into equal blocks of time, from which one person's figures get intervals."""

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.risk.analysis import Analysis
from trunkml.risk.exposure.spans import Spans, union
from trunkml.risk.exposure.tasks import Scope
from trunkml.risk.methods.traffic_light import zone_spans

# Few and long, so that one block says little about the next.
MOST_BLOCKS, SHORTEST_BLOCK_S = 20, 20.0
RANKS = (0, 50, 70, 80, 85, 90, 95, 100)
RANK_COLUMNS = [f"inclination_p{rank}_deg" for rank in RANKS]
SAMPLES_PER_BLOCK = 200


def block_table(analysis: Analysis) -> pd.DataFrame:
    """`part` is 0 for all of the work, and then counts the tasks in the order of the summary."""
    trace, rules = analysis.trace, analysis.rules
    light = rules.traffic_light
    bent = trace.over("inclination", light.inclination.yellow_deg)
    sets = {
        "red_s": analysis.worst_zone.red,
        "yellow_s": analysis.worst_zone.yellow,
        "bent_s": bent,
        **{
            f"{angle}_red_s": zone_spans(trace, light.zones(angle), angle).red
            for angle in ("inclination", "side_inclination", "rotation")
        },
        "rotation_valid_s": trace.valid["rotation"],
        "bent_and_twisted_s": bent & trace.over("rotation", light.rotation.yellow_deg),
        "arm_valid_s": union(trace.valid[arm] for arm in trace.arms),
        "arm_red_s": union(trace.over(arm, rules.zones(arm).red_deg) for arm in trace.arms),
    }
    bends_s = trace.bouts("inclination", light.inclination.yellow_deg).start_s
    parts = [_blocks(analysis, scope, sets, bends_s) for scope in analysis.schedule.parts]
    counts = [len(own["valid_s"]) for own in parts]
    names = [scope.task or "(all)" for scope in analysis.schedule.parts]
    return pd.DataFrame(
        {"part": np.repeat(np.arange(len(parts)), counts), "task": np.repeat(names, counts)}
        | {name: np.concatenate([own[name] for own in parts]) for name in parts[0]}
    )


def _blocks(
    analysis: Analysis, scope: Scope, sets: dict[str, Spans], bends_s: FloatArray
) -> dict[str, np.ndarray]:
    trace = analysis.trace
    valid = trace.valid["inclination"] & scope.spans
    count = int(np.clip(valid.total_s // SHORTEST_BLOCK_S, 1, MOST_BLOCKS)) if len(valid) else 0
    edges_s = valid.moments_after(np.linspace(0, valid.total_s, count + 1)) if count else np.zeros(1)
    sampled = trace.angles["inclination"][trace.sampled_rows(valid, count * SAMPLES_PER_BLOCK)]
    ordered = np.sort(np.nan_to_num(sampled).reshape(count, SAMPLES_PER_BLOCK))
    return {
        "start_s": edges_s[:-1],
        "end_s": edges_s[1:],
        "valid_s": valid.seconds_between(edges_s),
        **{name: (spans & valid).seconds_between(edges_s) for name, spans in sets.items()},
        "bends": np.diff(np.searchsorted(bends_s[valid.contains(bends_s)], edges_s)),
        **{
            name: ordered[:, round(rank / 100 * (SAMPLES_PER_BLOCK - 1))]
            for name, rank in zip(RANK_COLUMNS, RANKS, strict=True)
        },
    }
