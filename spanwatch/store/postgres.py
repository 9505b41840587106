"""PostgreSQL, set up so that the store's code can count on what SQLite gives it."""

import hashlib
import json
import re
from typing import Any

import psycopg
from psycopg.adapt import Buffer, Loader
from psycopg.pq import TransactionStatus
from psycopg.types.string import StrDumperUnknown
from sqlalchemy import URL, Column, Connection, Engine, Text, create_engine, event, make_url
from sqlalchemy.dialects.postgresql.base import PGDDLCompiler
from sqlalchemy.exc import InternalError

from spanwatch.config.secrets import Secret, hide, reveal
from spanwatch.core.errors import InputError

# A process that hangs, or whose host is gone, loses its locks after this long.
SILENCE_S = 30

_OLDEST_VERSION = 14
_POOLED = 8
# The URL can override these. Without them, a server that has vanished is waited for for many minutes.
_CONNECTION_DEFAULTS = {
    "connect_timeout": "10",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "30000",
    "fallback_application_name": "spanwatch",
}
_SESSION = """
SELECT current_schema(), set_config('extra_float_digits', '3', false), set_config('lock_timeout', %s, false),
    CASE current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', 'on', false) END
"""
_END_IF_IDLE = "set_config('idle_in_transaction_session_timeout', %s, true)"
_STRING_OR_NOT_FINITE = re.compile(r'"(?:[^"\\]|\\.)*"|Infinity|NaN')
_AS_STRICT_JSON = {"Infinity": "1e999", "NaN": "null"}


class _TextDumper(StrDumperUnknown):
    """Replaces NUL, which PostgreSQL's text cannot hold. An alert that quotes one must still be stored."""

    def dump(self, obj: str) -> Buffer | None:
        return super().dump(obj.replace("\0", "\N{REPLACEMENT CHARACTER}"))


class _NumericLoader(Loader):
    """Loads numerics, such as a sum of integers, as `int` or `float` instead of `Decimal`."""

    def load(self, data: Buffer) -> int | float:
        digits = bytes(data)
        return int(digits) if digits.lstrip(b"-").isdigit() else float(digits)


class _Definitions(PGDDLCompiler):
    """Makes text columns sort by their bytes, whatever the server's language."""

    def get_column_specification(self, column: Column[Any], **options: Any) -> str:
        plain: str = super().get_column_specification(column, **options)  # type: ignore[no-untyped-call]
        return f'{plain} COLLATE "C"' if isinstance(column.type, Text) else plain


def postgres_engine(setting: str | Secret, lock_timeout_s: int) -> Engine:
    engine = create_engine(
        _url(setting),
        isolation_level="READ COMMITTED",  # a writer must see what was committed while it waited for its lock
        pool_pre_ping=True,
        pool_size=_POOLED,
        max_overflow=-1,
        json_serializer=_strict_json,
    )
    engine.dialect.ddl_compiler = _Definitions

    @event.listens_for(engine, "do_connect")
    def use_current_password(_dialect: object, _record: object, _arguments: object, options: dict[str, Any]) -> None:
        try:
            if password := _url(setting).password:
                options["password"] = password
        except InputError as error:  # callers would take that for a fault of the data, and drop it
            raise psycopg.OperationalError(str(error)) from None

    @event.listens_for(engine, "connect", insert=True)
    def prepare(connection: psycopg.Connection[Any], record: Any) -> None:
        _check_server(connection)
        (record.info["schema"], *_), *_ = connection.execute(_SESSION, [f"{lock_timeout_s}s"])
        connection.commit()
        connection.adapters.register_dumper(str, _TextDumper)
        connection.adapters.register_loader("numeric", _NumericLoader)

    @event.listens_for(engine, "commit")
    def refuse_silent_rollback(connection: Connection) -> None:
        driver: Any = connection.connection.driver_connection
        if driver.info.transaction_status == TransactionStatus.INERROR:
            driver.rollback()
            raise InternalError("COMMIT", None, psycopg.InternalError("a statement failed, so nothing was stored"))

    return engine


def lock_key(connection: Connection, name: str) -> int:
    """The number of an advisory lock. Sites in different schemas of one database share none."""
    digest = hashlib.sha256(f"spanwatch\0{connection.info['schema']}\0{name}".encode(errors="replace")).digest()
    return int.from_bytes(digest[:8], "big", signed=True)


def lock_for_writing(connection: Connection, bridge_id: str | None) -> None:
    """Waits to be the only writer of the site or of a bridge: what it reads stays true, and ids commit in order."""
    locks, keys = "pg_advisory_xact_lock(%s)", [lock_key(connection, "writing")]
    if bridge_id is not None:
        locks = f"pg_advisory_xact_lock_shared(%s), {locks}"
        keys.append(lock_key(connection, f"writing {bridge_id}"))
    connection.exec_driver_sql(f"SELECT {locks}, {_END_IF_IDLE}", (*keys, f"{SILENCE_S}s"))


def try_lock(connection: Connection, name: str, longest_s: int) -> bool:
    """Takes an advisory lock until the transaction ends, and returns whether it was free."""
    found = connection.exec_driver_sql(
        f"SELECT pg_try_advisory_xact_lock(%s), {_END_IF_IDLE}",
        (lock_key(connection, name), f"{longest_s}s"),
    )
    return bool(found.scalar())


def _url(setting: str | Secret) -> URL:
    url = make_url(reveal(setting))
    for password in url.normalized_query.get("password", ()):
        hide(password)
    return url.set(
        drivername="postgresql+psycopg", query={**_CONNECTION_DEFAULTS, **url.query, "client_encoding": "utf8"}
    )


def _check_server(connection: psycopg.Connection[Any]) -> None:
    version, encoding = connection.info.server_version // 10000, connection.info.parameter_status("server_encoding")
    if version < _OLDEST_VERSION:
        fault = f"The server is PostgreSQL {version}. Upgrade it to {_OLDEST_VERSION} or later."
    elif encoding != "UTF8":
        fault = (
            f"The database {connection.info.dbname} has the encoding {encoding}. "
            "Make one with `createdb --encoding UTF8 --template template0`."
        )
    else:
        return
    connection.close()
    raise InputError(fault)


def _strict_json(document: Any) -> str:
    """Writes JSON without NaN and Infinity, which PostgreSQL refuses. 1e999 is read back as infinity."""
    text = json.dumps(document)
    if not any(word in text for word in _AS_STRICT_JSON):
        return text
    return _STRING_OR_NOT_FINITE.sub(lambda found: _AS_STRICT_JSON.get(found[0], found[0]), text)
