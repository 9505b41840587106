"""SQL that several tables need."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from sqlalchemy import Connection, Table

Item = TypeVar("Item")

_PARAMETERS_PER_STATEMENT = 500


def replace_rows(connection: Connection, table: Table, key: dict[str, Any], rows: Sequence[Mapping[str, Any]]) -> None:
    """Makes `rows` the only ones that have the values in `key`."""
    connection.execute(table.delete().filter_by(**key))
    if rows:
        connection.execute(table.insert(), [{**key, **row} for row in rows])


def portions(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    """Cuts a list into parts that are short enough for an IN clause."""
    return (items[at : at + _PARAMETERS_PER_STATEMENT] for at in range(0, len(items), _PARAMETERS_PER_STATEMENT))
