"""Detectors of the crack that announces broken wires: steps, drift and growing traffic movement.

All are Spanwatch's own methods. A *level* is a window's median, in the channel's unit. A *jump* is a candidate change
point of the level, and a *step* is a jump that lasts. A *scatter* is a robust standard deviation on an unchanged
structure, and constants named `SIGMAS` are multiples of one.
"""
