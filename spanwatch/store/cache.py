"""Results derived from summaries, each under the hash of what it depends on. The file can be deleted at any time."""

import logging
import sqlite3
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path

from sqlalchemy import BigInteger, Column, LargeBinary, MetaData, Table, Text, bindparam
from sqlalchemy.exc import DatabaseError
from sqlalchemy.schema import CreateTable

from spanwatch.core.arrays import Span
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
_column = _entries.c
_LOAD = "SELECT start_ns, end_ns, key, value FROM entries WHERE name = ? AND end_ns > ? AND start_ns < ?"
_DELETE_WITHIN = _entries.delete().where(
    _column.name == bindparam("name"),
    _column.start_ns.between(bindparam("start_ns"), bindparam("end_ns")),
    _column.end_ns <= bindparam("end_ns"),
)
_log = logging.getLogger(__name__)

Entry = tuple[bytes, bytes]  # key and value


class Cache:
    """Holds one entry per name and span. A cache that cannot be used only makes things slower."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._engine = sqlite_engine(path, durable=False)

    def load(self, name: str, within: Span) -> dict[Span, Entry]:
        """Returns the entries that overlap the span. It uses the driver directly, as each channel asks."""
        with suppress(DatabaseError, sqlite3.Error), closing(self._engine.raw_connection()) as connection:
            (cursor := connection.cursor()).execute(_LOAD, (name, *within))
            rows = cursor.fetchall()
            return {(start_ns, end_ns): (key, value) for start_ns, end_ns, key, value in rows}
        return {}

    def save(self, by_name: Mapping[str, Mapping[Span, Entry]]) -> None:
        """Stores entries. Each replaces those of its name within its span."""
        rows = [
            {"name": name, "start_ns": start_ns, "end_ns": end_ns, "key": key, "value": value}
            for name, entries in by_name.items()
            for (start_ns, end_ns), (key, value) in entries.items()
        ]
        if not rows:
            return
        try:
            with self._engine.connect() as connection, connection.execution_options(writes=True).begin():
                connection.execute(CreateTable(_entries, if_not_exists=True))
                connection.execute(_DELETE_WITHIN, rows)
                connection.execute(_entries.insert(), rows)
        except DatabaseError as error:
            _log.warning("%s cannot be written: %s. It is safe to delete.", self._path, error.orig)

    def close(self) -> None:
        self._engine.dispose()
