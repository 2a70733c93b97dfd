"""OpenSim .sto files of quaternions, as OpenSense writes them."""

from collections.abc import Iterator
from dataclasses import replace

from trunkml.io import times
from trunkml.io.devices import Device, Stream, take_quaternions
from trunkml.io.settings import ReadSettings
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header
from trunkml.io.tables.numbers import read_numbers

FORMAT = "OpenSim .sto"


def is_header(header: Header) -> bool:
    return header.keys[0] == "time" and any(cells.key(line) == "endheader" for line in header.above)


def read(header: Header, label: str, settings: ReadSettings) -> list[Device]:
    labels = header.titles[1 : header.width]
    first = next((row for row in header.below if len(row) > 1), None)
    if not labels or (first and first[1].count(",") != 3):
        raise header.error(
            "this OpenSim file does not hold quaternions", "Give the orientations file (DataType=Quaternion)."
        )

    delimiter = " " if header.delimiter == " " else "\t"
    commas = bytes.maketrans(b",", delimiter.encode())

    def one_number_a_cell() -> Iterator[bytes]:
        return (block.translate(commas, b'"~[]') for block in header.page.blocks())

    titles = ("time", *(name for name in labels for _ in range(4)))
    parts = Header(replace(header.page, blocks=one_number_a_cell), header.row, delimiter, titles)
    groups = [range(first, first + 4) for first in range(1, len(titles), 4)]
    table = read_numbers(parts, [[0], *groups])
    time_s = times.take_known(table, 0)
    signals = {str(n): take_quaternions(table, group) for n, group in enumerate(groups)}
    stream = times.rising_stream(table, time_s, signals)
    return [
        Device(
            labels[int(n)],
            FORMAT,
            header.page.shown,
            [Stream(stream.time_s, {"quaternion": values})],
            assumptions=["The file does not say which way is up; z is taken, as OpenSense writes it."],
            notices=list(table.notices),
        )
        for n, values in stream.signals.items()
    ]
