"""Judges the verdict on a coupling joint against simulated bridges whose true damage is known.

The physics shares no code with Spanwatch: only `product` imports it, through the public API. `draws` makes a bridge
and its campaign from a seed, `classes` defines "beyond a limit", "sound" and "well measured", and `scoring` gives
the figures. Run `python -m benchmarks.proving_ground --help`, or call `runner.run` from a test.
"""
