"""The figures of each coupling joint."""

from spanwatch.results.joints import JointResult
from spanwatch.results.sections import SectionResult
from spanwatch.service.assess.context import Context
from spanwatch.service.assess.fatigue import assess_fatigue, gauge_signals


def assess_joints(context: Context, sections: dict[str, SectionResult]) -> dict[str, JointResult]:
    return {
        name: JointResult(**dict(assess_fatigue(context, f"joints.{name}", joint, gauge_signals(context, joint))))
        for name, joint in context.bridge.joints.items()
    }
