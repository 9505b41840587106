"""Fatigue of the bars in deck slabs."""
