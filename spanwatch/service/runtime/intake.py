"""The way in for all samples while the service runs: made durable, counted, and passed on for assessment."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from spanwatch.config.bridge import Bridge
from spanwatch.core.text import Text
from spanwatch.ingest.line_protocol.parser import Series
from spanwatch.pipeline.delivery import Receipt, deliver
from spanwatch.service.runtime.health import UnknownField
from spanwatch.service.runtime.peaks import Extremes, extremes_of, widen
from spanwatch.service.runtime.streams import check_stamps, sort_series
from spanwatch.store.batches import Batch

if TYPE_CHECKING:
    from spanwatch.service.runtime.service import Service

_log = logging.getLogger(__name__)
_MOST_UNKNOWN_FIELDS = 100  # listed per bridge; the metric counts all
_LONGEST_FIELD = 200
_MIXED = "mixed_sensors"


class Intake:
    """Safe for any thread. `source` is the name that logs and metrics show."""

    def __init__(self, service: "Service") -> None:
        self._service = service
        self._lock = threading.Lock()
        self._unknown: dict[str, dict[str, UnknownField]] = defaultdict(dict)
        self._sensors: dict[str, dict[str, tuple[str, str]]] = defaultdict(dict)  # the last, and the one before it

    def write_series(self, bridge: Bridge, series: Sequence[Series], source: str) -> Receipt:
        """Returns once the samples are durable. `InputError` means that nothing was stored, nor ever will be."""
        return self.deliver(bridge, self.batches_of(bridge, series, source), source)

    def batches_of(self, bridge: Bridge, series: Sequence[Series], source: str) -> list[Batch]:
        """The first half of `write_series`, for judging messages one by one and storing them together."""
        found = sort_series(bridge, series)
        check_stamps(found.batches, time.time_ns(), self._service.clocks.most_ahead_ns())
        self.count_unknown(bridge.id, found.unknown, source)
        self._check_for_turns(bridge.id, found.sensors)
        return found.batches

    def deliver(
        self,
        bridge: Bridge,
        batches: Iterable[Batch],
        source: str,
        *,
        where: str | None = None,
        along_with: Callable[[Connection], None] | None = None,
    ) -> Receipt:
        """As `delivery.deliver`. Messages begin with `where`, else with the source."""
        extremes: dict[str, Extremes] = {}
        watched = _noting_extremes(bridge, batches, extremes)
        receipt = deliver(
            self._service.site,
            bridge,
            watched,
            where or source,
            along_with=along_with,
            live=True,
            interleaving=partial(self._service.clocks.interleaving, bridge),
        )
        self.log_warnings(bridge, receipt.warnings, source)
        if receipt.samples:
            self._service.metrics.samples.labels(bridge.id, source).inc(receipt.samples.total())
            self._service.assessments.note_samples(bridge.id, extremes)
        return receipt

    def log_warnings(self, bridge: Bridge, warnings: Iterable[str], source: str) -> None:
        for warning in warnings:
            _log.warning("%s", warning, extra={"bridge": bridge.id, "source": source})

    def note_in_place(self, bridge: Bridge, batches: Iterable[Batch] = ()) -> None:
        """For samples that stay where they are: call it once their spans are marked dirty, with any at hand."""
        extremes: dict[str, Extremes] = {}
        for _ in _noting_extremes(bridge, batches, extremes):
            pass
        self._service.assessments.note_samples(bridge.id, extremes)

    def count_unknown(self, bridge_id: str, values_by_field: dict[str, int], source: str) -> None:
        if not values_by_field:
            return
        self._service.metrics.unknown_values.labels(bridge_id).inc(sum(values_by_field.values()))
        now_ns = time.time_ns()
        with self._lock:
            listed = self._unknown[bridge_id]
            for name, count in values_by_field.items():
                known = listed.get(name := name[:_LONGEST_FIELD])
                if not known and len(listed) >= _MOST_UNKNOWN_FIELDS:
                    continue
                values = count + (known.values if known else 0)
                listed[name] = UnknownField(bridge=bridge_id, field=name, source=source, values=values, last=now_ns)
                if not known:
                    _log.warning("No channel has the field %r: it is dropped", name, extra={"bridge": bridge_id})

    def unknown_fields(self) -> list[UnknownField]:
        with self._lock:
            return [each for listed in self._unknown.values() for each in listed.values()]

    def start_afresh(self, bridge_id: str) -> None:
        """After a change of the bridge's file, which may have been the remedy."""
        with self._lock:
            self._unknown.pop(bridge_id, None)
            self._sensors.pop(bridge_id, None)
        self._service.problems.clear(bridge_id, _MIXED)

    def _check_for_turns(self, bridge_id: str, sensors: dict[str, str]) -> None:
        """A sensor may be replaced, but two that take turns give cycles that never happened."""
        known = self._sensors[bridge_id]
        for channel, name in sensors.items():
            last, before = known.setdefault(channel, (name, name))
            if name == last:
                continue
            known[channel] = name, last
            if name == before:
                message = Text(
                    "Different sensors take turns in feeding channel {channel}, so its figures are wrong. Set its "
                    "column to the name of one, and exclude the period.",
                    "Verschiedene Sensoren speisen abwechselnd den Kanal {channel}; seine Werte sind falsch. Als "
                    "Spalte den Namen eines Sensors eintragen und den Zeitraum ausschließen.",
                    channel=channel,
                )
                if not any(each.rule == f"service.{_MIXED}" for each in self._service.problems.conditions(bridge_id)):
                    self._service.problems.report(bridge_id, _MIXED, "warning", message)


def _noting_extremes(bridge: Bridge, batches: Iterable[Batch], extremes: dict[str, Extremes]) -> Iterator[Batch]:
    for batch in batches:
        widen(extremes, extremes_of(bridge, batch))
        yield batch
