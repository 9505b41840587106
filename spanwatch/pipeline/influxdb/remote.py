"""One configured InfluxDB, and what this process has learnt about its health."""

import threading
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from spanwatch.config.influxdb import InfluxSource, Selector

if TYPE_CHECKING:
    from spanwatch.core.arrays import Span
    from spanwatch.ingest.influxdb.client import Client
    from spanwatch.ingest.influxdb.queries import Chunk

Query = Callable[["Client", Mapping[str, Selector], "Span"], list["Chunk"]]

# Longer than the service's longest pause between polls, so that only polls wait for a server that is down.
_BACK_OFF_S = 120


@dataclass(frozen=True)
class News:
    """A server's health as one process has seen it, for another on the same host. Times are monotonic."""

    outage: tuple[str, float] | None
    answered_s: float
    resumed_s: float


class Remote:
    """Queries one InfluxDB and tracks its outages. Thread-safe. `count` and `read` raise `InfluxError`."""

    def __init__(self, settings: InfluxSource, selectors: dict[str, Selector]) -> None:
        self.settings, self.selectors = settings, selectors
        self._lock = threading.Lock()
        self._client: Client | None = None
        self._outage: tuple[str, float] | None = None  # its cause, and when it was last met
        self._answered_s = self._resumed_s = float("-inf")
        self._postponed: dict[int, float] = {}  # by dirty mark: until when

    def count(self, selectors: Mapping[str, Selector], span: "Span") -> list["Chunk"]:
        """Counts and sums the points of each window. It asks even in an outage, and so finds out when that ends."""
        from spanwatch.ingest.influxdb.queries import count_points

        chunks = self._query(count_points, selectors, span)
        if selectors:
            self._answered_s = time.monotonic()
            if self._outage:
                self.resume()
        return chunks

    def read(self, channels: Collection[str], span: "Span") -> list["Chunk"]:
        from spanwatch.ingest.influxdb.client import InfluxError
        from spanwatch.ingest.influxdb.queries import read_points

        if (outage := self._outage) and time.monotonic() < outage[1] + _BACK_OFF_S:
            raise InfluxError(outage[0])
        return self._query(read_points, {channel: self.selectors[channel] for channel in channels}, span)

    def postpone(self, marks: Collection[int], seconds: float) -> None:
        """Puts off the next attempt at these dirty marks, which could not be read."""
        self._postponed = self._still_postponed() | dict.fromkeys(marks, time.monotonic() + seconds)

    def resume(self) -> None:
        self._outage, self._postponed, self._resumed_s = None, {}, time.monotonic()

    def news(self) -> News:
        return News(self._outage, self._answered_s, self._resumed_s)

    def learn(self, news: News) -> None:
        """Takes over the health that the polling process has seen. The process that reads samples does not poll."""
        own = self._outage
        if news.resumed_s > self._resumed_s or (own and news.answered_s > own[1]):
            self._outage, self._postponed, self._resumed_s = None, {}, max(self._resumed_s, news.resumed_s)
        if news.outage and news.outage[1] > self._resumed_s:
            self._outage = news.outage

    def postponed(self) -> set[int]:
        return set(self._still_postponed())

    def close(self) -> None:
        with self._lock:
            client, self._client = self._client, None
        if client:
            client.close()

    def _still_postponed(self) -> dict[int, float]:
        now_s = time.monotonic()
        return {mark: until_s for mark, until_s in self._postponed.items() if until_s > now_s}

    def _query(self, query: Query, selectors: Mapping[str, Selector], span: "Span") -> list["Chunk"]:
        from spanwatch.ingest.influxdb.client import Client, InfluxError

        if not selectors or (span := (max(span[0], self.settings.start), span[1]))[0] >= span[1]:
            return []
        with self._lock:
            client = self._client = self._client or Client(self.settings)
        try:
            return query(client, selectors, span)
        except InfluxError as error:
            if error.is_outage:
                self._outage = str(error), time.monotonic()
            raise
