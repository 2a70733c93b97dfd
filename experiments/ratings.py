"""Time in zones and verdicts from the sensors, beside those from optical angles, on the wheelchair study."""

import numpy as np
import pandas as pd

from experiments.common import publish, real_data
from trunkml.io.settings import ReadSettings
from trunkml.io.study import read_study
from trunkml.kinematics.angles import trunk_angles
from trunkml.kinematics.signals.timing import on_input_times
from trunkml.recording import RELATIVE_ANGLES, Trial
from trunkml.risk.analysis import analyse
from trunkml.risk.figures import Figures
from trunkml.risk.rules.limits import Rules, load_rules
from trunkml.settings import POSTURES, AngleSettings
from trunkml.workflows.reading.prepare import trial_motion

PAGE = "docs/evidence/angles.md"
# The optical reference has no inclination, so only these rules can be checked against it.
CHECKED = (
    *(f"traffic_light.{angle}" for angle in POSTURES),
    *("en_1005_4.side_bend", "en_1005_4.twist"),
)


def both_ways(trial: Trial, rules: Rules) -> tuple[Figures, Figures]:
    """The figures from the sensors and from the markers, over the samples that both have."""
    recording, motion = trial_motion(trial, ReadSettings(), AngleSettings())
    measured = on_input_times(trunk_angles(motion), recording.time_s)
    reference = pd.read_csv(trial.reference)
    optical = measured.assign(**{name: reference[name].to_numpy() for name in RELATIVE_ANGLES})
    missing = measured.isna().any(axis=1) | optical.isna().any(axis=1)
    for table in (measured, optical):
        table.loc[missing, table.columns[1:]] = np.nan
    return analyse(measured, motion.rate_hz, rules).whole, analyse(optical, motion.rate_hz, rules).whole


def main() -> None:
    rules = load_rules()
    pairs = [both_ways(trial, rules) for trial in read_study(real_data() / "wheelchair").trials]
    zones = [
        {
            "angle": angle,
            **{
                f"{zone}, {source} (s)": sum(getattr(pair[index].zones[angle], zone) for pair in pairs)
                for zone in ("green", "yellow", "red")
                for index, source in enumerate(("sensors", "optical"))
            },
        }
        for angle in POSTURES
    ]
    publish(PAGE, "zones", pd.DataFrame(zones))

    verdicts = pd.DataFrame(
        {"marked": "borderline" if own.borderline else "not borderline", "same": own.outcome == other.outcome}
        for measured, optical in pairs
        for own, other in zip(measured.ratings, optical.ratings, strict=True)
        if own.id in CHECKED
    )
    same = verdicts.groupby("marked")["same"]
    table = pd.DataFrame({"verdicts": same.size(), "same as optical (%)": 100 * same.mean()})
    publish(PAGE, "verdicts", table.reset_index())


if __name__ == "__main__":
    main()
