"""Reads a log a block at a time, so that its size does not decide the memory needed."""

import codecs
import gzip
import io
import itertools
import os
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from ...errors import GaingymError
from ..files import PathLike, marked_encoding, plain_text, reason

ReadProgress = Callable[[int, int], None]  # bytes read, and their total

MAX_LOG_BYTES = 1_000_000_000
_BLOCK_BYTES = 2_000_000
_GZIP_MARK = b"\x1f\x8b"


def _check_size(size: int) -> None:
    if size > MAX_LOG_BYTES:
        raise GaingymError(
            f"the log is over the limit of {MAX_LOG_BYTES // 10**6:,} MB. A few minutes of flight "
            "are enough, and the start of a longer log can be read alone"
        )


def _unpacked(file: io.BufferedReader) -> Iterator[bytes]:
    if not file.peek(2).startswith(_GZIP_MARK):
        yield from iter(lambda: file.read(_BLOCK_BYTES), b"")
        return
    archive = gzip.GzipFile(fileobj=file)
    try:
        yield from iter(lambda: archive.read(_BLOCK_BYTES), b"")
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise GaingymError(f"this gzip file is damaged: {error}") from error


def byte_blocks(path: PathLike, progress: ReadProgress) -> Iterator[bytes]:
    """The file's content, unpacked if it is gzip."""
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            _check_size(size)
            unpacked_size = 0
            for block in _unpacked(file):
                unpacked_size += len(block)
                _check_size(unpacked_size)
                yield block
                if file.seekable():
                    progress(file.tell(), size)
    except OSError as error:
        raise GaingymError(f"cannot read it: {reason(error)}") from error


def line_blocks(blocks: Iterator[bytes]) -> Iterator[list[str]]:
    """Whole lines, in any usual encoding. A last line without an end comes in a block alone."""
    first = next(blocks, b"")
    # Names and numbers are ASCII in every code page, so nothing that counts is replaced.
    encoding = marked_encoding(first) or "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    rest = ""
    for block in itertools.chain([first], blocks):
        text = rest + decoder.decode(block)
        whole = text.rstrip("\r")  # the next block may begin with this line end's other half
        lines = plain_text(whole).split("\n")
        rest = lines.pop() + text[len(whole) :]
        if len(rest) > _BLOCK_BYTES:
            raise GaingymError("this is neither an ArduPlane log nor a table: it has no lines")
        yield lines
    yield [plain_text(rest).strip()]
