"""Arrow columns as numpy arrays, by their buffers: `to_numpy` would import pandas, which takes most of a second."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spanwatch.core.arrays import Bytes, Flags, Floats, Ints


def _bits(buffer: Any, array: Any) -> Flags:
    bits = np.unpackbits(np.frombuffer(buffer, np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(np.bool_)


def _pieces(column: Any) -> list[Any]:
    return [piece for piece in getattr(column, "chunks", [column]) if len(piece)]


def flags_of(column: Any) -> Flags:
    return np.concatenate([np.zeros(0, bool), *(_bits(piece.buffers()[1], piece) for piece in _pieces(column))])


def floats_of(column: Any) -> Floats:
    """From a column of float64, int64 or int32, with NaN for null. It may share the column's memory."""
    if isinstance(column, pa.DoubleArray) and len(column) and not column.null_count:
        return np.frombuffer(column.buffers()[1], np.float64, len(column), 8 * column.offset)
    stored = {pa.float64(): np.float64, pa.int64(): np.int64, pa.int32(): np.int32}[column.type]
    values, start = np.empty(len(column)), 0
    for piece in _pieces(column):
        part = values[start : start + len(piece)]
        part[:] = np.frombuffer(piece.buffers()[1], stored, piece.offset + len(piece))[piece.offset :]
        if piece.null_count:
            part[~_bits(piece.buffers()[0], piece)] = np.nan
        start += len(piece)
    return values


def _whole(column: Any) -> Any:
    pieces = _pieces(column)
    return pieces[0] if len(pieces) == 1 else pa.concat_arrays(pieces)


def distinct(column: Any) -> tuple[list[bytes], Ints]:
    """The different cells of a binary column, in order of appearance, and each row's index into them."""
    if not len(column):
        return [], np.zeros(0, np.int64)
    encoded = _whole(column).dictionary_encode()
    return encoded.dictionary.to_pylist(), floats_of(encoded.indices).astype(np.int64)


def _bytes_and_offsets(column: Any) -> tuple[Bytes, NDArray[np.int32]]:
    array = _whole(column)
    _, offsets, data = array.buffers()
    return (
        np.frombuffer(data or b"", np.uint8),
        np.frombuffer(offsets, np.int32, array.offset + len(array) + 1)[array.offset :],
    )


def all_begin_with_digit(column: Any) -> bool:
    for piece in _pieces(column):
        data, offsets = _bytes_and_offsets(piece)
        if not np.diff(offsets).all() or (data[offsets[:-1]] - 48 > 9).any():
            return False
    return True


def by_shape(column: Any, longest: int) -> Iterator[tuple[Ints | slice, Bytes]]:
    """Groups the cells that differ only in their digits: their rows, and their bytes as one matrix row per place.

    One look at a group's first cell then serves for all of them. Empty and overlong cells are left out.
    """
    if not len(column):
        return
    data, offsets = _bytes_and_offsets(column)
    lengths = np.diff(offsets)
    is_even = lengths.min() == lengths.max()
    for length in lengths[:1] if is_even else np.unique(lengths):
        if not 0 < length <= longest:
            continue
        rows = np.flatnonzero(lengths == length)
        if is_even:
            places = np.ascontiguousarray(data[offsets[0] : offsets[-1]].reshape(-1, length).T)
        else:
            places = np.ascontiguousarray(np.lib.stride_tricks.sliding_window_view(data, int(length))[offsets[rows]].T)
        low, high = places.min(axis=1), places.max(axis=1)
        if ((low == high) | ((low >= 48) & (high <= 57))).all():
            yield (slice(None) if is_even else rows), places
            continue
        shapes = np.ascontiguousarray(np.where(places - 48 <= 9, np.uint8(48), places).T).view(f"V{length}").ravel()
        order = np.argsort(shapes, kind="stable")
        for group in np.split(order, np.flatnonzero(shapes[order][1:] != shapes[order][:-1]) + 1):
            yield rows[group], places[:, group]


def number_at(places: Bytes, start: int, end: int) -> Ints:
    """The whole numbers that the digits from `start` to `end` spell."""
    number: NDArray[Any] = np.zeros(places.shape[1], np.uint16 if end - start <= 4 else np.int64)  # narrow is quicker
    for place in places[start:end]:
        number *= 10
        number += place - np.uint8(48)
    return number.astype(np.int64, copy=False)
