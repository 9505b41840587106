"""Cutting the plainest text into columns, in a fraction of pyarrow's time. Whatever is less plain is left to pyarrow.

Plain text has no quotes, or one pair around all of it. For plain numbers, see `plain_numbers`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spanwatch.core.arrays import Bytes, Floats, Ints
from spanwatch.core.kernels.compiled import compiled
from spanwatch.ingest.formats.plain_numbers import NO_MARK, read_number

_DECIMAL, _WHOLE, _TEXT, _SKIPPED, _EMPTY = range(5)
_LF, _CR, _QUOTE = b'\n\r"'
_U = np.uint64  # for positions, to spare the check for a negative index


def tokenize_plain(
    data: bytes, rows: int, width: int, types: Mapping[int, Any], separator: str, decimal_mark: str
) -> dict[int, Any] | None:
    """The columns in `types` as Arrow arrays, if `data` is just `rows` plain lines. A missing number is NaN."""
    if not data.endswith(b"\n") or not separator.isascii() or separator in f'{decimal_mark}"+-0123456789eE':
        return None
    if rows * width > len(data):  # no room for the separators, so the arrays need not be made
        return None
    known = {pa.float64(): _DECIMAL, pa.int64(): _WHOLE, pa.binary(): _TEXT, pa.null(): _EMPTY}
    kinds = np.array([known[types[index]] if index in types else _SKIPPED for index in range(width)], np.int64)
    numeric, texts = np.flatnonzero(kinds <= _WHOLE).tolist(), np.flatnonzero(kinds == _TEXT).tolist()
    text = np.frombuffer(data, np.uint8)
    numbers, spans = np.empty((len(numeric), rows)), np.empty((len(texts), rows, 2), np.int64)
    if not _tokenize(text, ord(separator), ord(decimal_mark), kinds, numbers, spans):
        return None
    columns = {index: pa.nulls(rows) for index in np.flatnonzero(kinds == _EMPTY).tolist()}
    for index, values in zip(numeric, numbers, strict=True):
        columns[index] = pa.Array.from_buffers(pa.float64(), rows, [None, pa.py_buffer(values)])
    for index, own in zip(texts, spans, strict=True):
        offsets, joined = np.zeros(rows + 1, np.int32), np.empty(int((own[:, 1] - own[:, 0]).sum()), np.uint8)
        _gather(text, own, offsets, joined)
        columns[index] = pa.Array.from_buffers(pa.binary(), rows, [None, pa.py_buffer(offsets), pa.py_buffer(joined)])
    return columns


@compiled
def _tokenize(text: Bytes, separator: int, mark: int, kinds: Ints, numbers: Floats, spans: Ints) -> int:
    """Whether all is plain. The line feed that ends the text stops every scan."""
    at, last = _U(0), len(kinds) - 1
    for row in range(numbers.shape[1]):
        if at == len(text) or text[at] == _LF or text[at] == _CR:
            return 0
        numbers_found = texts_found = _U(0)
        for column in range(len(kinds)):
            kind = kinds[column]
            if kind <= _WHOLE:
                is_plain, at, numbers[numbers_found, row] = read_number(text, at, mark if kind == _DECIMAL else NO_MARK)
                numbers_found += _U(1)
                if not is_plain:
                    return 0
            elif kind != _EMPTY:
                is_plain, start, end, at = _text(text, at, separator)
                if not is_plain:
                    return 0
                if kind == _TEXT:
                    spans[texts_found, row, 0], spans[texts_found, row, 1] = start, end
                    texts_found += _U(1)
            if column == last:
                at += _U(text[at] == _CR)
            if text[at] != (_LF if column == last else separator):
                return 0
            at += _U(1)
    return int(at == len(text))


@compiled
def _text(text: Bytes, first: np.uint64, separator: int) -> tuple[bool, np.uint64, np.uint64, np.uint64]:
    """Whether it is plain so far, its span without the quotes, and where it ends."""
    is_quoted = text[first] == _QUOTE
    at = start = first + _U(is_quoted)
    stop = _QUOTE if is_quoted else separator
    while text[at] != stop and text[at] != _QUOTE and text[at] != _LF and text[at] != _CR:
        at += _U(1)
    return is_quoted == (text[at] == _QUOTE), start, at, at + _U(is_quoted)


@compiled
def _gather(text: Bytes, spans: Ints, offsets: NDArray[np.int32], joined: Bytes) -> None:
    end = _U(0)
    for row in range(len(spans)):
        for at in range(spans[row, 0], spans[row, 1]):
            joined[end] = text[_U(at)]
            end += _U(1)
        offsets[row + 1] = end
