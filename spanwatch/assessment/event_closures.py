"""Closing and reopening the events of cracks and joints, for the command line and the API alike."""

import time

from spanwatch.assessment.assessor import assess_latest
from spanwatch.config.base import suggest
from spanwatch.config.bridge import Bridge
from spanwatch.core.errors import InputError
from spanwatch.pipeline.site import Site
from spanwatch.results.assessment import Assessment
from spanwatch.results.cracks import Closure, CrackEvent
from spanwatch.results.fatigue import RangeEvent
from spanwatch.store.crack_events import StoredClosure, insert_closure, list_closures, mark_reopened

ALL_EVENTS = "all"
_LONGEST_TEXT = 2000


class UnknownEventError(InputError):
    """No such watched channel or joint, or no such event on it."""


def close_event(site: Site, bridge: Bridge, channel: str, event_id: str, by: str, note: str) -> CrackEvent:
    """Ends the event's alarm. Repeating it changes nothing: the first closure stands."""
    by, note = _signed(by, note)
    event = _find(site, bridge, channel, event_id)
    if event.closed:
        return event
    closure = StoredClosure(event.id, event.kind, event.time, event.size, time.time_ns(), by, note)
    with site.database.writing() as connection:
        seen = (event.id, event.time, event.size)
        earlier = list_closures(connection, bridge.id, channel)
        closure = next((each for each in earlier if (each.event_id, each.event_ns, each.size) == seen), closure)
        if closure not in earlier:
            insert_closure(connection, bridge.id, channel, closure)
    return event.model_copy(update={"closed": Closure(time=closure.closed_ns, by=closure.closed_by, note=closure.note)})


def reopen_event(site: Site, bridge: Bridge, channel: str, event_id: str, by: str, note: str) -> CrackEvent:
    """Makes a closed event an alarm again."""
    by, note = _signed(by, note)
    event = _find(site, bridge, channel, event_id)
    with site.database.writing() as connection:
        mark_reopened(connection, bridge.id, channel, event.id, time.time_ns(), by, note)
    return event.model_copy(update={"closed": None})


def close_range_events(site: Site, bridge: Bridge, joint: str, event_id: str, by: str, note: str) -> list[RangeEvent]:
    """Ends the alarm on one breach of a joint's approval range, or with "all" on every one so far."""
    by, note = _signed(by, note)
    events, closure = _find_ranges(site, bridge, joint, event_id), Closure(time=time.time_ns(), by=by, note=note)
    with site.database.writing() as connection:
        for event in (each for each in events if not each.closed):
            stored = StoredClosure(event.id, "range", event.last, event.size, closure.time, by, note)
            insert_closure(connection, bridge.id, f"joints.{joint}", stored)
    return [event.model_copy(update={"closed": event.closed or closure}) for event in events]


def reopen_range_events(site: Site, bridge: Bridge, joint: str, event_id: str, by: str, note: str) -> list[RangeEvent]:
    """Makes one closed breach of a joint's approval range an alarm again, or with "all" every one."""
    by, note = _signed(by, note)
    events = _find_ranges(site, bridge, joint, event_id)
    with site.database.writing() as connection:
        for event in events:
            mark_reopened(connection, bridge.id, f"joints.{joint}", event.id, time.time_ns(), by, note)
    return [event.model_copy(update={"closed": None}) for event in events]


def range_events_of(found: Assessment, joint: str) -> list[RangeEvent]:
    """Returns the breaches of a joint's approval range, oldest first."""
    if joint not in found.joints:
        raise UnknownEventError(f"Bridge {found.bridge} has no joint {joint!r}; {suggest(joint, found.joints)}")
    return list(found.joints[joint].events)


def _find_ranges(site: Site, bridge: Bridge, joint: str, event_id: str) -> list[RangeEvent]:
    events = range_events_of(assess_latest(site, bridge), joint)
    if not (found := [event for event in events if event_id in (event.id, ALL_EVENTS)]):
        known = f"Its newest are {', '.join(event.id for event in events[-10:])}." if events else "It has none."
        raise UnknownEventError(f"Joint {joint} has no event {event_id!r}. {known}")
    return found


def _signed(by: str, note: str) -> tuple[str, str]:
    if not by.strip() or not note.strip():
        raise InputError("An engineer answers for this: give a name, and a note on what was found.")
    for text in (by, note):
        if len(text) > _LONGEST_TEXT or not "".join(text.split()).isprintable():
            raise InputError(f"Keep the name and the note to {_LONGEST_TEXT} printable characters each.")
    return by.strip(), note.strip()


def _find(site: Site, bridge: Bridge, channel: str, event_id: str) -> CrackEvent:
    if channel not in bridge.cracks:
        raise UnknownEventError(
            f"Bridge {bridge.id} has no [cracks] table for {channel!r}; {suggest(channel, bridge.cracks)}"
        )
    events = {event.id: event for event in assess_latest(site, bridge).cracks[channel].events}
    if event_id not in events:
        known = f"Its events are {', '.join(events)}." if events else "It has none."
        raise UnknownEventError(f"Channel {channel} has no event {event_id!r}. {known}")
    return events[event_id]
