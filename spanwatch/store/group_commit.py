"""Deliveries that wait for the database at the same time share one transaction, and so one wait for the disk."""

import threading
from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import Future

from sqlalchemy import Connection

from spanwatch.store.database import Database
from spanwatch.store.dirty import mark_all_dirty
from spanwatch.store.segments import Segment, add_segments


def commit_segments(connection: Connection, by_bridge: Mapping[str, Sequence[Segment]]) -> None:
    """Lists the segments and marks their windows dirty, in the caller's transaction."""
    add_segments(connection, by_bridge)
    mark_all_dirty(
        connection, {name: [each.extent() for each in own if not each.misdated] for name, own in by_bridge.items()}
    )


class GroupCommit:
    """Commits deliveries from any thread. Whoever comes first writes for all who are waiting by then."""

    def __init__(self, database: Database) -> None:
        self._database, self._leading = database, threading.Lock()
        self._waiting: deque[tuple[str, Sequence[Segment], Future[None]]] = deque()

    def commit(self, bridge_id: str, written: Sequence[Segment]) -> None:
        """Lists the segments, and returns once they are durable."""
        outcome: Future[None] = Future()
        self._waiting.append((bridge_id, written, outcome))
        with self._leading:
            if not outcome.done():
                self._write_all()
        outcome.result()

    def _write_all(self) -> None:
        by_bridge: dict[str, list[Segment]] = {}
        outcomes: list[Future[None]] = []

        def take_waiting() -> None:
            for bridge_id, written, outcome in [self._waiting.popleft() for _ in range(len(self._waiting))]:
                by_bridge.setdefault(bridge_id, []).extend(written)
                outcomes.append(outcome)

        take_waiting()
        try:
            with self._database.writing() as connection:
                take_waiting()
                commit_segments(connection, by_bridge)
        except BaseException as error:
            for outcome in outcomes:
                outcome.set_exception(error)
        else:
            for outcome in outcomes:
                outcome.set_result(None)
