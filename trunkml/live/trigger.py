"""The signal that tells another system, such as optical capture, that the recording starts."""

import socket
import threading
from contextlib import suppress

from trunkml.errors import InputError
from trunkml.live.settings import Address

PULSE_S = 0.1


class Trigger:
    """A datagram; or a line of text on a serial port, with a pulse on its RTS wire for an analogue input.

    It is opened beforehand, so that a wrong address shows at once and sending takes no time.
    """

    def __init__(self, address: Address, text: str) -> None:
        self.address, self._bytes = address, text.encode()
        if address.kind not in ("serial", "udp"):
            raise InputError(f"a trigger cannot go to {address}", "Give a serial port, or udp:HOST:PORT.")
        try:
            if address.kind == "udp":
                self._to = socket.gethostbyname(address.place), address.number
                self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            else:
                import serial

                self._port = serial.Serial(baudrate=address.number, write_timeout=PULSE_S)
                self._port.port, self._port.rts = address.place, False
                self._port.open()
        except (OSError, ValueError) as error:
            raise InputError(f"the trigger cannot go to {address} ({error})", "Check the address.") from None

    def send(self) -> None:
        if self.address.kind == "udp":
            self._socket.sendto(self._bytes, self._to)
            return
        self._set_wire(True)
        threading.Timer(PULSE_S, self._set_wire, [False]).start()
        self._port.write(self._bytes + b"\n")

    def _set_wire(self, high: bool) -> None:
        with suppress(OSError):  # a virtual port has no wires
            self._port.rts = high

    def close(self) -> None:
        (self._socket if self.address.kind == "udp" else self._port).close()
