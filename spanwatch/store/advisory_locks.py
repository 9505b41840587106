"""Which service has which bridge. A claim is a lock of one PostgreSQL session, so it ends with its process."""

from collections.abc import Collection

from sqlalchemy import Connection

from spanwatch.store.database import Database
from spanwatch.store.postgres import SILENCE_S, lock_key

_PREFIX = "spanwatch serve "
_SESSION = "SELECT set_config('application_name', %s, false), set_config('idle_session_timeout', %s, false)"
_TAKE = "SELECT key FROM unnest(%s::bigint[]) AS key WHERE pg_try_advisory_lock(key)"
_GIVE_UP = "SELECT pg_advisory_unlock(key) FROM unnest(%s::bigint[]) AS key"
_HOLDERS = """
SELECT classid::bigint << 32 | objid::bigint, application_name FROM pg_locks JOIN pg_stat_activity USING (pid)
WHERE locktype = 'advisory' AND granted AND objsubid = 1 AND datname = current_database()
"""


class AdvisoryLocks:
    """For one thread, which must keep calling: a silent session is ended. After an error, close it and make another."""

    def __init__(self, database: Database, service_name: str) -> None:
        self.held = frozenset[str]()
        self._connection: Connection = database.engine.connect().execution_options(isolation_level="AUTOCOMMIT")
        try:
            self._connection.exec_driver_sql(_SESSION, (_PREFIX + service_name, f"{SILENCE_S}s"))
        except BaseException:
            self.close()
            raise

    def hold(self, bridge_ids: Collection[str]) -> None:
        """Takes those that are free, and gives up all others."""
        if unwanted := self._by_key(self.held.difference(bridge_ids)):
            self._connection.exec_driver_sql(_GIVE_UP, (list(unwanted),))
            self.held = self.held.intersection(bridge_ids)
        if wanted := self._by_key(set(bridge_ids) - self.held):
            taken = self._connection.exec_driver_sql(_TAKE, (list(wanted),)).scalars()
            self.held = self.held.union(wanted[key] for key in taken)

    def holders(self, bridge_ids: Collection[str]) -> dict[str, str]:
        """The name of the service, for those that have one."""
        by_key, locks = self._by_key(bridge_ids), self._connection.exec_driver_sql(_HOLDERS)
        return {by_key[key]: name.removeprefix(_PREFIX) for key, name in locks if key in by_key}

    def close(self) -> None:
        self._connection.invalidate()  # back in the pool, it would keep its locks
        self._connection.close()

    def _by_key(self, bridge_ids: Collection[str]) -> dict[int, str]:
        return {lock_key(self._connection, f"bridge {each}"): each for each in sorted(bridge_ids)}
