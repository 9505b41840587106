"""The evidence that a bridge file can never meet, however long it is measured. It helps to plan a campaign."""

from collections.abc import Iterator
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory

from spanwatch.assessment.assessor import build_assessment
from spanwatch.assessment.context import open_context
from spanwatch.assessment.grounds import evidence
from spanwatch.assessment.joints.credit import heavy_lorries
from spanwatch.assessment.temperature.site_model import top_thermometers
from spanwatch.config.bridge import Bridge
from spanwatch.config.joints.assumptions import in_force_until
from spanwatch.config.site import SiteSettings
from spanwatch.config.temperature import Section
from spanwatch.core.text import Text
from spanwatch.pipeline.site import Site
from spanwatch.results.assessment import Assessment
from spanwatch.results.verdict import EvidenceItem

# No sample has a say in these, so an assessment without any shows them as they will stay.
_SETTLED_BY_THE_FILE = ("checks", "prior_damage", "scale", "use_calibration", "use_measured_rate")


def unreachable_evidence(bridge: Bridge) -> dict[str, list[EvidenceItem]]:
    """Returns the evidence that only a change of the bridge file can meet, by part. It reads no stored data."""
    found = _assessed_without_data(bridge)
    unmet = {
        subject: [item for item in verdict.evidence if item.name in _SETTLED_BY_THE_FILE and not item.met]
        for subject, verdict in found.verdicts().items()
    }
    for name in bridge.joints:
        unmet[f"joints.{name}"] += _beyond_the_sensors(bridge, found, name)
    return {subject: items for subject, items in unmet.items() if items}


def _assessed_without_data(bridge: Bridge) -> Assessment:
    with TemporaryDirectory() as scratch:
        (Path(scratch) / "bridges").mkdir()
        offline = bridge.model_copy(update={"influxdb": {}})
        with Site(scratch, SiteSettings()) as site, open_context(site, offline) as context:
            return build_assessment(context)


def _beyond_the_sensors(bridge: Bridge, found: Assessment, name: str) -> Iterator[EvidenceItem]:
    """Yields the evidence for credit that a joint's sensors cannot give, even if all of them work."""
    joint, result = bridge.joints[name], found.joints[name]
    section = bridge.sections.get(joint.section or "")
    baselines = in_force_until(joint.baseline, section, found.as_of)
    if not baselines:
        return  # there is no calculated figure to displace
    if joint.use_calibration and result.opening.gauge is None and result.opening.origin == "gauges":
        yield evidence("opening", False, result.opening.reason)
    if not joint.gauges:
        return
    if section is None or not top_thermometers(section):
        reason = Text(
            "The joint has no `section` with a thermometer in the top {share:.0%} of its depth.",
            "Die Koppelfuge hat keine `section` mit einem Fühler in den oberen {share:.0%} der Höhe.",
            share=(section or Section()).top_thermometer_within,
        )
        yield evidence("thermometers", False, reason)
    if len(joint.gauges) < 2:
        yield evidence(
            "gauges", False, Text("The joint has one gauge only.", "Die Koppelfuge hat nur eine Messstelle.")
        )
    gauges = {channel: joint.calibration_at(channel, found.as_of) for channel in joint.gauges}
    if not (lorries := heavy_lorries(dict.fromkeys(gauges, inf), gauges, joint, baselines[-1])).met:
        yield lorries
