"""Notifications that wait for delivery. They are added in the transaction that gives cause for them."""

from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection, func, select

from spanwatch.store.schema import outbox

# Order is kept within a lane. Files have their own, so that an attachment that is refused holds up no alert.
Lane = Literal["alerts", "files"]


@dataclass(frozen=True)
class TargetHealth:
    name: str
    pending: int = 0
    oldest_ns: int | None = None
    last_error: str | None = None  # of a message that still waits


def enqueue(connection: Connection, target: str, lane: Lane, letter: dict[str, Any], now_ns: int) -> None:
    connection.execute(outbox.insert().values(target=target, lane=lane, created_ns=now_ns, letter=letter, attempts=0))


def next_notification(connection: Connection, target: str, lane: Lane) -> tuple[int, dict[str, Any]] | None:
    query = select(outbox.c.id, outbox.c.letter).where(outbox.c.target == target, outbox.c.lane == lane)
    row = connection.execute(query.order_by(outbox.c.id).limit(1)).first()
    return None if row is None else (row.id, row.letter)


def mark_delivered(connection: Connection, entry_id: int) -> None:
    connection.execute(outbox.delete().where(outbox.c.id == entry_id))


def mark_failed(connection: Connection, entry_id: int, error: str) -> None:
    failed = outbox.update().where(outbox.c.id == entry_id)
    connection.execute(failed.values(attempts=outbox.c.attempts + 1, last_error=error))


def discard(connection: Connection, target: str) -> int:
    return connection.execute(outbox.delete().where(outbox.c.target == target)).rowcount


def backlog(connection: Connection) -> dict[str, TargetHealth]:
    """Returns the health of each target for which something waits."""
    columns = outbox.c.target, func.count(), func.min(outbox.c.created_ns), func.max(outbox.c.last_error)
    return {row[0]: TargetHealth(*row) for row in connection.execute(select(*columns).group_by(outbox.c.target))}
