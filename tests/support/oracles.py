"""Counts and damage by other people's code and by plain arithmetic, to compare ours with."""

from collections import Counter

import numpy as np
import rainflow


def oracle_cycles(values, gate=0.0):
    """{(low, high): count} by the `rainflow` package."""
    signal = [float(value) for value in values if np.isfinite(value)]
    # The package drops the last point of a signal that has only two; repeating it changes no cycle.
    signal += signal[-1:]
    found = Counter()
    for size, _, count, start, end in rainflow.extract_cycles(signal):
        if size > 0 and size >= gate:
            found[min(signal[start], signal[end]), max(signal[start], signal[end])] += count
    return dict(found)


def oracle_damage(values, mpa_per_unit, gate=0.0, knee_mpa=80 / 1.15, k1=3, k2=5):
    total = 0.0
    for (low, high), count in oracle_cycles(values, gate).items():
        stress = (high - low) * mpa_per_unit
        total += count / (1e6 * (knee_mpa / stress) ** (k1 if stress >= knee_mpa else k2))
    return total
