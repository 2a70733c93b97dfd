"""How often a simulated worker's job is called changed: python -m experiments.before_after"""

from itertools import combinations

import pandas as pd

from experiments.common import publish
from trunkml.io.outputs import plain
from trunkml.risk.analysis import analyse
from trunkml.risk.blocks import block_table
from trunkml.risk.rules.limits import load_rules
from trunkml.risk.settings import RiskSettings
from trunkml.risk.within_person import ALL, Scored, compare_within
from trunkml.simulation.settings import SensorSettings
from trunkml.simulation.trials import Simulation

PAGE = "docs/reference/groups.md"
PEOPLE, SHIFTS, RATE_HZ = 5, 4, 10
MINUTES = (30, 120)


def scored(person: int, seed: int, minutes: int, improved: bool = False) -> Scored:
    """From the true angles, so that only the work varies."""
    sensors = SensorSettings(signals="quaternion")
    shift = Simulation(
        "shift",
        person,
        seed=seed,
        duration_s=60 * minutes,
        rate_hz=RATE_HZ,
        sensors=sensors,
        improved=improved,
    ).run()
    settings = RiskSettings(exclude=["break"])
    analysis = analyse(
        shift.truth, RATE_HZ, load_rules(), tasks=shift.tasks, activities=shift.activities, settings=settings
    )
    alike = {
        "in_doubt": False,
        "warnings": [],
        "job": {"worker": None},
        "recording": {"inclination_site": "thorax"},
    }
    alike["settings"] = {"risk": dict.fromkeys(("rules", "backward_margin_deg", "rate_lying", "exclude"))}
    return Scored(plain(analysis.whole) | {"tasks": plain(analysis.tasks)} | alike, block_table(analysis))


def called_changed(pairs: list[tuple[Scored, Scored]]) -> dict[str, float]:
    table = pd.concat(compare_within([a], [b], ("before", "after"), None).table for a, b in pairs)
    table = table[~table["reading"].isin(["too short to tell", "no difference"])]
    clear, whole = 100 * table["reading"].isin(["lower", "higher"]), table["task"] == ALL
    return {
        "pairs": len(pairs),
        "headline (%)": clear[whole & (table["measure"] == "red_percent")].mean(),
        "readings of the whole (%)": clear[whole].mean(),
        "readings of a task (%)": clear[~whole].mean(),
    }


def main() -> None:
    rows = []
    for minutes in MINUTES:
        same, improved = [], []
        for person in range(PEOPLE):
            shifts = [scored(person, seed, minutes) for seed in range(SHIFTS)]
            better = scored(person, SHIFTS, minutes, improved=True)
            same += combinations(shifts, 2)
            improved += [(shift, better) for shift in shifts]
        for job, pairs in (("unchanged", same), ("improved", improved)):
            rows.append({"job": job, "minutes": minutes, **called_changed(pairs)})
    publish(PAGE, "within one person", pd.DataFrame(rows), 0)


if __name__ == "__main__":
    main()
