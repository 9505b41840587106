"""Results derived from summaries, each under the hash of what it depends on. The file can be deleted at any time."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from sqlalchemy import BigInteger, Column, LargeBinary, MetaData, Table, Text, select
from sqlalchemy.exc import DatabaseError
from sqlalchemy.schema import CreateTable

from spanwatch.store.database import sqlite_engine

_entries = Table(
    "entries",
    MetaData(),
    Column("name", Text, primary_key=True),
    Column("start_ns", BigInteger, primary_key=True),
    Column("end_ns", BigInteger, primary_key=True),
    Column("key", LargeBinary, nullable=False),
    Column("value", LargeBinary, nullable=False),
)
_log = logging.getLogger(__name__)

Span = tuple[int, int]
Entry = tuple[bytes, bytes]  # key and value


class Cache:
    """Holds one entry per name and span. A cache that cannot be used only makes things slower."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._engine = sqlite_engine(path, durable=False)

    def load(self, name: str, within: Span) -> dict[Span, Entry]:
        column = _entries.c
        query = select(column.start_ns, column.end_ns, column.key, column.value).where(
            column.name == name, column.end_ns > within[0], column.start_ns < within[1]
        )
        with suppress(DatabaseError), self._engine.connect() as connection:
            return {(start_ns, end_ns): (key, value) for start_ns, end_ns, key, value in connection.execute(query)}
        return {}

    def save(self, name: str, entries: Sequence[tuple[Span, Entry]]) -> None:
        """Each entry replaces those within its span."""
        column = _entries.c
        try:
            with self._engine.connect() as connection, connection.execution_options(writes=True).begin():
                connection.execute(CreateTable(_entries, if_not_exists=True))
                for (start_ns, end_ns), (key, value) in entries:
                    within = column.name == name, column.start_ns >= start_ns, column.start_ns < end_ns
                    connection.execute(_entries.delete().where(*within, column.end_ns <= end_ns))
                    row = {"name": name, "start_ns": start_ns, "end_ns": end_ns, "key": key, "value": value}
                    connection.execute(_entries.insert(), row)
        except DatabaseError as error:
            _log.warning("%s cannot be written: %s. It is safe to delete.", self._path, error.orig)

    def close(self) -> None:
        self._engine.dispose()
