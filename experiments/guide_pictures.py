"""Redraw the guide's pictures of training and comparing, from the simulated files that those pages make."""

import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import trunkml
from experiments.common import ROOT

BLUE, ORANGE, GREY = "#0b5fa5", "#d97a16", "#56616d"
POSTURES = {"flexion": "flexion", "lateral": "lateral bending", "rotation": "rotation"}
THRESHOLD_DEG = 10
FEATURES = ("rms", "mean")


def training(study: Path, new: Path) -> Figure:
    """A new person's true angles, over the windows in which the classifier reports each posture."""
    postures = trunkml.train(study).predict(new / "sim01_free_walking.csv")
    truth = pd.read_csv(new / "sim01_free_walking_ref.csv")
    figure = Figure(figsize=(8, 4.8), layout="constrained")
    for axes, (posture, name) in zip(figure.subplots(3, sharex=True), POSTURES.items(), strict=True):
        (angle,) = axes.plot(truth["time_s"], truth[f"{posture}_deg"], color=BLUE)
        for sign in (1,) if posture == "flexion" else (1, -1):
            limit = axes.axhline(sign * THRESHOLD_DEG, color=GREY, linestyle="--", linewidth=0.8)
        reported = axes.fill_between(
            postures["time_s"],
            0,
            1,
            where=postures[posture] == 1,
            transform=axes.get_xaxis_transform(),
            color=ORANGE,
            alpha=0.3,
            linewidth=0,
        )
        axes.set(ylabel=f"{name}, °", xlim=(0, truth["time_s"].max()))
    axes.set_xlabel("seconds (a simulated person whom the classifier has not seen)")
    names = ["true angle", f"{THRESHOLD_DEG}° threshold", "the classifier reports the posture"]
    figure.legend([angle, limit, reported], names, loc="outside upper center", ncols=3, frameon=False)
    return figure


def comparing(study: Path) -> Figure:
    """Each feature's balanced accuracy with its interval, beside the baseline's."""
    plan = {"baseline": trunkml.TrainSettings()} | {
        name: trunkml.TrainSettings(channels=["relative_quaternion"], features=[name]) for name in FEATURES
    }
    pooled = trunkml.compare(study, plan).pooled.query("method == 'model'")
    figure = Figure(figsize=(8, 2.4), layout="constrained")
    for axes, (posture, name) in zip(figure.subplots(1, 3, sharey=True), POSTURES.items(), strict=True):
        own = pooled[pooled["class"] == posture].set_index("variant").loc[list(plan)]
        score, low, high = (100 * own[f"balanced_accuracy{end}"] for end in ("", "_low", "_high"))
        rows, colours = -np.arange(len(plan)), [GREY, BLUE, ORANGE]
        axes.hlines(rows, low, high, colours, linewidth=2)
        axes.scatter(score, rows, c=colours, s=24)
        axes.set(title=name, xlim=(50, 102), ylim=(rows[-1] - 0.5, 0.5), yticks=rows, yticklabels=list(plan))
        axes.grid(axis="x", color="#e3e7eb")
        axes.set_axisbelow(True)
    figure.supxlabel("balanced accuracy in %, with 95% intervals (four simulated people)", fontsize="medium")
    return figure


def save(figure: Figure, name: str) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=130)
    picture = Image.open(drawn).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE, 3, dither=Image.Dither.NONE).save(
        ROOT / "docs" / "guide" / name, optimize=True
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        study = trunkml.simulate(folder / "study", people=4, trials=["free_standing", "free_walking"])
        trunkml.simulate(folder / "new", people=1, trials=["free_walking"], seed=1)
        save(training(study, folder / "new"), "training.png")
        save(comparing(study), "comparing.png")


if __name__ == "__main__":
    main()
