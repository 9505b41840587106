"""Closures of crack events. The events themselves are derived from the data; reopened closures stay on record."""

from dataclasses import asdict, dataclass, fields

from sqlalchemy import Connection, select

from spanwatch.store.schema import crack_closures

_column = crack_closures.c


@dataclass(frozen=True)
class StoredClosure:
    """Holds the event as the engineer saw it, so that it can be known again after late data has moved it."""

    event_id: str
    kind: str
    event_ns: int
    size: float
    closed_ns: int
    closed_by: str
    note: str


def list_closures(connection: Connection, bridge_id: str, channel: str) -> list[StoredClosure]:
    """Returns the closures in force, oldest first."""
    query = select(*(_column[field.name] for field in fields(StoredClosure))).order_by(_column.id)
    query = query.filter_by(bridge=bridge_id, channel=channel, reopened_ns=None)
    return [StoredClosure(*row) for row in connection.execute(query)]


def insert_closure(connection: Connection, bridge_id: str, channel: str, closure: StoredClosure) -> None:
    connection.execute(crack_closures.insert().values(bridge=bridge_id, channel=channel, **asdict(closure)))


def mark_reopened(
    connection: Connection, bridge_id: str, channel: str, event_id: str, now_ns: int, by: str, note: str
) -> None:
    update = crack_closures.update().filter_by(bridge=bridge_id, channel=channel, event_id=event_id, reopened_ns=None)
    connection.execute(update.values(reopened_ns=now_ns, reopened_by=by, reopened_note=note))
