"""Timing whole processes, and the recordings that they are timed on. Needs Linux or macOS."""

import os
import platform
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from experiments.common import markdown, publish

PAGE = "docs/evidence/performance.md"
TRUNKML = (sys.executable, "-m", "trunkml")


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_gb: float


def measure(*words: object) -> Cost:
    """Run a command to its end. The peak is that of its largest process."""
    start = time.perf_counter()
    with subprocess.Popen(list(map(str, words)), stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    wall_s = time.perf_counter() - start
    if status:
        sys.exit(f"This failed: {' '.join(map(str, words))}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(wall_s, usage.ru_utime + usage.ru_stime, peak_bytes / 1e9)


def race(commands: list[tuple[object, ...]], rounds: int) -> list[Cost]:
    """Each command's median cost. They take turns, so that a busy spell slows them alike."""
    costs = [[measure(*command) for command in commands] for _ in range(rounds)]
    return [Cost(**pd.DataFrame(runs).median()) for runs in zip(*costs, strict=True)]


def simulate_shifts(folder: Path, hours: float, people: int = 1) -> list[Path]:
    """Two sensors at 50 Hz with every signal, drifting apart by 2 degrees a minute."""
    size = ("--people", people, "--trial", "shift", "--shift-minutes", 60 * hours)
    measure(*TRUNKML, "simulate", "-o", folder, *size, "--drift", 2)
    return sorted(folder.glob("*_shift.csv"))


def size_gb(path: Path) -> float:
    return sum(file.stat().st_size for file in (path.rglob("*") if path.is_dir() else [path])) / 1e9


def report(name: str, table: pd.DataFrame, full_size: bool = True) -> None:
    """Only a run at full size goes into the docs, and says what it ran on."""
    if not full_size:
        print(markdown(table, 2))
        return
    publish(PAGE, name, table, 2)
    publish(PAGE, "hardware", pd.DataFrame([_hardware()]))


def _hardware() -> dict[str, object]:
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    return {
        "processor": model[1] if model else platform.machine(),
        "cores": os.cpu_count(),
        "memory, GB": round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9),
        "system": platform.system(),
        "Python": platform.python_version(),
        "pandas": pd.__version__,
    }
