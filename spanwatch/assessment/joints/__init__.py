"""Coupling joints: the recalculation, its calibration by monitoring, and the conditions on both."""
