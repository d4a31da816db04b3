"""Tables of numbers as people and spreadsheets save them."""

import copy
import csv
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from ..errors import GaingymError
from ..kernels.records import Array
from .files import PathLike, errors_in, read_text

_SEPARATORS = "\t;|, "
_NUMBER = re.compile(r"[+-]?(?=[.,]?\d)[\d.,]*(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(\{}\d{{3}})+"  # thousands, with the given mark between them
_COMMENT = re.compile(r"\s*(#+(?!N/A|[A-Z][A-Z/0]+[!?])|%|//)\s*")  # not a spreadsheet's #DIV/0!
_TRAILING_COMMENT = re.compile(r"\s+#.*")
# Between spaces, a cell is a quoted text, or a word with any unit in brackets after it.
_SPACED_CELL = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+')
_LINES_SNIFFED = 200  # to find the separator and the header
_CHARACTERS_SNIFFED = 2000  # of each line
LARGEST_NUMBER = 1e100  # any larger one counts as not finite


class Row(NamedTuple):
    """One line of a table, split into cells."""

    line: int
    cells: list[str]
    commented: bool

    @property
    def is_data(self) -> bool:
        """Whether it begins with a number, or is mostly numbers."""
        if self.commented:
            return False
        are_numbers = [is_number(cell) for cell in self.cells if cell]
        return are_numbers[0] or sum(are_numbers) > len(are_numbers) / 2

    def cell(self, place: int) -> str:
        """The cell in a column, which is empty if the row is too short."""
        return self.cells[place] if place < len(self.cells) else ""


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _cells(text: str, separator: str) -> list[str]:
    if separator == " ":
        cells = _SPACED_CELL.findall(text)
    elif '"' in text:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(separator)
    return [cell.strip().strip("\"'").strip().replace("−", "-") for cell in cells]


def _separator(lines: Sequence[str]) -> str:
    """The separator that gives the most rows with two numbers. A doubtful comma is decimal."""

    def has_two_numbers(line: str, separator: str) -> bool:
        if separator in ",;":
            line = line.rstrip(",; ")
        cells = [cell for cell in _cells(line, separator) if not cell.endswith(",")]
        return sum(map(is_number, cells)) >= 2

    def score(separator: str) -> int:
        return sum(has_two_numbers(line, separator) for line in lines)

    return max(_SEPARATORS, key=score)


def _decimal_mark(cell: str) -> str:
    """A number's decimal mark: "." or ",", "?" for a doubtful comma as in 1,250, or else ""."""
    punctuation = [character for character in cell if character in ".,"]
    if punctuation and not re.fullmatch(_GROUPED.format(punctuation[0]), cell):
        return punctuation[-1]
    return "?" if "," in cell else ""


def _value(cell: str, decimal_mark: str) -> float:
    """The number in a cell, which may mark its thousands. NaN if it holds none."""
    if not is_number(cell):
        return np.nan
    thousands_mark = "," if decimal_mark == "." else "."
    if thousands_mark in cell:
        grouped = rf"{_GROUPED.format(thousands_mark)}(\{decimal_mark}\d*)?"
        if re.fullmatch(grouped, cell):
            cell = cell.replace(thousands_mark, "")
    try:
        return float(cell.replace(decimal_mark, "."))
    except ValueError:
        return np.nan


class TextTable:
    """A table in a file, or in `lines` that were read from it.

    `heading` is the rows above the first row of data.
    """

    def __init__(
        self,
        path: PathLike,
        is_header: Callable[[Sequence[str]], bool],
        lines: Sequence[str] | None = None,
    ) -> None:
        self.path = path
        if lines is None:
            lines = read_text(path).split("\n")
        filled = [line[:_CHARACTERS_SNIFFED] for line in lines if line.strip()]
        self.separator = _separator(filled[:_LINES_SNIFFED])
        rows = self._rows(lines, first_line=1)
        # A title may begin with a number too, so the header is looked for first.
        headers = (i for i, row in enumerate(rows[:_LINES_SNIFFED]) if is_header(row.cells))
        first = next(headers, 0)
        while first < len(rows) and not rows[first].is_data:
            first += 1
        self.heading = rows[:first]
        self.data = [row for row in rows[first:] if not row.commented]

    def continued(self, lines: Sequence[str], first_line: int) -> Self:
        """The same table with these lines as its data, for a file that is read in parts."""
        part = copy.copy(self)
        part.data = [row for row in self._rows(lines, first_line) if not row.commented]
        return part

    def _rows(self, lines: Sequence[str], first_line: int) -> list[Row]:
        with errors_in(self.path):
            try:
                rows = [self._row(number, line) for number, line in enumerate(lines, first_line)]
            except csv.Error as error:
                raise GaingymError(f"this is not a table: {error}") from error
        return [row for row in rows if any(row.cells)]

    def _row(self, number: int, line: str) -> Row:
        comment = _COMMENT.match(line)
        content = line[comment.end() :] if comment else _TRAILING_COMMENT.sub("", line)
        return Row(number, _cells(content, self.separator), commented=bool(comment))

    def _common_decimal_mark(self, cells: Iterable[tuple[int, str]]) -> str:
        """The decimal mark of a table, from its numbers and their lines."""
        first_with: dict[str, tuple[int, str]] = {}
        for line, cell in cells:
            first_with.setdefault(_decimal_mark(cell), (line, cell))
        if "." in first_with and "," in first_with:
            (_, earlier), (line, later) = sorted((first_with["."], first_with[","]))
            with errors_in(self.path, line):
                raise GaingymError(
                    f"{later} and the earlier {earlier} have different decimal marks"
                )
        if "," in first_with:
            return ","
        if "." in first_with or "?" not in first_with:
            return "."
        if self.separator == ";":
            return ","
        line, cell = first_with["?"]
        with errors_in(self.path, line):
            raise GaingymError(f"the comma in {cell} may mark decimals or thousands")

    def numbers(self, columns: Sequence[tuple[int, str]]) -> Array:
        """The values in some columns, of shape (rows, columns).

        A column is given by its place, and by its name for messages.
        """
        cells = [(row.line, row.cell(place)) for row in self.data for place, _ in columns]
        mark = self._common_decimal_mark((line, cell) for line, cell in cells if is_number(cell))
        values = np.empty(len(cells))
        for index, (line, cell) in enumerate(cells):
            values[index] = _value(cell, mark)
            if not abs(values[index]) < LARGEST_NUMBER:
                with errors_in(self.path, line):
                    _, name = columns[index % len(columns)]
                    raise GaingymError(f"{name} should be a finite number, got {cell[:40]!r}")
        return values.reshape(-1, len(columns))
