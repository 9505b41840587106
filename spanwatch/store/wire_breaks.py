"""Wire breaks known from acoustic monitoring or inspection. Withdrawn ones stay on record."""

from collections.abc import Mapping

from sqlalchemy import Connection, select

from spanwatch.results.corrosion import WireBreak
from spanwatch.store.schema import wire_breaks

_FIELD_OF_COLUMN = {"time_ns": "time", "recorded_ns": "recorded_at", "withdrawn_ns": "withdrawn_at"}
_COLUMNS = [
    column.label(_FIELD_OF_COLUMN.get(column.name, column.name)) for column in wire_breaks.c if column.name != "bridge"
]


def list_wire_breaks(connection: Connection, bridge_id: str) -> list[WireBreak]:
    """Returns a bridge's wire breaks in order of time, withdrawn ones included."""
    query = select(*_COLUMNS).where(wire_breaks.c.bridge == bridge_id).order_by(wire_breaks.c.time_ns, wire_breaks.c.id)
    return [WireBreak.model_validate(dict(row)) for row in connection.execute(query).mappings()]


def insert_wire_break(connection: Connection, bridge_id: str, columns: Mapping[str, object]) -> WireBreak:
    insert = wire_breaks.insert().values(bridge=bridge_id, **columns).returning(*_COLUMNS)
    return WireBreak.model_validate(dict(connection.execute(insert).mappings().one()))


def mark_withdrawn(connection: Connection, break_id: int, now_ns: int, by: str, reason: str) -> WireBreak:
    update = wire_breaks.update().where(wire_breaks.c.id == break_id)
    update = update.values(withdrawn_ns=now_ns, withdrawn_by=by, withdrawn_reason=reason)
    return WireBreak.model_validate(dict(connection.execute(update.returning(*_COLUMNS)).mappings().one()))
