"""Long work in a process of its own, so that it can be stopped at any moment and gives its memory back."""

import multiprocessing
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from trunkml.errors import InputError

Work = Callable[..., object]


class Job:
    """Runs `work(progress=...)`, which must be picklable.

    `state` is "running", and then "done", "failed" or "cancelled". `after` is called with the last of these
    before anyone sees it.
    """

    def __init__(self, work: Work, after: Callable[[str], None]) -> None:
        self.state, self.progress = "running", ("Starting", 0, 0)
        self.error: Exception | None = None
        self._cancelled = False
        context = multiprocessing.get_context("spawn")  # a fork of a process with threads can hang
        receiver, sender = context.Pipe(duplex=False)
        self._process = context.Process(target=_run, args=(work, sender))
        self._process.start()
        sender.close()
        self._listener = threading.Thread(target=self._listen, args=(receiver, after), daemon=True)
        self._listener.start()

    def cancel(self) -> None:
        if self.state == "running":
            self._cancelled = True
            self._process.kill()
        self._listener.join()

    def _listen(self, receiver: Any, after: Callable[[str], None]) -> None:
        state = "failed"
        with receiver, suppress(EOFError, OSError):
            while isinstance(message := receiver.recv(), tuple):
                self.progress = message
            state, self.error = "failed" if message else "done", message
        self._process.join()
        if state == "failed" and self._cancelled:
            state = "cancelled"
        elif state == "failed" and self.error is None:
            self.error = InputError(
                "the work stopped unexpectedly, perhaps for lack of memory",
                "The window in which the app was started may say more.",
            )
        try:
            after(state)
        except OSError as error:
            state, self.error = "failed", error
        self.state = state


def _run(work: Work, sender: Any) -> None:
    """Sends each step as a tuple, and at the end the error or None."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which then stops this
    try:
        work(progress=lambda *step: sender.send(step))
    except (InputError, OSError) as error:
        outcome: Exception | None = error
    else:
        outcome = None
    with suppress(OSError):  # the server is gone
        sender.send(outcome)
