"""Checksums over every byte of a Parquet file that a reader relies on.

Parquet's own cover only the data of its pages. A damaged page header can give wrong values, and Arrow aborts the
process on some damaged footers. Ours go between the last page and the footer, where no other reader looks: a CRC-32
for each column of each row group, then a mark and the footer's.
"""

import os
import zlib
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow.parquet as pq

_MARK, _MARK_OF_FORMAT_8 = b"CRC2", b"CRC1"  # files of format 8 have only the footer's checksum
_CRC_BYTES = 4
_TRAILER_BYTES = len(_MARK) + _CRC_BYTES


def add_checksums(path: Path) -> None:
    metadata = pq.read_metadata(path)
    with path.open("r+b") as file:
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        crcs = [_crc_of_column(file, group.column(at)) for group in groups for at in range(metadata.num_columns)]
        footer = _tail(file, 0)
        file.seek(-len(footer), os.SEEK_END)
        file.write(b"".join([*crcs, _MARK, _crc(footer), footer]))


def check_footer(path: Path) -> bool:
    """Raises `OSError` if the footer is damaged. Returns whether the columns have checksums too."""
    with path.open("rb") as file:
        tail = _tail(file, _TRAILER_BYTES)
    if tail.startswith((_MARK, _MARK_OF_FORMAT_8)) and tail[len(_MARK) : _TRAILER_BYTES] != _crc(tail[_TRAILER_BYTES:]):
        raise OSError("its footer is damaged")
    return tail.startswith(_MARK)


def check_columns(path: Path, parquet: pq.ParquetFile, groups: Iterable[int], names: Collection[str]) -> None:
    metadata, width = parquet.metadata, parquet.metadata.num_columns
    # Not `metadata.schema`: that makes a cycle, which keeps each footer in memory until garbage is collected.
    wanted = [at for at, name in enumerate(parquet.schema_arrow.names) if name in names]
    with path.open("rb") as file:
        crcs = _tail(file, _TRAILER_BYTES + _CRC_BYTES * width * metadata.num_row_groups)
        for number in groups:
            group = metadata.row_group(number)
            for at in wanted:
                start = _CRC_BYTES * (number * width + at)
                if _crc_of_column(file, group.column(at)) != crcs[start : start + _CRC_BYTES]:
                    raise OSError("a column is damaged")


def _crc_of_column(file: BinaryIO, column: Any) -> bytes:
    file.seek(column.dictionary_page_offset if column.has_dictionary_page else column.data_page_offset)
    return _crc(file.read(column.total_compressed_size))


def _crc(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CRC_BYTES, "little")


def _tail(file: BinaryIO, extra_bytes: int) -> bytes:
    """The footer with its length and the closing mark, and some bytes before it."""
    file.seek(-8, os.SEEK_END)
    file.seek(-8 - int.from_bytes(file.read(4), "little") - extra_bytes, os.SEEK_END)
    return file.read()
