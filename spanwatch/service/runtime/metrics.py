"""Prometheus metrics. Each service has a registry of its own."""

import shutil
from collections import Counter as Tally
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.metrics_core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy.exc import SQLAlchemyError

from spanwatch import __version__
from spanwatch.core.arrays import SECOND_NS
from spanwatch.results.assessment import Assessment
from spanwatch.results.base import STATUS_ORDER

if TYPE_CHECKING:
    from spanwatch.service.runtime.service import Service

# Name, labels and help of the gauges that are read off the service's state at each scrape.
_GAUGES = {
    "build_info": (["version"], "Always 1."),
    "bridge_status": (["bridge", "status"], "1 for the bridge's status, 0 for the others."),
    "assessment_timestamp_seconds": (["bridge"], "The time that the latest assessment speaks for."),
    "assessment_backlog_seconds": (["bridge"], "How long the bridge has been waiting for an assessment."),
    "last_sample_timestamp_seconds": (["bridge"], "The newest accepted sample."),
    "channels": (["bridge", "status"], "Channels by status."),
    "alerts_firing": (["bridge", "severity"], "Firing alerts."),
    "damage_ratio": (["bridge", "detail"], "Total fatigue damage; failure is expected at 1. Absent while unknown."),
    "peak_range_pascals": (["bridge", "detail"], "Largest stress range in the newest 24 hours of data."),
    "gradient_kelvin": (["bridge", "section"], "The latest linear temperature difference, top less bottom."),
    "source_up": (["bridge", "source"], "Whether the source works."),
    "service_problem": (["bridge", "rule"], "1 for each fault of the service itself."),
    "notifications_pending": (["target"], "Messages waiting in the outbox."),
    "disk_free_bytes": ([], "Free space where the data is kept."),
}
Sample = tuple[str, Sequence[str], float | None]


class Metrics:
    def __init__(self, service: "Service") -> None:
        self.registry = registry = CollectorRegistry()
        self.samples = Counter("spanwatch_samples", "Samples stored.", ["bridge", "source"], registry=registry)
        self.unknown_values = Counter(
            "spanwatch_unknown_values", "Values dropped for want of a channel.", ["bridge"], registry=registry
        )
        self.inbox_files = Counter(
            "spanwatch_inbox_files", "Inbox files read or rejected.", ["bridge", "outcome"], registry=registry
        )
        self.mqtt_messages = Counter(
            "spanwatch_mqtt_messages",
            "MQTT messages stored or refused.",
            ["bridge", "source", "outcome"],
            registry=registry,
        )
        self.http_requests = Counter(
            "spanwatch_http_requests", "Requests answered.", ["route", "code"], registry=registry
        )
        self.pending_write_bytes = Gauge(
            "spanwatch_pending_write_bytes", "Pushed data that is not yet stored.", registry=registry
        )
        self.assessment_failures = Counter(
            "spanwatch_assessment_failures", "Assessments that failed.", ["bridge"], registry=registry
        )
        self.assessment_seconds = Histogram(
            "spanwatch_assessment_duration_seconds",
            "Time taken to reduce and assess a bridge.",
            buckets=(0.03, 0.1, 0.3, 1, 3, 10, 30, 100),
            registry=registry,
        )
        ProcessCollector(registry=registry)
        ProcessCollector("spanwatch_worker", lambda: service.worker.pid or 0, registry=registry)
        registry.register(_StateCollector(service))


class _StateCollector(Collector):
    def __init__(self, service: "Service") -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        families = {
            name: GaugeMetricFamily(f"spanwatch_{name}", words, labels=labels)
            for name, (labels, words) in _GAUGES.items()
        }
        for name, labels, value in (*self._of_bridges(), *self._of_service()):
            if value is not None:
                families[name].add_metric(labels, float(value))
        yield from families.values()

    def _of_bridges(self) -> Iterator[Sample]:
        waiting_s = self._service.assessments.pacer.waiting_s()
        for bridge_id in self._service.bridges.ids:
            assessment = self._service.assessments.latest(bridge_id)
            for status in STATUS_ORDER:
                yield "bridge_status", [bridge_id, status], status == (assessment.status if assessment else "no_data")
            yield "assessment_backlog_seconds", [bridge_id], waiting_s.get(bridge_id)
            if assessment:
                yield from ((name, [bridge_id, *labels], value) for name, labels, value in _figures(assessment))

    def _of_service(self) -> Iterator[Sample]:
        service = self._service
        yield "build_info", [__version__], 1
        for source in service.sources.health():
            yield from (("source_up", [each, source.name], source.state == "up") for each in source.bridges or [""])
        for bridge_id, condition in service.problems.firing():
            yield "service_problem", [bridge_id or "", condition.rule], 1
        try:
            yield "disk_free_bytes", [], shutil.disk_usage(service.site.data_folder).free
            yield from (("notifications_pending", [each.name], each.pending) for each in service.dispatcher.health())
        except (OSError, SQLAlchemyError):
            return  # the rest is needed most just then


def _figures(assessment: Assessment) -> Iterator[Sample]:
    channels = assessment.channels.values()
    yield "assessment_timestamp_seconds", [], assessment.as_of / SECOND_NS
    yield (
        "last_sample_timestamp_seconds",
        [],
        max((each.last / SECOND_NS for each in channels if each.last), default=None),
    )
    statuses = Tally(each.status for each in channels)
    yield from (("channels", [status], statuses[status]) for status in STATUS_ORDER)
    firing = Tally[str](alert.severity for alert in assessment.alerts if alert.state == "firing")
    yield from (("alerts_firing", [severity], firing[severity]) for severity in STATUS_ORDER[1:])
    for subject, detail in assessment.fatigue_details().items():
        peak_mpa = detail.peak_range_mpa
        yield "damage_ratio", [subject], detail.damage.total
        yield "peak_range_pascals", [subject], None if peak_mpa is None else peak_mpa * 1e6
    for name, section in assessment.sections.items():
        yield "gradient_kelvin", [name], section.delta_t_k.last
