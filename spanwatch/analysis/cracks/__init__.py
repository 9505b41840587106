"""Detectors of the crack that announces broken wires: steps, drift and growing traffic movement."""
