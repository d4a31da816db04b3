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
_LINES_SNIFFED = 200


class Row(NamedTuple):
    line: int
    cells: list[str]
    commented: bool

    @property
    def is_data(self) -> bool:
        """It begins with a number, or is mostly numbers."""
        numbers = [is_number(cell) for cell in self.cells if cell]
        return not self.commented and (numbers[0] or 2 * sum(numbers) > len(numbers))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _cells(text: str, separator: str) -> list[str]:
    if separator == " ":  # a unit in brackets belongs to the word before it
        cells = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+', text)
    elif '"' in text:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(separator)
    return [cell.strip().strip("\"'").strip().replace("−", "-") for cell in cells]


def _separator(lines: Sequence[str]) -> str:
    """The one that gives the most rows with two numbers. A comma in doubt is a decimal one."""

    def score(separator: str) -> int:
        rows = (
            _cells(line.rstrip(",; ") if separator in ",;" else line, separator) for line in lines
        )
        bare = ([cell for cell in row if not cell.endswith(",")] for row in rows)
        return sum(sum(map(is_number, row)) >= 2 for row in bare)

    return max(_SEPARATORS, key=score)


def _decimal_mark(cell: str) -> str:
    """Empty where the cell alone cannot tell, as with 1,250."""
    marks = [mark for mark in cell if mark in ".,"]
    return marks[-1] if marks and not re.fullmatch(_GROUPED.format(marks[0]), cell) else ""


class Columns:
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
        self.separator = _separator(
            [line[:2000] for line in lines if line.strip()][:_LINES_SNIFFED]
        )
        rows = self._rows(lines, 1)
        # A title may begin with a number too, so the header is looked for first.
        header = next((i for i, row in enumerate(rows[:_LINES_SNIFFED]) if is_header(row.cells)), 0)
        first = next((i for i in range(header, len(rows)) if rows[i].is_data), len(rows))
        self.heading, self.data = rows[:first], [row for row in rows[first:] if not row.commented]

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
        content = line[comment.end() :] if comment else re.sub(r"\s+#.*", "", line)
        return Row(number, _cells(content, self.separator), bool(comment))

    def _mark_of_decimals(self, cells: Iterable[tuple[int, str]]) -> str:
        # The first cell of each mark; "?" is a doubtful comma.
        seen: dict[str, tuple[int, str]] = {}
        for line, cell in cells:
            seen.setdefault(_decimal_mark(cell) or "?" * ("," in cell), (line, cell))
        if "." in seen and "," in seen:
            (_, earlier), (line, later) = sorted((seen["."], seen[","]))
            problem = f"{later} and the earlier {earlier} have different decimal marks"
        elif "?" in seen and not seen.keys() & ".," and self.separator != ";":
            line, cell = seen["?"]
            problem = f"the comma in {cell} may mark decimals or thousands"
        else:
            return "." if "." in seen or not seen.keys() & ",?" else ","
        with errors_in(self.path, line):
            raise GaingymError(problem)

    def numbers(self, columns: Sequence[tuple[int, str]]) -> Array:
        """Of shape (rows, columns). A column is given by its place, and its name for messages."""
        cells = [
            (row.line, row.cells[place] if place < len(row.cells) else "")
            for row in self.data
            for place, _ in columns
        ]
        mark = self._mark_of_decimals(pair for pair in cells if is_number(pair[1]))
        other = "," if mark == "." else "."
        grouped = re.compile(rf"{_GROUPED.format(other)}(\{mark}\d*)?")
        values = np.empty(len(cells))
        for index, (line, cell) in enumerate(cells):
            plain = cell.replace(other, "") if other in cell and grouped.fullmatch(cell) else cell
            try:
                values[index] = float(plain.replace(mark, ".")) if is_number(cell) else np.nan
            except ValueError:
                values[index] = np.nan
            if not abs(values[index]) < 1e100:
                with errors_in(self.path, line):
                    name = columns[index % len(columns)][1]
                    raise GaingymError(f"{name} should be a finite number, got {cell[:40]!r}")
        return values.reshape(-1, len(columns))
