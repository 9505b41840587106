"""Assigns bridges to services by advisory locks. Each belongs to a PostgreSQL session, and ends with its process."""

from collections.abc import Collection

from sqlalchemy import Connection

from spanwatch.store.database import Database
from spanwatch.store.postgres import SILENCE_S, lock_key

_PREFIX = "spanwatch serve "
_SESSION = "SELECT set_config('application_name', %s, false), set_config('idle_session_timeout', %s, false)"
_ACQUIRE = "SELECT key FROM unnest(%s::bigint[]) AS key WHERE pg_try_advisory_lock(key)"
_RELEASE = "SELECT pg_advisory_unlock(key) FROM unnest(%s::bigint[]) AS key"
_HOLDERS = """
SELECT classid::bigint << 32 | objid::bigint, application_name FROM pg_locks JOIN pg_stat_activity USING (pid)
WHERE locktype = 'advisory' AND granted AND objsubid = 1 AND datname = current_database()
"""


class AdvisoryLocks:
    """Holds one service's locks. Use it from one thread, and keep calling: the server ends a silent session.

    After an error, close it and make another.
    """

    def __init__(self, database: Database, service_name: str) -> None:
        self.held = frozenset[str]()
        self._connection: Connection = database.engine.connect().execution_options(isolation_level="AUTOCOMMIT")
        try:
            self._connection.exec_driver_sql(_SESSION, (_PREFIX + service_name, f"{SILENCE_S}s"))
        except BaseException:
            self.close()
            raise

    def hold(self, bridge_ids: Collection[str]) -> None:
        """Locks those of these bridges that are free, and releases all others."""
        if unwanted := self._by_key(self.held.difference(bridge_ids)):
            self._connection.exec_driver_sql(_RELEASE, (list(unwanted),))
            self.held = self.held.intersection(bridge_ids)
        if wanted := self._by_key(set(bridge_ids) - self.held):
            taken = self._connection.exec_driver_sql(_ACQUIRE, (list(wanted),)).scalars()
            self.held = self.held.union(wanted[key] for key in taken)

    def holders(self, bridge_ids: Collection[str]) -> dict[str, str]:
        """Returns the name of the service that holds each of these bridges, where one does."""
        by_key, locks = self._by_key(bridge_ids), self._connection.exec_driver_sql(_HOLDERS)
        return {by_key[key]: name.removeprefix(_PREFIX) for key, name in locks if key in by_key}

    def close(self) -> None:
        self._connection.invalidate()  # back in the pool, it would keep its locks
        self._connection.close()

    def _by_key(self, bridge_ids: Collection[str]) -> dict[int, str]:
        return {lock_key(self._connection, f"bridge {each}"): each for each in sorted(bridge_ids)}
