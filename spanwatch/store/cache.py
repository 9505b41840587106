"""Results derived from summaries, each under the hash of what it depends on. The file can be deleted at any time."""

import logging
import sqlite3
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path

from sqlalchemy.exc import DatabaseError

from spanwatch.core.arrays import Span
from spanwatch.store.database import sqlite_engine

_CREATE = """
CREATE TABLE IF NOT EXISTS entries (
    name TEXT NOT NULL, start_ns BIGINT NOT NULL, end_ns BIGINT NOT NULL, key BLOB NOT NULL, value BLOB NOT NULL,
    PRIMARY KEY (name, start_ns, end_ns)
)"""
_LOAD = "SELECT start_ns, end_ns, key, value FROM entries WHERE name = ? AND end_ns > ? AND start_ns < ?"
_DELETE = "DELETE FROM entries WHERE name = ? AND start_ns BETWEEN ? AND ? AND end_ns <= ?"
_INSERT = "INSERT INTO entries VALUES (?, ?, ?, ?, ?)"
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
        rows = [(name, *span, *entry) for name, entries in by_name.items() for span, entry in entries.items()]
        if not rows:
            return
        try:
            with self._engine.connect() as connection, connection.execution_options(writes=True).begin():
                connection.exec_driver_sql(_CREATE)
                connection.exec_driver_sql(_DELETE, [(name, start, end, end) for name, start, end, *_ in rows])
                connection.exec_driver_sql(_INSERT, rows)
        except DatabaseError as error:
            _log.warning("%s cannot be written: %s. It is safe to delete.", self._path, error.orig)

    def close(self) -> None:
        self._engine.dispose()
