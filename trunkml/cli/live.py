"""`trunkml live`."""

import queue
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from trunkml.cli.command import print_warnings
from trunkml.cli.live_options import CueOptions, SourceOptions
from trunkml.cli.live_terminal import KEYS_IN_WORDS, Line, read_keys
from trunkml.cli.options import AngleOptions, OutputFolder, ThresholdOptions
from trunkml.cli.read_options import ReadOptions
from trunkml.cli.score_options import ModelOption
from trunkml.errors import InputError
from trunkml.live.settings import Address, CueSettings, parse_address
from trunkml.wording import command_line, duration, listed

if TYPE_CHECKING:
    from trunkml.live.session import Session
    from trunkml.workflows.live import LiveSettings


def live(
    output: OutputFolder,
    *,
    source: SourceOptions,
    no_page: Annotated[
        bool, typer.Option("--no-page", help="Show a line in the terminal, and ring its bell.")
    ] = False,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
    port: Annotated[int, typer.Option(metavar="N", help="The page's port; 0 takes a free one.")] = 0,
    no_record: Annotated[
        bool, typer.Option("--no-record", help="Record only once Record is pressed.")
    ] = False,
    duration: Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop after this long.")] = None,
    trigger: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A serial port or udp:HOST:PORT, told when recording starts."),
    ] = None,
    trigger_text: Annotated[str, typer.Option(metavar="TEXT", help="What the trigger sends.")] = "start",
    subject: Annotated[
        str, typer.Option(metavar="NAME", help="Who this is, in the study of labelled takes.")
    ] = "subject",
    report: Annotated[bool, typer.Option("--report", help="Write the full report on stopping.")] = False,
    model: ModelOption = None,
    cues: CueOptions,
    angles: AngleOptions,
    thresholds: ThresholdOptions,
    read: ReadOptions,
) -> None:
    """Show trunk angles as a person moves, with tones, and record them.

    Writes recording.csv, angles.csv, postures.csv, cues.csv and events.csv. If DIR holds a recording
    already, the new one gets a folder within it.

    An ADDRESS is a serial port (COM3, /dev/ttyUSB0@9600), tcp:HOST:PORT to connect, listen:[HOST:]PORT or
    udp:[HOST:]PORT to listen, or - for standard input. HOST is 127.0.0.1 unless given.

    \b
    Examples:
      trunkml live --simulate -o try
      trunkml live --ximu3 pelvis=COM3 --ximu3 thorax=COM4 --target thesis -o lab
      trunkml live --replay shift.csv --speed 0 --no-page -o replayed
    """
    from trunkml.workflows.live import LiveSettings, open_session

    settings = LiveSettings(
        source=source,
        output=output,
        read=read,
        angles=angles,
        cues=cues,
        thresholds=thresholds,
        model=model,
        trigger=parse_address(trigger) if trigger else None,
        trigger_text=trigger_text,
        subject=subject,
        record=not no_record,
        duration_s=duration,
    )
    typing = no_page and sys.stdin.isatty() and Address("stdin") not in source.addresses
    if no_page and no_record and not typing:
        raise InputError(
            "without a page or a keyboard, nothing could start the recording", "Leave out --no-record."
        )
    answers: queue.SimpleQueue[str] = queue.SimpleQueue()
    with open_session(settings) as session:
        if no_page:
            _in_terminal(session, answers if typing else None)
        else:
            _on_page(session, settings, port, not no_browser)
    _sum_up(session)
    if session.takes and typing and not report and sys.stdout.isatty():
        report = _agrees("Make the full report? [Y/n] ", answers)
    _offer_reports(session, settings, report)


@contextmanager
def _stopped_by_signals(session: "Session") -> Iterator[None]:
    """Ctrl+C or a closed terminal ends the session between two blocks, so that all is written."""
    names = (
        ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
        if threading.current_thread() is threading.main_thread()
        else ()
    )
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    ignored = [
        number for number in numbers if number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
    ]
    earlier = {
        own: signal.signal(own, lambda *_: session.interrupt()) for own in numbers if own not in ignored
    }
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _in_terminal(session: "Session", answers: "queue.SimpleQueue[str] | None") -> None:
    def after_stop(line: str) -> bool:
        if answers and session.stopped:
            answers.put(line)
        return session.stopped

    print(_opening(session), flush=True)
    if answers:
        print(KEYS_IN_WORDS, flush=True)
        read_keys(session.ask, after_stop)
    with _stopped_by_signals(session):
        session.run(Line())


def _on_page(session: "Session", settings: "LiveSettings", port: int, open_browser: bool) -> None:
    from trunkml.app.live.page import LivePage
    from trunkml.app.server import announce, serving

    page = LivePage(session, settings)
    with serving(page.routes, port) as address, suppress(KeyboardInterrupt):
        try:
            with _stopped_by_signals(session):
                announce(address, open_browser)
                print(_opening(session), flush=True)
                session.run(page.show)
            if page.watched and session.takes and not session.interrupted:
                print("Stopped. The page offers the report; close it, or press Ctrl+C.", flush=True)
                page.wait_until_closed()
        finally:
            page.close()


def _opening(session: "Session") -> str:
    return f"Live from {session.source.name}. {_cues_in_words(session.cues.settings)}Ctrl+C stops."


def _cues_in_words(cues: CueSettings) -> str:
    targets = [f"{angle} {', '.join(f'{one:g}' for one in own)}" for angle, own in cues.targets.items()]
    levels = [f"{angle} over {own[0]:g} and {own[1]:g}" for angle, own in cues.feedback.items()]
    return f"Targets: {'; '.join(targets)}. " * bool(
        targets
    ) + f"Feedback on {listed(levels)} degrees. " * bool(levels)


def _sum_up(session: "Session") -> None:
    warnings = session.warnings()
    if session.first_s is None:
        states = "; ".join(f"{site}: {state}" for site, state in session.states.items())
        raise InputError(f"no sample came ({states})", "Check the source.")
    if session.path.fit is None:
        warnings.append(
            "there are no angles, as nobody stood still for the neutral pose; give --neutral START:END"
        )
    warnings += [
        f"{site}: {state.detail} and left out"
        for site, state in session.states.items()
        if state.state == "ok" and state.detail
    ]
    for take in session.takes:
        print(f"Recorded {duration(take.last_s - take.first_s)} to {take.folder}")
        warnings += [
            f"some samples came too late for the recording, and are in {take.folder / 'late.csv'}"
        ] * take.has_late_rows
    print_warnings(warnings)


def _agrees(question: str, answers: "queue.SimpleQueue[str]") -> bool:
    print(question, end="", flush=True)
    with suppress(KeyboardInterrupt):
        while True:
            with suppress(queue.Empty):  # Windows cannot interrupt an endless wait
                return answers.get(timeout=0.2).lower() in ("", "y", "yes")
    print()
    return False


def _offer_reports(session: "Session", settings: "LiveSettings", wanted: bool) -> None:
    from trunkml.workflows.live import make_report, report_command

    for take in session.takes:
        if wanted or take.report:
            print(f"Report: {take.report or make_report(take, settings)}")
        else:
            print(f"For the full report: {command_line(report_command(take, settings))}")
