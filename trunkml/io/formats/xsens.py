"""Xsens MT Manager and Xsens (Movella) DOT text exports, which share column names but not units."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trunkml.arrays import FloatArray, finite_rows
from trunkml.errors import Notice
from trunkml.io import physics, times, units
from trunkml.io.clocks import stamps
from trunkml.io.devices import Device, Timebase, from_euler, take_matrices, take_quaternions, with_values
from trunkml.io.settings import MAX_RATE_HZ, MIN_RATE_HZ, ReadSettings
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header
from trunkml.io.tables.numbers import Table, read_numbers
from trunkml.kinematics import rotations
from trunkml.kinematics.signals.turning import gyroscope_ratio
from trunkml.recording import GRAVITY_MS2, SIGNALS, sample_rate_hz

MT, DOT = "Xsens MT", "Xsens DOT"
_COUNTER_PERIOD, _TICK_PERIOD = 2**16, 2**32
_MT_RATES_HZ = np.array([10, 20, 25, 30, 40, 50, 60, 75, 80, 100, 120, 150, 200, 240, 400, 500, 1000])
_LEAST_ROWS = 200  # for movement to average out of the acceleration
_RATE_WITHIN = 0.035  # half the step from 75 to 80 Hz
# Per format: the tick lengths in use, most usual first, and the highest rate.
_TICKS = {MT: ((1e-4, 1e-6), 2500), DOT: ((1e-6, 1e-4, 1e-3), 250)}
_SPELLINGS = {
    "quaternion": [
        "quat_q0 quat_q1 quat_q2 quat_q3",
        *(f"{q}_w {q}_x {q}_y {q}_z" for q in ("quat", "quaternion")),
    ],
    "matrix": [
        " ".join(f"mat_{row + base}_{column + base}" for row in range(3) for column in range(3))
        for base in (1, 0)
    ],
    "euler": ["yaw pitch roll", "euler_z euler_y euler_x"],
    "acc_ms2": ["acc_x acc_y acc_z"],
    "gyr_rads": ["gyr_x gyr_y gyr_z"],
    "mag": ["mag_x mag_y mag_z"],
    "free_acc": ["freeacc_x freeacc_y freeacc_z", "freeacc_e freeacc_n freeacc_u"],
    "velocity_step": ["velinc_x velinc_y velinc_z", "dv_1 dv_2 dv_3"],
    "turn_step": ["oriinc_q0 oriinc_q1 oriinc_q2 oriinc_q3", "dq_w dq_x dq_y dq_z"],
}
_ORIENTATIONS = ("quaternion", "matrix", "euler")
_PERIODS = {"packetcounter": _COUNTER_PERIOD, "counter": _COUNTER_PERIOD, "sampletimefine": _TICK_PERIOD}


def is_header(header: Header) -> bool:
    if header.has("packetcounter") or header.has("sampletimefine"):
        return True
    commented = any(line.lstrip('"').startswith("//") for line in header.above)
    return (commented or header.has("counter")) and has_signals(header)


def has_signals(header: Header) -> bool:
    return any(header.has(*spelling.split()) for spellings in _SPELLINGS.values() for spelling in spellings)


def read(header: Header, label: str, settings: ReadSettings) -> list[Device]:
    facts = _preamble(header)
    kind = _kind(header, facts)
    table, signals = read_signals(header, header.indexes(filter(header.has, _PERIODS)))
    assumptions: list[str] = []
    counter, ticks = (_counts(table, names) for names in (("packetcounter", "counter"), ("sampletimefine",)))
    stated_hz = _stated_rate_hz(facts)
    if ticks is not None and (kind == DOT or counter is None or stated_hz is None):
        tick_s = _tick_s(table, kind, ticks, stated_hz, assumptions)
        time_s = ticks * tick_s
        status = cells.key(facts.get("syncstatus", ""))
        shared = True if status == "synced" else False if status.startswith(("un", "not")) else None
        timebase = Timebase("ticks", _TICK_PERIOD * tick_s, shared)
    else:
        counts = np.arange(len(table), dtype=float) if counter is None else counter
        rate_hz = stated_hz or _rate_hz(table, counts, signals, settings.rate_hz, assumptions)
        time_s = counts / rate_hz
        _refuse_jump(table, time_s, rate_hz)
        timebase = Timebase("counter", _COUNTER_PERIOD / rate_hz, shared=counter is not None and kind == MT)
    serial = re.fullmatch(r"\w{8}", facts.get("deviceid", "")) or re.search(
        r"(?<=[_-])0[0-9A-Fa-f]{7}$", label
    )
    aliases = tuple(filter(None, (facts.get("devicetag"), label)))
    shown = serial[0] if serial and kind == MT else label
    device = Device(shown, kind, header.page.shown, [], timebase, aliases)
    device.assumptions, device.notices = assumptions, table.notices
    add_stream(device, table, time_s, signals)
    return [device]


def add_stream(device: Device, table: Table, time_s: FloatArray, signals: dict[str, FloatArray]) -> None:
    """Give a device the sensor's own signals, in SI and with z up, from whichever ones were exported."""
    stream = times.rising_stream(table, time_s, signals)
    own = _sensor_signals(device.format, stream.time_s, stream.signals, device.assumptions)
    device.streams.append(replace(stream, signals=own))
    physics.turn_world_up(device)


def _refuse_jump(table: Table, time_s: FloatArray, rate_hz: float) -> None:
    sound = np.flatnonzero(~stamps.lone_stamps(time_s))
    back = sound[1:][np.diff(time_s[sound]) < -stamps.SMALL_STEP_S]
    if len(back) and not table.restart_lines:
        raise table.error(
            back[0],
            "time goes backwards: another trial starts here, or packets were lost for longer than the "
            f"counter can tell ({_COUNTER_PERIOD / 2 / rate_hz:.0f} s)",
            "Split the file at this line.",
        )


def _preamble(header: Header) -> dict[str, str]:
    pairs = (cells.title(line).replace('"', "").partition(":") for line in header.above)
    return {cells.key(name).replace("_", ""): value.strip(" ,;") for name, colon, value in pairs if colon}


def _kind(header: Header, facts: dict[str, str]) -> str:
    if any(line.lstrip('"').startswith("//") for line in header.above):
        return MT
    own_columns = ("quat_q0", "roll", "mat_1_1", "velinc_x", "counter")
    is_dot = "devicetag" in facts or (header.has("sampletimefine") and not any(map(header.has, own_columns)))
    column = header.keys.index("sampletimefine") if header.has("sampletimefine") else len(header.keys)
    ticking = any(re.search(r"\d", "".join(row[column : column + 1])) for row in header.below[:5])
    return DOT if is_dot and ticking else MT


def _layout(header: Header) -> dict[str, list[int]]:
    """The columns of each signal. Of the orientations, some of which may be left empty, one is enough."""
    layout = {
        signal: header.indexes(names)
        for signal, spellings in _SPELLINGS.items()
        for names in map(str.split, spellings)
        if header.has(*names)
    }

    def is_empty(signal: str) -> bool:
        column = layout[signal][0]
        return not any(re.search("[1-9]", "".join(row[column : column + 1])) for row in header.below)

    for spare in sorted(filter(layout.__contains__, _ORIENTATIONS), key=is_empty)[1:]:
        del layout[spare]
    return layout


def read_signals(header: Header, others: Sequence[int]) -> tuple[Table, dict[str, FloatArray]]:
    """The rows that hold a signal. The `others` columns stay in the table, with counters unwrapped."""
    layout = _layout(header)
    if not set(layout) - {"mag", "free_acc"}:
        raise header.error(
            f"an Xsens export without orientation, acceleration or rate of turn (found: {header.listing})",
            "Export it again with those.",
        )
    table = read_numbers(header, [*layout.values(), *([index] for index in others)], short_rows=True)
    for index in others:  # before the empty rows go, since they tell how long a dropout lasted
        known = ~np.isnan(counts := table.column(index))
        if header.keys[index] in _PERIODS and known.any():
            counts[known] = times.unwrapped(counts[known], _PERIODS[header.keys[index]])
    # Logs can end in rows with only a time, and a DOT's own memory begins with a row of zeros.
    filled = np.logical_or.reduce([finite_rows(table.groups[tuple(group)]) for group in layout.values()])
    zeros = {signal for signal, group in layout.items() if not table.groups[tuple(group)][0].any()}
    if zeros == set(layout) or zeros & {"acc_ms2", "velocity_step", "quaternion"}:
        filled[0] = False
    table.keep(filled)
    signals = {}
    for signal, indexes in layout.items():
        if signal == "matrix":
            signals["quaternion"] = take_matrices(table, indexes)
        elif signal == "euler":
            signals["quaternion"] = from_euler(table.take(indexes, units.DEGREE), "zyx")
        else:
            signals[signal] = take_quaternions(table, indexes) if len(indexes) == 4 else table.take(indexes)
    return table, with_values(signals)


def _counts(table: Table, names: tuple[str, ...]) -> FloatArray | None:
    for index in (table.header.index(name) for name in names if table.header.has(name)):
        if np.nan_to_num(table.column(index)).any():
            return times.take_known(table, index)
    return None


def _stated_rate_hz(facts: dict[str, str]) -> float | None:
    for name in ("updaterate", "samplerate", "outputrate"):
        if found := re.match(r"\d+([.,]\d+)?", facts.get(name, "")):
            rate_hz = float(found[0].replace(",", "."))
            return rate_hz if MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ else None
    return None


def _tick_s(table: Table, kind: str, ticks: FloatArray, stated_hz: float | None, notes: list[str]) -> float:
    steps = np.diff(ticks)
    lengths_s, fastest_hz = _TICKS[kind]
    if not (steps > 0).any():
        return lengths_s[0]  # the check of the times will say what is wrong
    step = float(np.median(steps[steps > 0]))
    for tick_s in lengths_s:
        rate_hz = 1 / (step * tick_s)
        if (stated_hz / 5 < rate_hz < stated_hz * 5) if stated_hz else (0.9 < rate_hz < fastest_hz):
            if tick_s != lengths_s[0]:
                notes.append(
                    f"SampleTimeFine is taken to tick in {tick_s * 1e3:g} ms, which gives {rate_hz:.3g} Hz."
                )
            return tick_s
    raise table.error(
        0, f"SampleTimeFine steps by {step:g}, which fits no rate of this sensor", "Export it again."
    )


def _rate_hz(
    table: Table, counts: FloatArray, signals: dict[str, FloatArray], given_hz: float | None, notes: list[str]
) -> float:
    """Exports since 2019 state no rate, but their signals are tied to each other by it."""
    found_hz, evidence = gyroscope_ratio(counts, signals), "the gyroscope against the orientation"
    if not found_hz and "velocity_step" in signals:
        step_ms = physics.gravity_in_world(signals | {"acc_ms2": signals["velocity_step"]})
        if step_ms is not None and len(counts) >= _LEAST_ROWS and step_ms[2]:
            found_hz, evidence = GRAVITY_MS2 / abs(step_ms[2]), "gravity over VelInc"
    steps = dict(signals)
    if "turn_step" in signals:
        steps["turn_step"] = rotations.to_rotation_vector(signals["turn_step"])
    for signal, step, words in (
        ("gyr_rads", "turn_step", "Gyr over OriInc"),
        ("acc_ms2", "velocity_step", "Acc over VelInc"),
    ):
        if signal in steps and step in steps and (size := physics.typical_size(steps[step])) > 1e-4:
            found_hz, evidence = physics.typical_size(steps[signal]) / size, words
    if given_hz:
        notes.append(f"The export states no rate; {given_hz:g} Hz is used.")
        if found_hz and abs(found_hz / given_hz - 1) > 3 * _RATE_WITHIN:
            table.notices.append(
                Notice("rate", f"{evidence} gives {found_hz:.0f} Hz, not the {given_hz:g} Hz used")
            )
        return given_hz
    if found_hz:
        nearest_hz = float(_MT_RATES_HZ[np.abs(found_hz / _MT_RATES_HZ - 1).argmin()])
        if abs(found_hz / nearest_hz - 1) <= _RATE_WITHIN:
            notes.append(f"The export states no rate; {nearest_hz:g} Hz is inferred from {evidence}.")
            return nearest_hz
    if found_hz:
        reason = f"{evidence} gives {found_hz:.1f} Hz, which is not a rate of these sensors"
    elif "gyr_rads" in signals and "quaternion" in signals:
        reason = f"its {len(table)} rows show too little movement to recover it"
    else:
        reason = "it cannot be recovered without both gyroscope and orientation"
    raise times.RateUnknownError(
        f"the export states no sample rate, and {reason}", "Give it with --rate HZ.", table.header.page.shown
    )


def _sensor_signals(
    kind: str, time_s: FloatArray, found: dict[str, FloatArray], notes: list[str]
) -> dict[str, FloatArray]:
    signals = {name: values for name, values in found.items() if name in SIGNALS}
    rate_hz = sample_rate_hz(time_s)
    if "gyr_rads" in signals:
        usual = "dps" if kind == DOT else "rads"
        unit = physics.gyroscope_unit(time_s, signals) or usual
        signals["gyr_rads"] *= units.ANGULAR_RATE[unit]
        if unit != usual:
            notes.append(
                f"The signals show that the gyroscope is in {units.WORDS[unit]}, unusual for {kind}."
            )
    elif "turn_step" in found:
        signals["gyr_rads"] = rotations.to_rotation_vector(found["turn_step"]) * rate_hz
        notes.append("The gyroscope is derived from the orientation increments.")
    if "acc_ms2" in signals:
        signals["acc_ms2"][~found["acc_ms2"].any(axis=1)] = np.nan
    elif "velocity_step" in found:
        signals["acc_ms2"] = found["velocity_step"] * rate_hz
        notes.append("The acceleration is derived from the velocity increments.")
    elif "free_acc" in found and "quaternion" in found:
        signals["acc_ms2"] = physics.with_gravity(found["quaternion"], found["free_acc"])
        notes.append("FreeAcc lacks gravity; the acceleration is rebuilt from it and the orientation.")
    return with_values(signals)
