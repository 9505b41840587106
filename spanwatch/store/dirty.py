"""What is still to be reduced, and the settings that each channel's summaries were made with."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import Connection, select

from spanwatch.store.batches import Extent
from spanwatch.store.schema import dirty_spans, reductions
from spanwatch.store.statements import portions, replace_rows

_MARK = dirty_spans.insert().inline()


@dataclass(frozen=True)
class Reduction:
    settings: dict[str, Any]
    breaks_ns: list[int]


def mark_dirty(connection: Connection, bridge_id: str, extents: Sequence[Extent]) -> None:
    mark_all_dirty(connection, {bridge_id: extents})


def mark_all_dirty(connection: Connection, by_bridge: Mapping[str, Sequence[Extent]]) -> None:
    if rows := [{"bridge": bridge_id, **vars(extent)} for bridge_id, own in by_bridge.items() for extent in own]:
        connection.execute(_MARK, rows)


def dirty_extents(connection: Connection, bridge_id: str) -> dict[int, Extent]:
    """Returns what is still to be reduced, by the id of its mark, oldest first."""
    rows = connection.execute(select(dirty_spans).where(dirty_spans.c.bridge == bridge_id).order_by(dirty_spans.c.id))
    return {row.id: Extent(row.start_ns, row.end_ns, row.rows, tuple(row.channels)) for row in rows}


def mark_clean(connection: Connection, ids: Sequence[int]) -> None:
    for some in portions(ids):
        connection.execute(dirty_spans.delete().where(dirty_spans.c.id.in_(some)))


def recorded_reductions(connection: Connection, bridge_id: str) -> dict[str, Reduction]:
    rows = connection.execute(select(reductions).where(reductions.c.bridge == bridge_id))
    return {row.channel: Reduction(row.settings, row.breaks_ns) for row in rows}


def record_reductions(connection: Connection, bridge_id: str, by_channel: dict[str, Reduction]) -> None:
    rows = [{"channel": channel, **asdict(each)} for channel, each in by_channel.items()]
    replace_rows(connection, reductions, {"bridge": bridge_id}, rows)
