"""A text file as runs of whole lines, in bounded memory."""

import codecs
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from spanwatch.core.errors import InputError
from spanwatch.core.parsing.decoding import decode_unmarked, unify_line_ends

MAX_LINE_BYTES = 2**20
MAX_COLUMNS = 5000
HEAD_LINES = 1000
CHUNK_BYTES = 8 * 2**20
_LINE = re.compile(rb"[^\r\n]*+(?:\r\r\n|\r\n|\r|\n|\Z)")
# What a power failure, DOS or joining files leaves around a line.
_DEBRIS = "\0\x1a\ufeff\r\n"


@dataclass(frozen=True)
class Chunk:
    """`count` lines from `first_line`, up to byte `end`. Only a file's unterminated last line is not `ended`."""

    data: bytes
    first_line: int
    count: int
    end: int
    ended: bool
    is_last: bool


@dataclass(frozen=True)
class Source:
    """A file in an encoding that leaves ASCII as it is. `name` is what messages call it."""

    path: Path
    name: str
    encoding: str | None = None

    def decode(self, data: bytes) -> str:
        return data.decode(self.encoding, errors="replace") if self.encoding else decode_unmarked(data)

    def lines_of(self, data: bytes) -> list[str]:
        return [line.strip(_DEBRIS) for line in unify_line_ends(self.decode(data)).removesuffix("\n").split("\n")]

    def error(self, line: int, cause: str, remedy: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {cause}. {remedy}.")

    def head(self) -> tuple[list[str], list[int]]:
        """The first lines, and the byte offset of each and of what follows them."""
        with self.path.open("rb") as stream:
            data = stream.read(4 * MAX_LINE_BYTES)
            is_whole = not stream.read(1)
        lines: list[str] = []
        offsets = [len(codecs.BOM_UTF8) if data.startswith(codecs.BOM_UTF8) else 0]
        for line in _LINE.finditer(data, offsets[0]):
            if len(line[0]) > MAX_LINE_BYTES:
                raise self._too_long(len(lines) + 1)
            if not line[0] or len(lines) == HEAD_LINES or (line.end() == len(data) and not is_whole):
                break
            lines.append(self.decode(line[0]).strip(_DEBRIS))
            offsets.append(line.end())
        return lines, offsets

    def chunks(self, offset: int, line: int) -> Iterator[Chunk]:
        """From a byte offset at which line number `line` begins. Lines end in LF or CR LF, whatever the file has."""
        with self.path.open("rb") as stream:
            while data := _whole_lines(stream, offset):
                offset += len(data)
                data, count = _with_line_feeds(data)
                self._check_lengths(data, line)
                yield Chunk(data, line, count or 1, offset, ended=count > 0, is_last=not stream.read(1))
                if not count:
                    return  # whatever has been appended since is the rest of this line
                line += count

    def _check_lengths(self, data: bytes, line: int) -> None:
        start = 0
        while len(data) - start > MAX_LINE_BYTES:
            end = data.rfind(b"\n", start, start + MAX_LINE_BYTES)
            if end < 0:
                raise self._too_long(line + data.count(b"\n", 0, start))
            start = end + 1

    def _too_long(self, line: int) -> InputError:
        cause = f"the line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB"
        return self.error(line, cause, "Check that this is a table of readings, with one row per line")


def _whole_lines(stream: BinaryIO, offset: int) -> bytes:
    """Looks for the last line end first, so that the bulk is read once and never copied."""
    size = min(CHUNK_BYTES, stream.seek(0, os.SEEK_END) - offset)
    for window in (2**12, size):
        start = max(0, size - window)
        stream.seek(offset + start)
        tail = stream.read(max(0, size - start))
        # A carriage return at the very edge may be the first half of CR LF.
        found = max(tail.rfind(b"\n"), (tail if size < CHUNK_BYTES else tail.rstrip(b"\r")).rfind(b"\r"))
        if found >= 0:
            size = start + found + 1
            break
    stream.seek(offset)
    return stream.read(max(0, size))


def _with_line_feeds(data: bytes) -> tuple[bytes, int]:
    codes = np.frombuffer(data, np.uint8)
    count = int(np.count_nonzero(codes == 10))
    if b"\r" in data and np.count_nonzero(codes == 13) != count:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        count = data.count(b"\n")
    return data, count
