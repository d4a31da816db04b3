"""The one place where users' files are decoded, and where ours are written."""

import codecs
import contextlib
import itertools
import json
import os
import re
import tomllib
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import GaingymError

PathLike = str | os.PathLike[str]
MAX_BYTES = 10_000_000
FORMAT = 1  # of every file that gaingym defines

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextlib.contextmanager
def errors_in(path: PathLike, line: int | None = None) -> Iterator[None]:
    """Put the file, and the line, in front of any error of ours."""
    try:
        yield
    except GaingymError as error:
        raise GaingymError(
            f"{path}{f', line {line}' if line else ''}: {error}"
        ) from error.__cause__


def reason(error: OSError) -> str:
    return error.strerror or str(error)


def _decode(data: bytes) -> str:
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if marked is None and b"\0" in data[:2]:  # UTF-16 without its mark
        marked = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise GaingymError(
                f"this is not a text file, or it is damaged {marked} text"
            ) from error
        # Names and numbers are ASCII in every code page, so only comments can come out wrong.
        return data.decode("cp1252", errors="replace")


def read_text(path: PathLike) -> str:
    """In any usual encoding, with "\\n" for every kind of line end."""
    with errors_in(path):
        try:
            with Path(path).open("rb") as file:
                data = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise GaingymError(f"cannot read it: {reason(error)}") from error
        except ValueError as error:
            raise GaingymError(f"this is no file name: {error}") from error
        if len(data) > MAX_BYTES:
            raise GaingymError(f"the file is over the limit of {MAX_BYTES // 10**6} MB")
        text = _decode(data).replace("\ufeff", "").rstrip("\x1a")  # a DOS end-of-file mark
        if "\0" in text:
            raise GaingymError("this is not a text file")
    return re.sub(r"\r+\n?", "\n", text).replace("\xa0", " ")


def _lower_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise GaingymError(f"the key {key!r} is given twice, in different letter case")
        lowered[key.lower()] = _lower_keys(value) if isinstance(value, dict) else value
    return lowered


def check_format(version: object) -> None:
    if type(version) is not int:
        raise GaingymError(f"format must be a whole number, without quotes, got {version!r}")
    if version != FORMAT:
        raise GaingymError(
            f"it has format {version!r}, but this gaingym reads format {FORMAT}; a newer gaingym "
            "may read it"
        )


def read_toml(path: PathLike) -> dict[str, Any]:
    """With keys in lower case, and `format` checked and removed."""
    text = read_text(path)
    with errors_in(path):
        try:
            tables = _lower_keys(tomllib.loads(text))
        except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
            raise GaingymError(f"this is not valid TOML: {error}") from error
        check_format(tables.pop("format", FORMAT))
    return tables


def read_json(path: PathLike, text: str | None = None) -> dict[str, Any]:
    text = read_text(path) if text is None else text
    with errors_in(path):
        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise GaingymError(f"this is not valid JSON: {error}") from error
        if not isinstance(content, dict):
            raise GaingymError("it should hold one JSON object")
    return content


def write_file(path: PathLike, content: str | bytes) -> Path:
    """All or nothing: the content goes to a temporary name, and is then renamed."""
    target = Path(path)
    temporary = target.parent / f".{uuid.uuid4().hex[:12]}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("xb") as file:
            file.write(
                content.encode(errors="backslashreplace") if isinstance(content, str) else content
            )
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise GaingymError(f"cannot write {target}: {reason(error)}") from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
    return target


def write_json(path: PathLike, content: Mapping[str, Any]) -> Path:
    return write_file(path, json.dumps({"format": FORMAT, **content}, indent=1) + "\n")


def refuse_existing(path: PathLike, force: bool) -> None:
    if Path(path).exists() and not force:
        raise GaingymError(
            f"{path} exists already; choose another name, or add --force to replace it"
        )


def unused_path(path: Path) -> Path:
    """`path`, or the first of `path-2`, `path-3` and so on that does not exist."""
    numbered = (path.with_name(f"{path.name}-{count}") for count in itertools.count(2))
    return next(choice for choice in itertools.chain([path], numbered) if not choice.exists())
