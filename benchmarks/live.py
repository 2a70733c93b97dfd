"""The delay, processor time and memory of `trunkml live`: python -m benchmarks.live [SECONDS [HOURS]]

Needs Chromium, and Linux or macOS.
"""

import shutil
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.processes import TRUNKML
from experiments.common import markdown, publish
from trunkml.recording import GRAVITY_MS2, Recording
from trunkml.simulation.trials import simulate_trial

PAGE = "docs/evidence/live.md"
RATE_HZ, SECONDS, HOURS = 100, 60, 8
HOST = "127.0.0.1"
WARM_UP_S = 3
# Notes when each new angle is in the page, and when the browser has drawn the frame with it.
WATCH = """() => {
  window.seen = [];
  const now = () => (performance.timeOrigin + performance.now()) / 1000;
  new MutationObserver(() => {
    const row = [Number(document.body.dataset.timeS), now()];
    requestAnimationFrame(() => setTimeout(() => seen.push([...row, now()])));
  }).observe(document.body, { attributeFilter: ["data-time-s"] });
}"""


def free_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def datagrams(recording: Recording, site: str, letters: str) -> list[bytes]:
    """As an x-IMU3 sends them in binary."""
    sensor = recording.sensors[site]
    values = {
        "I": np.hstack([np.degrees(sensor.gyr_rads), sensor.acc_ms2 / GRAVITY_MS2]),
        "Q": sensor.quaternion,
    }

    def message(letter: str, row: int) -> bytes:
        own = values[letter][row]
        packed = struct.pack(f"<BQ{len(own)}f", 0x80 + ord(letter), row * 1_000_000 // RATE_HZ, *own)
        return packed.replace(b"\xdb", b"\xdb\xdd").replace(b"\n", b"\xdb\xdc") + b"\n"

    return [b"".join(message(letter, row) for letter in letters) for row in range(len(recording.time_s))]


def send_paced(streams: dict[int, list[bytes]], sent_s: list[float]) -> None:
    start_s = time.perf_counter()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for row, messages in enumerate(zip(*streams.values(), strict=True)):
            time.sleep(max(0.0, start_s + row / RATE_HZ - time.perf_counter()))
            sent_s.append(time.time())
            for port, message in zip(streams, messages, strict=True):
                sender.sendto(message, (HOST, port))


def real_time(recording: Recording, letters: str, output: Path) -> dict[str, float]:
    """A sample counts as shown once the page has it, or a later one, from both sensors."""
    ports = {site: free_port() for site in recording.sensors}
    sources = [word for site, port in ports.items() for word in ("--ximu3", f"{site}=udp:{port}")]
    streams, sent_s = {port: datagrams(recording, site, letters) for site, port in ports.items()}, []
    command = [*TRUNKML, "live", *sources, "--no-browser", "-o", str(output)]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as live,
        sync_playwright() as playwright,
    ):
        try:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto(live.stdout.readline().strip())
            page.wait_for_selector(".gauge")
            page.evaluate(WATCH)
            process, sender = (
                psutil.Process(live.pid),
                threading.Thread(target=send_paced, args=(streams, sent_s)),
            )
            before_s = sum(process.cpu_times()[:2])
            sender.start()
            sender.join()
            share = (sum(process.cpu_times()[:2]) - before_s) / recording.duration_s
            seen = np.array([row for row in page.evaluate("seen") if row[0] == row[0]])
        finally:
            live.terminate()
            live.communicate()
    table = pd.read_csv(output / "recording.csv")
    times_s = [table.time_s[table[f"{site}_acc_x_ms2"].notna()].to_numpy() for site in ports]
    assert {len(own) for own in times_s} == {len(sent_s)}, "samples were lost or late"
    # The two sensors' samples lie a moment apart on the session's clock, and the page names the earlier.
    rows = np.arange(WARM_UP_S * RATE_HZ, len(sent_s) - RATE_HZ // 2)
    shown = seen[seen[:, 0].searchsorted(np.minimum(*times_s)[rows] - 1e-6)]
    in_page_ms, drawn_ms = 1000 * (shown[:, 1:].T - np.array(sent_s)[rows])
    return {
        "to the page, median (ms)": np.median(in_page_ms),
        "to the page, 99th percentile (ms)": np.percentile(in_page_ms, 99),
        "drawn, 99th percentile (ms)": np.percentile(drawn_ms, 99),
        "share of a core (%)": 100 * share,
    }


def memory(hours: float, output: Path) -> pd.DataFrame:
    """The median resident memory in each eighth of a simulated shift, played without waiting."""
    command = [*TRUNKML, "live", "--simulate", "--duration", str(3600 * hours), "--speed", "0", "--no-page"]
    readings = []
    with subprocess.Popen([*command, "-o", str(output)], stdout=subprocess.PIPE, text=True) as live:
        process = psutil.Process(live.pid)
        for line in live.stdout:
            if (stamp := line.removeprefix("\a").split()[0]).count(":") == 2:  # a cue
                try:
                    readings.append((pd.Timedelta(stamp).total_seconds(), process.memory_info().rss / 1e6))
                except psutil.Error:
                    break
    table = pd.DataFrame(readings, columns=["time_s", "memory (MB)"])
    eighths = table.groupby(np.ceil(table.time_s / (450 * hours)).clip(1, 8) * hours / 8)[
        ["memory (MB)"]
    ].median()
    return eighths.T.rename(columns=lambda hour: f"{hour:g}").reset_index(names="hour")


def main(seconds: float = SECONDS, hours: float = HOURS) -> None:
    def report(name: str, table: pd.DataFrame, full_size: bool) -> None:
        publish(PAGE, name, table) if full_size else print(markdown(table))

    with tempfile.TemporaryDirectory() as folder:
        if seconds:
            recording = simulate_trial("shift", duration_s=seconds, rate_hz=RATE_HZ).recording
            rows = [
                {"signals": name, **real_time(recording, letters, Path(folder) / letters)}
                for name, letters in (("quaternions and raw signals", "IQ"), ("raw signals, fused here", "I"))
            ]
            report("speed", pd.DataFrame(rows), seconds == SECONDS)
        if hours:
            report("memory", memory(hours, Path(folder) / "shift"), hours == HOURS)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
