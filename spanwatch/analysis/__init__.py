"""Pure functions on arrays and frozen dataclasses: no I/O, no clock, no settings files."""
