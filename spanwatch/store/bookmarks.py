"""How far a source or a job has come. Move a bookmark in the transaction that stores what it passes."""

from typing import Any

from sqlalchemy import Connection, select

from spanwatch.store.schema import bookmarks


def read_bookmarks(connection: Connection, bridge_id: str, owner: str) -> dict[str, dict[str, Any]]:
    column = bookmarks.c
    query = select(column.name, column.position).where(column.bridge == bridge_id, column.owner == owner)
    return {name: position for name, position in connection.execute(query)}  # noqa: C416


def set_bookmark(connection: Connection, bridge_id: str, owner: str, name: str, position: dict[str, Any]) -> None:
    drop_bookmark(connection, bridge_id, owner, name)
    connection.execute(bookmarks.insert(), {"bridge": bridge_id, "owner": owner, "name": name, "position": position})


def drop_bookmark(connection: Connection, bridge_id: str, owner: str, name: str) -> None:
    column = bookmarks.c
    connection.execute(bookmarks.delete().where(column.bridge == bridge_id, column.owner == owner, column.name == name))
