"""Puts the assessment together."""

from spanwatch.config.bridge import Bridge
from spanwatch.results.assessment import Assessment
from spanwatch.results.base import worst
from spanwatch.service.alerts.standing import with_alerts
from spanwatch.service.assess.channels import assess_channels, excluded_periods
from spanwatch.service.assess.context import Context, open_context
from spanwatch.service.assess.joints import assess_joints
from spanwatch.service.assess.sections import assess_sections
from spanwatch.service.assess.sources import report_sources
from spanwatch.service.assess.storage import report_damaged_files
from spanwatch.service.reduce.reducer import reduce_bridge
from spanwatch.service.site import Progress, Site, no_progress
from spanwatch.store.wire_breaks import list_wire_breaks


def assess(site: Site, bridge: Bridge, as_of_ns: int | None = None, progress: Progress = no_progress) -> Assessment:
    """Reduces what is dirty, then assesses as of the time given, else the last sample, else now."""
    reduce_bridge(site, bridge, progress)
    with open_context(site, bridge, as_of_ns) as context:
        return build_assessment(context)


def build_assessment(context: Context) -> Assessment:
    """Once per context. Changes no state but the cache."""
    channels, sections = assess_channels(context), assess_sections(context)
    joints = assess_joints(context, sections)
    # Most bridges have only some of these parts, and importing one takes longer than assessing it.
    slabs, girders, cracks, checks = {}, {}, {}, {}
    if context.bridge.slabs:
        from spanwatch.service.assess.slabs import assess_slabs

        slabs = assess_slabs(context)
    if context.bridge.girders or list_wire_breaks(context.history.connection, context.bridge.id):
        from spanwatch.service.assess.girders import assess_girders

        girders = assess_girders(context, sections)
    if context.bridge.cracks:
        from spanwatch.service.assess.cracks import assess_cracks

        cracks = assess_cracks(context, girders)
    if context.bridge.checks:
        from spanwatch.service.assess.checks import assess_checks

        checks = assess_checks(context, joints, girders, cracks)
    report_sources(context)
    report_damaged_files(context)
    figures = Assessment(
        bridge=context.bridge.id,
        name=context.bridge.name or context.bridge.id,
        simulated=context.bridge.simulated,
        as_of=context.as_of_ns,
        status=worst(condition.status for condition in context.conditions),
        channels=channels,
        exclusions=excluded_periods(context),
        sections=sections,
        joints=joints,
        slabs=slabs,
        girders=girders,
        cracks=cracks,
        checks=checks,
        conditions=context.conditions,
        alerts=[],
    )
    return with_alerts(context, figures)
