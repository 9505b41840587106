"""One batch of samples as a Parquet file.

Arrays cross to Arrow as buffers, because its own converters import pandas, which doubles a short run.
"""

import json
import os
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from spanwatch.errors import InputError
from spanwatch.store.batches import Batch
from spanwatch.store.files import durably

_TIME = "time"
_VALUE = "value:"
_SEAL, _SEAL_BYTES = b"CRC1", 8
_ROWS_PER_GROUP = 32_768


class SegmentError(InputError):
    """A file of the sample store is gone or damaged."""


def write_segment(path: Path, batch: Batch, *, dense: bool = False) -> None:
    """The batch must be in order of time. `dense` is slower to write, and far smaller for a logger's values."""
    columns = {_TIME: _to_arrow(batch.time_ns, np.int64, pa.timestamp("ns", "UTC"))}
    columns |= {_VALUE + name: _to_arrow(values, np.float64, pa.float64()) for name, values in batch.values.items()}
    table = pa.Table.from_arrays(list(columns.values()), list(columns), metadata={"units": json.dumps(batch.units)})
    repeating = [_VALUE + name for name, values in batch.values.items() if dense and _repeats(values)]
    encodings = {name: "BYTE_STREAM_SPLIT" for name in columns if name not in repeating}
    with durably(path) as scratch:
        pq.write_table(
            table,
            scratch,
            row_group_size=_ROWS_PER_GROUP,
            compression="zstd" if dense else "lz4",
            use_dictionary=repeating or False,
            column_encoding=encodings | {_TIME: "DELTA_BINARY_PACKED"},
            write_statistics=[_TIME],
            write_page_checksum=True,
        )
        _seal_footer(scratch)


def read_segment(path: Path, units: dict[str, str | None], start_ns: int, end_ns: int) -> Iterator[Batch]:
    """The rows in the span, of the channels in `units`."""
    names = [_TIME, *(_VALUE + channel for channel in units)]
    try:
        _check_footer(path)
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            groups = _groups_in(file, start_ns, end_ns)
            tables = [file.read_row_group(group, names, use_threads=False) for group in groups]
    except (OSError, UnicodeError, pa.ArrowException) as error:
        raise SegmentError(f"{path}: stored samples cannot be read: {error}. Restore the file from a backup.") from None
    for part in (part for table in tables for part in table.to_batches()):
        values = {channel: _from_arrow(part[_VALUE + channel], np.float64) for channel in units}
        batch = Batch(_from_arrow(part[_TIME], np.int64), values, units)
        yield batch.rows(slice(*np.searchsorted(batch.time_ns, [start_ns, end_ns])))


def _repeats(values: NDArray[Any]) -> bool:
    """Whether a dictionary pays, as it does at a logger's resolution."""
    some = values[:8192]
    return len(np.unique(some)) < 0.8 * len(some)


def _seal_footer(path: Path) -> None:
    """Parquet has checksums only for its pages, and Arrow aborts the process on some damaged footers.

    Ours goes between the last page and the footer, where no other reader looks.
    """
    with path.open("r+b") as file:
        footer = _tail(file, 0)
        file.seek(-len(footer), os.SEEK_END)
        file.write(_seal(footer) + footer)


def _check_footer(path: Path) -> None:
    with path.open("rb") as file:
        tail = _tail(file, _SEAL_BYTES)
    if tail.startswith(_SEAL) and tail[:_SEAL_BYTES] != _seal(tail[_SEAL_BYTES:]):
        raise OSError("its footer is damaged")


def _tail(file: BinaryIO, extra_bytes: int) -> bytes:
    """The footer with its length and the closing mark, and some bytes before it."""
    file.seek(-8, os.SEEK_END)
    file.seek(-8 - int.from_bytes(file.read(4), "little") - extra_bytes, os.SEEK_END)
    return file.read()


def _seal(footer: bytes) -> bytes:
    return _SEAL + zlib.crc32(footer).to_bytes(4, "little")


def _groups_in(file: pq.ParquetFile, start_ns: int, end_ns: int) -> Sequence[int]:
    times = [file.metadata.row_group(group).column(0).statistics for group in range(file.num_row_groups)]
    return [group for group, span in enumerate(times) if span.max_raw >= start_ns and span.min_raw < end_ns]


def _to_arrow(values: NDArray[Any], dtype: type, arrow_type: pa.DataType) -> pa.Array:
    return pa.Array.from_buffers(arrow_type, len(values), [None, pa.py_buffer(np.ascontiguousarray(values, dtype))])


def _from_arrow(column: pa.Array, dtype: type) -> NDArray[Any]:
    return np.frombuffer(column.buffers()[1], dtype, len(column), column.offset * 8)
