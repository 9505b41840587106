"""Leads from an alert or a figure to the part it is about, and to the samples behind it."""

from dataclasses import dataclass, field

from spanwatch.core.arrays import HOUR_NS, WINDOW_NS
from spanwatch.core.part_kinds import READING_ORDER
from spanwatch.results.assessment import Assessment
from spanwatch.results.cracks import CrackEvent
from spanwatch.service.web.dashboard.links import readings_link


@dataclass(frozen=True)
class Evidence:
    subject: str | None = None
    samples: dict[str, str] = field(default_factory=dict)  # addresses by channel
    event: CrackEvent | None = None


def evidence_for(assessment: Assessment | None, rule: str | None, time_ns: int) -> Evidence:
    if assessment is None:
        return Evidence()
    path = next((each.subject for each in assessment.conditions if each.rule == rule), "")
    # Ids may hold dots, so the longest that fits is meant.
    subject = max(
        (each for each in assessment.by_subject(READING_ORDER) if f"{path}.".startswith(f"{each}.")),
        key=len,
        default=None,
    )
    kind, _, name = (subject or "").partition(".")
    if kind == "cracks":
        for event in assessment.cracks[name].events:
            if rule == f"{subject}.{event.id}":
                return Evidence(subject, {name: event_link(assessment.bridge, name, event)}, event)
    elif (detail := assessment.fatigue_details().get(subject or "")) and path.endswith(".peak_range_mpa"):
        gauges = detail.gauges
        named = [each for each in gauges if path == f"{subject}.gauges.{each}.peak_range_mpa"]
        return Evidence(subject, {each: peak_link(assessment.bridge, each, time_ns) for each in named or gauges})
    elif kind == "channels":
        return Evidence(subject, {name: peak_link(assessment.bridge, name, time_ns)})
    return Evidence(subject)


def peak_link(bridge_id: str, channel: str, time_ns: int) -> str:
    """The ten-minute window that holds this time, which is drawn from raw samples."""
    start_ns = time_ns - time_ns % WINDOW_NS
    return readings_link(bridge_id, channel, (start_ns, start_ns + WINDOW_NS))


def event_link(bridge_id: str, channel: str, event: CrackEvent) -> str:
    """Links to an event's readings, with enough on either side to see the level before and after."""
    margin_ns = max(HOUR_NS, event.time - event.evidence.earliest)
    return readings_link(bridge_id, channel, (event.evidence.earliest - margin_ns, event.time + margin_ns))
