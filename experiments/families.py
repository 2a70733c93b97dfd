"""Which feature families tell labels apart? A worked example of `trunkml.compare`, on four real sets."""

import pandas as pd

import trunkml
from experiments.common import publish, real_data
from experiments.exercises import exercise_study

PAGE = "docs/evidence/classifiers.md"
SIZES = ("mean", "intensity", "roughness", "slope", "percentiles", "correlation")
FAMILIES = {
    "all (the default)": None,
    "the thesis's seven": ("rms", "mav", "logvar", "wl", "int", "kurtosis", "ssc"),
    "level, spread and correlation": SIZES,
    "the same over 5 s": tuple(f"{name}_long" for name in SIZES),
    "spectrum over 5 s": ("bands_long", "main_frequency_long", "entropy_long"),
    "kernels": ("kernels",),
}


def main() -> None:
    data = real_data()
    studies = {name: data / name for name in ("harth", "dsads", "hapt")} | {"exercises": exercise_study(data)}
    plan = {
        name: trunkml.TrainSettings(classifier="ridge", step_s=1, features=features)
        for name, features in FAMILIES.items()
    }
    columns = {
        name: trunkml.compare(study, plan).summary("accuracy").set_index("variant")["all labels"]
        for name, study in studies.items()
    }
    publish(PAGE, "families", pd.DataFrame(columns).loc[list(FAMILIES)].rename_axis("features").reset_index())


if __name__ == "__main__":
    main()
