"""Logs of the Xsens DOT server: the rows of all sensors in one file, told apart by Bluetooth address."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trunkml.io import times
from trunkml.io.devices import Device, Timebase
from trunkml.io.formats import xsens
from trunkml.io.settings import ReadSettings
from trunkml.io.tables.header import Header

_ADDRESS = re.compile(rb"\b[0-9A-Fa-f]{2}([:-])(?:[0-9A-Fa-f]{2}\1){4}[0-9A-Fa-f]{2}\b")


def is_header(header: Header) -> bool:
    return header.keys[:2] == ("timestamp", "address") and xsens.has_signals(header)


def read(header: Header, label: str, settings: ReadSettings) -> list[Device]:
    def addresses_as_numbers() -> Iterator[bytes]:
        for block in header.page.blocks():
            yield _ADDRESS.sub(lambda found: b"%d" % int(found[0].replace(found[1], b""), 16), block)

    numbered = replace(header, page=replace(header.page, blocks=addresses_as_numbers, column=None))
    table, signals = xsens.read_signals(numbered, [0, 1])
    time_s, addresses = times.take_known(table, 0) / 1e6, table.column(1)
    if np.isnan(addresses).any():
        raise table.error(int(np.isnan(addresses).argmax()), "the address is empty", "Remove the row.", 1)
    devices = []
    for address in np.unique(addresses):
        rows = addresses == address
        own = replace(table, lines=table.lines[rows], notices=list(table.notices))
        name = ":".join(re.findall("..", f"{int(address):012X}"))
        device = Device(name, xsens.DOT, header.page.shown, [], Timebase("epoch"), notices=own.notices)
        xsens.add_stream(device, own, time_s[rows], {name: values[rows] for name, values in signals.items()})
        devices.append(device)
    return devices
