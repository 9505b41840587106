"""Fatigue damage from gauges, which joints and slabs share."""
