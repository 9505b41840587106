"""How far a source or a job has come. Move a bookmark in the transaction that stores what it passes."""

from typing import Any

from sqlalchemy import Connection, select

from spanwatch.store.schema import bookmarks
from spanwatch.store.statements import replace_rows


def read_bookmarks(connection: Connection, bridge_id: str, owner: str) -> dict[str, dict[str, Any]]:
    rows = connection.execute(select(bookmarks).filter_by(bridge=bridge_id, owner=owner))
    return {row.name: row.position for row in rows}


def set_bookmark(connection: Connection, bridge_id: str, owner: str, name: str, position: dict[str, Any]) -> None:
    replace_rows(connection, bookmarks, {"bridge": bridge_id, "owner": owner, "name": name}, [{"position": position}])


def drop_bookmark(connection: Connection, bridge_id: str, owner: str, name: str) -> None:
    connection.execute(bookmarks.delete().filter_by(bridge=bridge_id, owner=owner, name=name))
