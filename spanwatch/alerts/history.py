"""Reads the history of alerts."""

from collections.abc import Iterator

from spanwatch.core.arrays import ALL_TIME, Span
from spanwatch.pipeline.site import Site
from spanwatch.results.alerts import AlertEvent
from spanwatch.store.alerts import read_events

HISTORY_COLUMNS = ("recorded", "rule", "kind", "state", "severity", "time", "value", "limit", "message", "by", "note")


def alert_history(
    site: Site, bridge_id: str | None, span: Span = ALL_TIME, rule: str | None = None, newest: int | None = None
) -> list[AlertEvent]:
    """Returns the events recorded in the span, oldest first. Without a bridge: those of all, and of the service."""
    with site.database.reading() as connection:
        return read_events(connection, bridge_id, span, rule, newest)


def history_rows(site: Site, bridge_id: str, span: Span = ALL_TIME) -> Iterator[tuple[str | float | None, ...]]:
    """Yields the events as rows under `HISTORY_COLUMNS`. `rule`, `message`, `by` and `note` hold users' text."""
    for event in alert_history(site, bridge_id, span):
        fields = event.model_dump(mode="json")
        yield tuple(fields[name] for name in HISTORY_COLUMNS)
