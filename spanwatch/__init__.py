"""Fatigue and stress-corrosion monitoring for ageing prestressed bridges."""

__version__ = "0.2.0"
