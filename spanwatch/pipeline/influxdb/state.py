"""What is remembered of an InfluxDB source besides its ledger: how far it has been gone through, and its faults."""

import hashlib
import json
from dataclasses import asdict, dataclass
from typing import Literal

from sqlalchemy import Connection

from spanwatch.config.bridge import Bridge
from spanwatch.store.bookmarks import drop_bookmark, read_bookmarks, set_bookmark
from spanwatch.store.database import Database

# Which question the server failed to answer.
Step = Literal["count", "read"]

_OWNER = "influxdb"


@dataclass(frozen=True)
class Position:
    """All that the source had before `done_ns` is in the ledger, and either reduced or marked dirty."""

    mapping: str
    done_ns: int
    is_behind: bool = True


def read_position(connection: Connection, bridge: Bridge, source: str) -> Position:
    """Returns a source's bookmark. It is back at the start when the address, start or mapping has changed."""
    return stored_position(connection, bridge, source) or Position(
        _mapping(bridge, source), bridge.influxdb[source].start
    )


def stored_position(connection: Connection, bridge: Bridge, source: str) -> Position | None:
    """Returns a source's bookmark if it was last surveyed with these settings."""
    stored = read_bookmarks(connection, bridge.id, _OWNER).get(source)
    return Position(**stored) if stored and stored["mapping"] == _mapping(bridge, source) else None


def write_position(connection: Connection, bridge_id: str, source: str, position: Position) -> None:
    set_bookmark(connection, bridge_id, _OWNER, source, asdict(position))


def read_fault(connection: Connection, bridge_id: str, source: str, step: Step) -> str | None:
    return read_bookmarks(connection, bridge_id, f"{_OWNER}.{step}").get(source, {}).get("cause")


def record_fault(database: Database, bridge_id: str, source: str, step: Step, cause: str | None) -> bool:
    """Records a source's fault, or with None clears it. Returns whether that changed anything."""
    with database.reading() as connection:
        if read_fault(connection, bridge_id, source, step) == cause:
            return False
    with database.writing() as connection:
        if cause is None:
            drop_bookmark(connection, bridge_id, f"{_OWNER}.{step}", source)
        else:
            set_bookmark(connection, bridge_id, f"{_OWNER}.{step}", source, {"cause": cause})
    return True


def _mapping(bridge: Bridge, source: str) -> str:
    settings = bridge.influxdb[source]
    selectors = {channel: vars(each) for channel, each in settings.selectors(bridge.channels).items()}
    return hashlib.sha256(json.dumps([settings.url, settings.start, selectors], sort_keys=True).encode()).hexdigest()
