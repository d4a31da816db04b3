"""The one place where users' files are decoded, and where ours are written."""

import codecs
import contextlib
import json
import os
import re
import tomllib
import uuid
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import GaingymError, GaingymWarning

PathLike = str | os.PathLike[str]
MAX_BYTES = 10_000_000
FORMAT = 1  # of every file that gaingym defines

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In TOML: a string, as group 1, or else a comment.
_STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|#.*""")
_COMMENT_LINE = re.compile(r"(?<![^\r\n])#[^\r\n]*")
# What other scripts look like when they are read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{3}|[ƒ‚\ufffd]")
# In Shift JIS, the second byte of a character may be a backslash.
_BACKSLASH_IN_A_CHARACTER = re.compile(r"[^\0-\x7f]\\")
_TEMPORARY_DIGITS = 12  # hexadecimal, in the name of a file that is being written


class _Decoded(NamedTuple):
    text: str
    is_legacy: bool  # whether it was in a legacy code page


@contextlib.contextmanager
def errors_in(path: PathLike, line: int | None = None) -> Iterator[None]:
    """Put the file, and the line, in front of any error of ours."""
    try:
        yield
    except GaingymError as error:
        place = f"{path}, line {line}" if line else path
        raise GaingymError(f"{place}: {error}") from error.__cause__


def reason(error: OSError) -> str:
    """The system's words for an error, without its number and its path."""
    return error.strerror or str(error)


def marked_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the first bytes show it."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:  # UTF-16 without its mark
        return "utf-16-le" if data[0] else "utf-16-be"
    return None


def plain_text(text: str) -> str:
    """The text with one kind of line end and of space, and no marks of a file's start or end."""
    text = text.replace("\ufeff", "").rstrip("\x1a")  # a DOS end-of-file mark
    return re.sub(r"\r+\n?", "\n", text).replace("\xa0", " ")


def _decode(data: bytes) -> _Decoded:
    marked = marked_encoding(data)
    try:
        return _Decoded(data.decode(marked or "utf-8"), is_legacy=False)
    except UnicodeDecodeError as error:
        if marked:
            raise GaingymError(
                f"this is not a text file, or it is damaged {marked} text; save it as UTF-8 text"
            ) from error
        # Keys and numbers are ASCII in every code page.
        return _Decoded(data.decode("cp1252", errors="replace"), is_legacy=True)


def _read(path: PathLike) -> _Decoded:
    """Read a file as plain text, and refuse one that is too large or is not text."""
    with errors_in(path):
        try:
            with Path(path).open("rb") as file:
                data = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise GaingymError(f"cannot read it: {reason(error)}") from error
        except ValueError as error:
            raise GaingymError(f"this is no file name: {error}") from error
        if len(data) > MAX_BYTES:
            raise GaingymError(f"the file is over the limit of {MAX_BYTES // 10**6} MB; shorten it")
        decoded = _decode(data)
        text = plain_text(decoded.text)
        if "\0" in text:  # QGroundControl copies the firmware's C strings into its comments
            text = _COMMENT_LINE.sub(lambda comment: comment[0].replace("\0", ""), text)
        if "\0" in text:
            raise GaingymError("this is not a text file; save it as UTF-8 text")
    return decoded._replace(text=text)


def read_text(path: PathLike) -> str:
    """Read a file in any usual encoding, with "\\n" for every kind of line end."""
    return _read(path).text


def _unknown_code_page(path: PathLike, line: int) -> GaingymError:
    return GaingymError(
        f"{path}, line {line}: its encoding is not UTF-8 but a legacy code page, such as "
        "Windows-1251 or Shift JIS (cp932), and the file does not say which; save it as UTF-8"
    )


def _check_code_page(path: PathLike, toml: str) -> None:
    """Refuse or warn of a name or a path that may be garbled. Comments may be in any code page."""
    without_comments = _STRING_OR_COMMENT.sub(r"\1", toml)
    lines = without_comments.split("\n")
    doubtful = [(number, line) for number, line in enumerate(lines, 1) if not line.isascii()]
    for number, line in doubtful:
        if _NOT_WESTERN.search(line):
            raise _unknown_code_page(path, number)
    if doubtful:
        number, line = doubtful[0]
        warnings.warn(
            f"{path}, line {number}: its encoding is not UTF-8, so it was read as Windows-1252: "
            f"{line.strip():.80}. Save it as UTF-8 to be sure",
            GaingymWarning,
            stacklevel=2,
        )


def _lower_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise GaingymError(
                f"the key {key!r} is given twice, in different letter case; remove one"
            )
        lowered[key.lower()] = _lower_keys(value) if isinstance(value, dict) else value
    return lowered


def check_format(version: object) -> None:
    """Refuse a file's `format`, unless it is the one that this gaingym reads."""
    if type(version) is not int:
        raise GaingymError(f"format must be a whole number, without quotes, got {version!r}")
    if version != FORMAT:
        raise GaingymError(
            f"it has format {version!r}, but this gaingym reads format {FORMAT}; a newer gaingym "
            "may read it"
        )


def read_toml(path: PathLike) -> dict[str, Any]:
    """Read a file's tables, with keys in lower case, and `format` checked and removed."""
    text, is_legacy = _read(path)
    if is_legacy:
        _check_code_page(path, text)
    with errors_in(path):
        try:
            tables = _lower_keys(tomllib.loads(text))
        except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
            raise GaingymError(f"this is not valid TOML: {error}. Mend it there") from error
        check_format(tables.pop("format", FORMAT))
    return tables


def read_json(path: PathLike, text: str | None = None) -> dict[str, Any]:
    """Read a file's one JSON object. `text` is its content, if that has been read already."""
    if text is None:
        text = read_text(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        may_be_garbled = "escape" in str(error) and _BACKSLASH_IN_A_CHARACTER.search(text)
        if may_be_garbled and _read(path).is_legacy:
            raise _unknown_code_page(path, getattr(error, "lineno", 1)) from None
        raise GaingymError(f"{path}: this is not valid JSON: {error}. Mend it there") from error
    if not isinstance(content, dict):
        raise GaingymError(f"{path}: it should hold one JSON object")
    return content


def write_file(path: PathLike, content: str | bytes) -> Path:
    """Write all or nothing: the content goes to a temporary name, and is then renamed."""
    if isinstance(content, str):
        content = content.encode(errors="backslashreplace")
    target = Path(path)
    temporary = target.parent / f".{uuid.uuid4().hex[:_TEMPORARY_DIGITS]}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise GaingymError(f"cannot write {target}: {reason(error)}") from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
    return target


def remove_half_written(folder: Path) -> None:
    """Delete the temporary files of writes that a kill cut short."""
    digits = "[0-9a-f]" * _TEMPORARY_DIGITS
    for leftover in folder.glob(f".{digits}.tmp"):
        leftover.unlink()


def write_json(path: PathLike, content: Mapping[str, Any]) -> Path:
    return write_file(path, json.dumps({"format": FORMAT, **content}, indent=1) + "\n")


def refuse_existing(path: PathLike, force: bool) -> None:
    if Path(path).exists() and not force:
        raise GaingymError(
            f"{path} exists already; choose another name, or add --force to replace it"
        )


def unused_path(path: Path) -> Path:
    """`path`, or the first of `path-2`, `path-3` and so on that does not exist."""
    choice = path
    count = 1
    while choice.exists():
        count += 1
        choice = path.with_name(f"{path.name}-{count}")
    return choice
