"""Serve a page to this computer's user, and to nobody else.

    with serving([Route("/", page), Route("/api/state", state)]) as address:
        announce(address, open_browser=True)
        ...  # the caller's own work, or wait_for_interrupt()

The server runs in a thread until the block ends. `address` is `http://127.0.0.1:PORT/KEY/`, and every route
lies under it, so a page uses relative addresses ("api/state", "static/figure.js") and never handles the key.
The folder `static/` beside this file is always served. Pages may load only what this server gives, and no
inline script or style; a response that needs more sets its own Content-Security-Policy. An `InputError` in a
route is answered with status 400 and `{"error": message}`.
"""

import mimetypes
import secrets
import signal
import socket
import threading
import time
import webbrowser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import BaseRoute, Mount
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from trunkml.errors import InputError

HOST = "127.0.0.1"
STATIC = Path(__file__).with_name("static")
SAFE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: blob:; media-src blob:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# Windows takes these from its registry, where other programs may have set them wrongly.
mimetypes.add_type("text/javascript", ".js")
mimetypes.add_type("text/css", ".css")


class _Guard:
    """Lets a request through only if it has the key and comes from one of our own pages.

    The key is in the path, not in a cookie, as a browser sends a cookie to every port of a host.
    """

    def __init__(self, app: ASGIApp, key: str, port: int) -> None:
        self.app, self.key = app, key
        self.hosts = {f"{HOST}:{port}", f"localhost:{port}"}

    def refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host = headers.get("host")
        if host not in self.hosts:
            return f"This page is served as {HOST} only."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "Other sites may not use this page."
        given = scope["path"].removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self.key.encode()):
            return "Open the whole address that trunkml printed when it started. It changes with every start."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in SAFE_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self.refusal(scope)
        await (PlainTextResponse(refusal, 403) if refusal else self.app)(scope, receive, send_with_headers)


def _bad_input(request: Request, error: Exception) -> Response:
    return JSONResponse({"error": str(error)}, 400)


def _listening(port: int) -> socket.socket:
    try:
        listener = socket.create_server((HOST, port))
    except (OSError, OverflowError):
        raise InputError(
            f"port {port} is in use or not allowed", "Choose another, or leave the port out."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each small answer waits 40 ms
    return listener


@contextmanager
def serving(routes: Sequence[BaseRoute], port: int = 0) -> Iterator[str]:
    """Serve the routes during the block, and give their address. Port 0 takes a free one."""
    key = secrets.token_hex(16)
    site = Starlette(
        routes=[Mount(f"/{key}", routes=[*routes, Mount("/static", StaticFiles(directory=STATIC))])],
        exception_handlers={InputError: _bad_input},
    )
    with _listening(port) as listener:
        port = listener.getsockname()[1]
        config = uvicorn.Config(
            _Guard(site, key, port),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), name="server", daemon=True)
        thread.start()
        try:
            yield f"http://{HOST}:{port}/{key}/"
        finally:
            server.should_exit = True
            thread.join(5)


def announce(address: str, open_browser: bool) -> None:
    """Print the address on a line of its own, flushed, as another program may be waiting for it."""
    print(address, flush=True)
    if open_browser:  # in a thread, as some browsers do not return until they are closed
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()


def wait_for_interrupt() -> None:
    """Return on Ctrl+C or a request to end. It sleeps, as Windows cannot interrupt the wait for a lock."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        while True:
            time.sleep(1)
