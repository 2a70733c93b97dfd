"""Bytes from a serial port, a socket, a phone's requests or standard input. A lost link is opened again."""

import os
import queue
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from trunkml.errors import InputError
from trunkml.live.settings import Address

RETRY_S = 0.25
# A connection that is silent for this long may be dead without either side having closed it.
DEAD_S = 5.0
CHUNK_BYTES = 65_536
MOST_CHUNKS, MOST_BYTES_AT_ONCE = 2048, 262_144
LARGEST_REQUEST_BYTES = 20_000_000
# In place of a chunk: what follows does not continue what came before.
OPENED = b""


class Link:
    """Receives in a thread of its own, as not every kind can be polled on Windows.

    `problem` says why it is not open. `complaint` is passed to a sender that can show it.
    """

    def __init__(self, address: Address) -> None:
        self.address = address
        self.problem: str | None = None
        self.complaint: str | None = None
        self._chunks: queue.Queue[tuple[float, bytes]] = queue.Queue(
            MOST_CHUNKS if address.kind != "stdin" else 16
        )
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_receiving, name=str(address), daemon=True)
        try:
            self._listener = self._listen()
        except OSError as error:
            remedy = "Give a free port, and an address that this computer has."
            raise InputError(f"cannot listen on {address} ({error.strerror or error})", remedy) from None
        self._thread.start()

    @property
    def ended(self) -> bool:
        return self.address.kind == "stdin" and not self._thread.is_alive() and self._chunks.empty()

    @property
    def backlog(self) -> bool:
        return self._chunks.qsize() > 2

    def take(self) -> list[tuple[float, bytes]]:
        """The chunks that have come, each with the time of its arrival."""
        chunks, size = [], 0
        while size < MOST_BYTES_AT_ONCE and not self._chunks.empty():
            chunks.append(self._chunks.get_nowait())
            size += len(chunks[-1][1])
        return chunks

    def close(self) -> None:
        self._closed.set()
        if self.address.kind != "stdin":  # a read of that cannot be broken off
            self._thread.join(2 * RETRY_S)

    def put(self, chunk: bytes) -> None:
        self._chunks.put((time.perf_counter(), chunk))

    def _listen(self) -> Any:
        where = self.address.place, self.address.number
        if self.address.kind == "listen":
            return socket.create_server(where)
        if self.address.kind == "http":
            return _HttpListener(where, self)
        if self.address.kind == "udp":
            listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            try:
                listener.bind(where)
            except OSError:
                listener.close()
                raise
            return listener
        return None

    def _keep_receiving(self) -> None:
        if self.address.kind == "stdin":
            return self._from_stdin()
        while not self._closed.is_set():
            try:
                getattr(self, f"_from_{self.address.kind}")()
            except (OSError, ValueError) as error:
                number = getattr(error, "errno", None) or 0  # pyserial wraps it in many words
                self.problem = os.strerror(number) if number > 0 and os.name != "nt" else str(error)
                self._closed.wait(RETRY_S)
        if self._listener:
            self._listener.close()
        return None

    def _pass_on(self, receive: Callable[[], bytes], dead_s: float = DEAD_S) -> None:
        """`receive` gives no bytes, or times out, when none came for a moment."""
        self.problem, heard_s = None, time.perf_counter()
        self.put(OPENED)
        while not self._closed.is_set() and time.perf_counter() - heard_s < dead_s:
            with suppress(TimeoutError):
                if chunk := receive():
                    self.put(chunk)
                    heard_s = time.perf_counter()

    def _from_connection(self, connection: socket.socket) -> None:
        def receive() -> bytes:
            if chunk := connection.recv(CHUNK_BYTES):
                return chunk
            raise ConnectionError("the other side closed the connection")

        with connection:
            connection.settimeout(RETRY_S)
            self._pass_on(receive)

    def _from_tcp(self) -> None:
        self._from_connection(socket.create_connection((self.address.place, self.address.number), timeout=2))

    def _from_listen(self) -> None:
        self._listener.settimeout(RETRY_S)
        with suppress(TimeoutError):
            self._from_connection(self._listener.accept()[0])

    def _from_udp(self) -> None:
        self._listener.settimeout(RETRY_S)
        self._pass_on(lambda: self._listener.recv(CHUNK_BYTES), float("inf"))

    def _from_http(self) -> None:
        self._listener.handle_request()

    def _from_serial(self) -> None:
        import serial

        def receive() -> bytes:
            first = port.read(1)
            return first and first + port.read(port.in_waiting)

        # It is not opened anew for mere silence, as opening resets many boards.
        with serial.Serial(self.address.place, self.address.number, timeout=RETRY_S) as port:
            self._pass_on(receive, float("inf"))

    def _from_stdin(self) -> None:
        # Past the buffer, whose lock would be held when the program ends.
        stream = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
        with suppress(OSError, ValueError):
            while not self._closed.is_set() and (chunk := stream.read(CHUNK_BYTES)):
                self.put(chunk)
        self.put(b"\n")


class _HttpListener(ThreadingTCPServer):
    timeout, daemon_threads = RETRY_S, True
    allow_reuse_address = os.name != "nt"  # there it would let two programs share the port

    def __init__(self, where: tuple[str, int], link: Link) -> None:
        self.link = link
        super().__init__(where, _Push)

    def close(self) -> None:
        self.server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A phone that goes out of reach shows as a silent sensor."""


class _Push(BaseHTTPRequestHandler):
    server: Any
    timeout = DEAD_S

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        # Only a web page in a browser names an origin, and none has any business here.
        if "Origin" in self.headers or not (length.isdecimal() and 0 < int(length) <= LARGEST_REQUEST_BYTES):
            return self.send_error(400)
        self.server.link.put(self.rfile.read(int(length)) or b" ")
        complaint = (self.server.link.complaint or "").encode()
        self.send_response(499 if complaint else 200)  # Sensor Logger shows the text of a 499
        self.send_header("Content-Length", str(len(complaint)))
        self.end_headers()
        self.wfile.write(complaint)
        return None

    def log_message(self, format: str, *args: Any) -> None:
        pass
