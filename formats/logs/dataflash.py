"""ArduPilot's DataFlash logs, binary (.bin) and as text (.log).

A log describes its own messages, in FMT records. pymavlink's index ends at the first record that it
does not know, so one damaged record would lose the rest of a flight. These readers go on.
"""

from array import array
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

HEADER = b"\xa3\x95"  # starts each binary record; its message's number follows
Message = dict[str, NDArray[Any]]  # columns by name: floats, or text
Wanted = Mapping[str, Collection[str]]  # the names of columns, by message

_FMT = 128  # the number of the message that describes the others
# Lengths are in bytes.
_FMT_LENGTH = 89
_HEADER_LENGTH = 3  # with the message's number
_LONGEST_RECORD = 255
# NumPy's type for each letter of a format.
_TYPES = {
    "b": "i1",
    "B": "u1",
    "h": "<i2",
    "H": "<u2",
    "i": "<i4",
    "I": "<u4",
    "q": "<i8",
    "Q": "<u8",
    "g": "<f2",
    "f": "<f4",
    "d": "<f8",
    "M": "u1",
    "L": "<i4",
    "a": "V64",
    "c": "<i2",
    "C": "<u2",
    "e": "<i4",
    "E": "<u4",
    "n": "S4",
    "N": "S16",
    "Z": "S64",
}
# Letters by what they hold.
_HUNDREDTHS = "cCeE"  # a text log has scaled these already
_TEXTS = "nNZ"
_ARRAY = "a"


class DataFlash(NamedTuple):
    """The messages that were read from a log."""

    messages: dict[str, Message]  # the wanted ones that have records
    damaged: int  # places at which something had to be skipped


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("ascii", "replace")


class _BinaryRecords:
    """The records of one message, without their headers."""

    def __init__(self, name: str, letters: str, columns: list[str]) -> None:
        self.name = name
        self.letters = dict(zip(columns, letters, strict=True))
        self.layout = np.dtype([(column, _TYPES[self.letters[column]]) for column in columns])
        self.content = bytearray()

    def columns(self, wanted: Collection[str]) -> Message:
        records = np.frombuffer(self.content, self.layout)
        found: Message = {}
        for column, letter in self.letters.items():
            if column not in wanted or letter == _ARRAY:
                continue
            if letter in _TEXTS:
                found[column] = np.array([_text(field) for field in records[column]])
                continue
            with np.errstate(invalid="ignore"):  # damaged bytes may be a signalling NaN
                found[column] = records[column].astype(float)
            if letter in _HUNDREDTHS:
                found[column] /= 100
        return found


class _BinaryReader:
    """Collects the wanted records of a binary log, a block at a time."""

    def __init__(self, wanted: Wanted) -> None:
        self.wanted = wanted
        self.lengths = {_FMT: _FMT_LENGTH}  # by the message's number
        self.records: dict[int, _BinaryRecords] = {}
        self.damaged = 0

    def define(self, body: bytes) -> None:
        """Take an FMT record. One that contradicts itself or an earlier one is damage."""
        number = body[0]
        length = body[1]
        name = _text(body[2:6])
        letters = _text(body[6:22])
        columns = _text(body[22:]).split(",")
        if number in self.lengths or length < _HEADER_LENGTH:
            return
        self.lengths[number] = length
        if name not in self.wanted:
            return
        try:
            records = _BinaryRecords(name, letters, columns)
        except (KeyError, ValueError):
            return
        if records.layout.itemsize == length - _HEADER_LENGTH:
            self.records[number] = records

    def read(self, data: bytes, stop: int) -> int:
        """Take the records that start before `stop`, and return where the next one starts."""
        start = 0
        while start < stop:
            number = data[start + 2]
            end = start + self.lengths.get(number, 1)
            # Records have no checksum. One is whole if the next begins where it ends.
            if data.startswith(HEADER, start) and data.startswith(HEADER, end):
                if number in self.records:
                    self.records[number].content += data[start + _HEADER_LENGTH : end]
                elif number == _FMT:
                    self.define(data[start + _HEADER_LENGTH : end])
                start = end
                continue
            start = data.find(HEADER, start + 1, stop + 1)
            if start < 0:
                return stop
            self.damaged += 1
        return start


def read_binary_log(blocks: Iterator[bytes], wanted: Wanted) -> DataFlash:
    """Read the wanted columns of a `.bin` log."""
    reader = _BinaryReader(wanted)
    rest = b""
    for block in blocks:
        data = rest + block
        # A record near the block's end may go on in the next block, so it waits for that.
        used = reader.read(data, stop=len(data) - _LONGEST_RECORD - len(HEADER))
        rest = data[used:]
    # With a header after it, the last record counts as whole.
    reader.read(rest + HEADER, stop=len(rest) - len(HEADER))
    messages = {}
    while reader.records:  # each is freed once it is converted
        _, records = reader.records.popitem()
        if records.content:
            messages[records.name] = records.columns(wanted[records.name])
    return DataFlash(messages, reader.damaged)


class _TextRecords:
    """The wanted cells of one message's lines."""

    def __init__(self, letters: str, columns: list[str], wanted: Collection[str]) -> None:
        self.width = len(columns)
        self.ends_in_text = letters.endswith(tuple(_TEXTS))  # which may hold commas
        self.number_places: dict[str, int] = {}
        self.text_places: dict[str, int] = {}
        for place, (column, letter) in enumerate(zip(columns, letters, strict=False)):
            if column in wanted:
                places = self.text_places if letter in _TEXTS else self.number_places
                places[column] = place
        self.numbers = array("d")
        self.texts: list[str] = []

    def add(self, cells: list[str]) -> None:
        too_long = any(cells[self.width :]) and not self.ends_in_text
        if too_long or len(cells) < self.width:
            raise ValueError("the line does not fit its format")
        self.numbers.extend([float(cells[place]) for place in self.number_places.values()])
        self.texts.extend(cells[place].strip() for place in self.text_places.values())

    def columns(self) -> Message:
        numbers = np.array(self.numbers)
        texts = np.array(self.texts)
        found: Message = {}
        for places, values in ((self.number_places, numbers), (self.text_places, texts)):
            for index, column in enumerate(places):
                found[column] = values[index :: len(places)]
        return found


def read_text_log(blocks: Iterator[list[str]], wanted: Wanted) -> DataFlash:
    """Read the wanted columns of a `.log` log."""
    records: dict[str, _TextRecords] = {}
    damaged = 0
    for lines in blocks:
        for line in lines:
            name, _, content = line.strip().partition(",")
            if name in records:
                try:
                    records[name].add(content.split(","))
                except ValueError:
                    damaged += 1
            elif name == "FMT" and content.rstrip(", ").count(",") >= 4:
                cells = content.replace(" ", "").rstrip(",").split(",")
                _number, _length, defined, letters, *columns = cells
                if defined in wanted and defined not in records:
                    records[defined] = _TextRecords(letters, columns, wanted[defined])
    messages = {name: each.columns() for name, each in records.items() if each.numbers}
    return DataFlash(messages, damaged)
