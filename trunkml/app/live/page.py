"""The routes of the live page. The session's view reaches it as server-sent events."""

import asyncio
import json
import threading
import time
from collections.abc import AsyncIterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from trunkml.errors import InputError
from trunkml.live.session import Session
from trunkml.workflows.live import LiveSettings, make_report

FILES = Path(__file__).with_name("files")
# The page takes a longer silence to mean that the program has gone.
HEARTBEAT_S = 0.25
RELOAD_S = 2.0
REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:"


class LivePage:
    """A page that falls behind skips views. Each has the latest cues, so it misses none of those."""

    def __init__(self, session: Session, settings: LiveSettings) -> None:
        self._session, self._settings = session, settings
        self._view: dict[str, Any] | None = None
        self._watchers: dict[asyncio.Event, asyncio.AbstractEventLoop] = {}
        self._shown_s, self._closed = 0.0, False
        self._scoring = threading.Lock()
        self.routes = [
            Route("/", lambda _: FileResponse(FILES / "index.html")),
            Route("/events", self._events),
            Route("/ask", self._ask, methods=["POST"]),
            Route("/report/{take:int}", self._report, methods=["GET", "POST"]),
            Mount("/files", StaticFiles(directory=FILES)),
        ]

    @property
    def watched(self) -> bool:
        return bool(self._watchers)

    def show(self, view: dict[str, Any]) -> None:
        if view != self._view or time.perf_counter() - self._shown_s > HEARTBEAT_S:
            self._view, self._shown_s = view, time.perf_counter()
            self._wake()

    def _wake(self) -> None:
        for event, loop in list(self._watchers.items()):
            loop.call_soon_threadsafe(event.set)

    def wait_until_closed(self) -> None:
        seen_s = time.perf_counter()
        while time.perf_counter() - seen_s < RELOAD_S:
            time.sleep(HEARTBEAT_S)
            self._wake()
            seen_s = time.perf_counter() if self.watched or self._scoring.locked() else seen_s

    def close(self) -> None:
        self._closed = True
        self._wake()

    async def _events(self, request: Request) -> Response:
        return StreamingResponse(self._stream(), media_type="text/event-stream")

    async def _stream(self) -> AsyncIterator[str]:
        session, event = self._session, asyncio.Event()
        setup = {
            "source": session.source.name,
            "measurable": list(session.measurable),
            "cues": asdict(session.cues.settings),
            "curve": list(session.curve),
        }
        self._watchers[event] = asyncio.get_running_loop()
        try:
            yield f"retry: 500\nevent: setup\ndata: {json.dumps(setup)}\n\n"
            while True:
                event.clear()
                closed = self._closed
                if self._view:
                    yield f"data: {json.dumps(self._view)}\n\n"
                if closed:
                    return
                await event.wait()
        finally:
            del self._watchers[event]

    async def _ask(self, request: Request) -> Response:
        try:
            asked = await request.json()
            action, text = str(asked["action"]), str(asked.get("text", ""))
        except (ValueError, TypeError, KeyError):
            raise InputError("the request names no action") from None
        self._session.ask(action, text)
        return JSONResponse({})

    async def _report(self, request: Request) -> Response:
        """POST makes the report on a finished take, and GET shows it."""
        finished = [take for take in self._session.takes if take is not self._session.take]
        if not 1 <= request.path_params["take"] <= len(finished):
            raise InputError("there is no such finished recording")
        take = finished[request.path_params["take"] - 1]

        def score() -> None:
            with self._scoring:
                if not take.report:
                    make_report(take, self._settings)

        if request.method == "POST":
            await run_in_threadpool(score)
            return JSONResponse({})
        if not take.report:
            raise InputError("the report has not been made yet")
        return FileResponse(take.report, headers={"Content-Security-Policy": REPORT_POLICY})
