"""Nested data with arrays in it, as one `.npz` file. No pickle is written or read."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import GaingymError
from .files import FORMAT, PathLike, check_format, errors_in, write_file

MAX_UNPACKED_BYTES = 2_000_000_000
_ARRAY = "@array"  # in the outline, {"@array": NAME} stands for the array of that name


def write_arrays(path: PathLike, content: Mapping[str, Any]) -> Path:
    """Write `content` as an outline in JSON, with its arrays beside it."""
    arrays: dict[str, Any] = {}

    def set_aside(value: Any) -> dict[str, str]:
        name = f"array{len(arrays)}"
        arrays[name] = np.asarray(value)
        return {_ARRAY: name}

    outline = json.dumps({"format": FORMAT, **content}, default=set_aside)
    buffer = io.BytesIO()
    np.savez(buffer, outline=np.frombuffer(outline.encode(), np.uint8), **arrays)
    return write_file(path, buffer.getvalue())


def _unpack(path: PathLike) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise GaingymError("it unpacks to over 2 GB")
    with np.load(path, allow_pickle=False) as stored:

        def put_back(table: dict[str, Any]) -> Any:
            return stored[table[_ARRAY]] if _ARRAY in table else table

        return dict(json.loads(stored["outline"].tobytes(), object_hook=put_back))


def read_arrays(path: PathLike) -> dict[str, Any]:
    """Read what `write_arrays` wrote."""
    with errors_in(path):
        try:
            content = _unpack(path)
        except (
            OSError,
            ValueError,
            KeyError,
            TypeError,
            EOFError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise GaingymError(f"cannot read it: {error}") from error
        check_format(content.pop("format", None))
    return content
