"""The state database: connections, transactions, and bringing its schema up to date."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock
from sqlalchemy import (
    URL,
    BigInteger,
    Connection,
    Engine,
    Integer,
    MetaData,
    create_engine,
    event,
    inspect,
    make_url,
    text,
)
from sqlalchemy.exc import ArgumentError, DatabaseError

from spanwatch.errors import InputError

# Each store module declares its tables here; `migrations/versions` creates them.
metadata = MetaData()
# A 64-bit key that counts up by itself in both databases.
SERIAL = BigInteger().with_variant(Integer, "sqlite")

MIGRATIONS = Path(__file__).parent / "migrations"
_WAIT_FOR_LOCK_S = 120
_MIGRATION_LOCK = 0x5350414E


def sqlite_engine(path: Path, *, durable: bool = True) -> Engine:
    """Readers see a snapshot and never block the writer."""
    path.parent.mkdir(parents=True, exist_ok=True)
    engine = create_engine(
        URL.create("sqlite", database=str(path)), connect_args={"timeout": _WAIT_FOR_LOCK_S}, max_overflow=-1
    )

    @event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: object) -> None:
        connection.isolation_level = None  # the driver would not begin a transaction for reads or DDL
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        if connection.execute("PRAGMA journal_mode").fetchone()[0] != "wal":
            with FileLock(f"{path}.lock"):  # SQLite does not wait for another process that is switching too
                connection.execute("PRAGMA journal_mode = WAL")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")

    return engine


class Database:
    """Opens the database, creating or migrating it as needed. Safe to share between threads and processes."""

    def __init__(self, url: str | None, default_path: Path) -> None:
        self.engine = _engine(url, default_path)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self._writer = threading.Lock()
        try:
            self._migrate()
        except DatabaseError as error:
            where = self.engine.url.database if self.is_sqlite else self.engine.url.render_as_string()
            raise InputError(
                f"{where}: cannot open the state database: {error.orig}. Check that it is reachable and writable, "
                "or restore a backup."
            ) from None

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent snapshot."""
        with self.engine.connect() as connection:
            yield connection if self.is_sqlite else connection.execution_options(isolation_level="REPEATABLE READ")

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction, durable when the block ends. Keep it short, and never nest it: writers take turns."""
        # Threads queue here instead of in SQLite, which would poll.
        with self._writer, self.engine.connect() as connection, connection.execution_options(writes=True).begin():
            yield connection

    def close(self) -> None:
        self.engine.dispose()

    def _migrate(self) -> None:
        revisions = sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))
        with self.reading() as connection:
            known = inspect(connection).has_table("alembic_version")
            current = connection.scalar(text("SELECT version_num FROM alembic_version")) if known else None
        if current == revisions[-1]:
            return
        if current is not None and current not in revisions:
            raise InputError(
                f"The state database has format {current}, from a newer Spanwatch; this one knows up to "
                f"{revisions[-1]}. Upgrade Spanwatch."
            )

        from alembic import command
        from alembic.config import Config

        with self.writing() as connection:
            if not self.is_sqlite:
                connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
            command.upgrade(config, "head")


def _engine(url: str | None, default_path: Path) -> Engine:
    if url is None:
        return sqlite_engine(default_path)
    remedy = "Write storage.database_url like postgresql://user@host/spanwatch, or leave it out for SQLite."
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        raise InputError(f"The database URL cannot be read. {remedy}") from None
    if parsed.get_backend_name() == "sqlite" and parsed.database:
        return sqlite_engine(default_path.parent / parsed.database)
    if parsed.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError(f"Only PostgreSQL and SQLite can hold the state. {remedy}")
    try:
        return create_engine(parsed.set(drivername="postgresql+psycopg"), pool_pre_ping=True, max_overflow=-1)
    except ImportError:
        raise InputError("PostgreSQL needs the extra 'postgres': pip install 'spanwatch[postgres]'.") from None
