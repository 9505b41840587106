"""A coupling joint's figures."""

from spanwatch.results.fatigue import FatigueResult


class JointResult(FatigueResult):
    """Damage from the joint's gauges."""
