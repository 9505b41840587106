"""Takes a period out of the assessment, and puts it back. The samples stay."""

import time
from collections.abc import Sequence

from spanwatch.config.base import suggest
from spanwatch.config.bridge import Bridge
from spanwatch.core.arrays import Span
from spanwatch.core.errors import InputError
from spanwatch.pipeline.reduce.reducer import affected_extents
from spanwatch.pipeline.site import Site
from spanwatch.store.dirty import mark_dirty
from spanwatch.store.exclusions import Exclusion, add_exclusion, list_exclusions, withdraw_exclusion


def exclude(site: Site, bridge: Bridge, channels: Sequence[str], span: Span, reason: str) -> Exclusion:
    """Takes a span of these channels out of the assessment. No channels means all, including any added later."""
    for channel in channels:
        if channel not in bridge.channels:
            raise InputError(f"Bridge {bridge.id} has no channel {channel!r}; {suggest(channel, bridge.channels)}")
    if not reason.strip():
        raise InputError("An exclusion needs a reason, which reports show. Give one with --reason.")
    affected = affected_extents(site, bridge, channels or list(bridge.channels), span)
    with site.database.writing() as connection:
        mark_dirty(connection, bridge.id, affected)
        return add_exclusion(connection, bridge.id, list(channels), span, reason.strip(), time.time_ns())


def undo_exclusion(site: Site, bridge: Bridge, exclusion_id: int) -> None:
    with site.database.reading() as connection:
        in_force = {each.id: each for each in list_exclusions(connection, bridge.id) if each.withdrawn_ns is None}
    if (exclusion := in_force.get(exclusion_id)) is None:
        raise InputError(
            f"Bridge {bridge.id} has no exclusion {exclusion_id} in force. See `spanwatch exclude list {bridge.id}`."
        )
    channels, span = exclusion.channels or list(bridge.channels), (exclusion.start_ns, exclusion.end_ns)
    affected = affected_extents(site, bridge, channels, span)
    with site.database.writing() as connection:
        mark_dirty(connection, bridge.id, affected)
        withdraw_exclusion(connection, exclusion_id, time.time_ns())
