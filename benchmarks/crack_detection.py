"""Detection rate by step size, and false events, on simulated crack gauges.

    python benchmarks/crack_detection.py [--years 100] [--first-seed 1000] [--min-step 0.01]

Every year is a different bridge with 0.1 mm of daily thermal movement. It is run once undamaged, to count false
events, and once for each size with a step added about every 25 days. Exits with 1 if a target is missed.
"""

import argparse
import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

from spanwatch.analysis.cracks.record import Limits
from spanwatch.analysis.cracks.steps import find_steps
from spanwatch.analysis.cracks.watch import watch
from spanwatch.core.arrays import DAY_NS, HOUR_NS, WINDOW_NS
from tests.support.crack_simulation import simulate, with_step

SIZES_MM = (0.005, 0.0075, 0.01, 0.02)
TARGET_SIZE_MM, TARGET_RATE, TARGET_FALSE_PER_YEAR = 0.01, 0.95, 0.1


def count_steps(record, limits, size, rng):
    times = record.time_ns[0] + np.arange(10, 360, 25) * DAY_NS + rng.integers(DAY_NS, size=14)
    for time_ns in times:
        record = with_step(record, time_ns, size)
    events = [event for event in find_steps(record, limits).events if event.confirmed_ns and event.size > 0]
    counts = Counter()
    for time_ns in times:
        after = np.searchsorted(record.time_ns, time_ns)
        place = "gap" if record.time_ns[after] - record.time_ns[after - 1] > 3 * WINDOW_NS else "live"
        found = [event for event in events if event.earliest_ns - DAY_NS <= time_ns <= event.time_ns + DAY_NS]
        counts[place] += 1
        counts[place, "found"] += bool(found)
        prompt = any(event.confirmed_ns <= time_ns + 25 * HOUR_NS for event in found)
        counts[place, "in a day"] += prompt
        if np.diff(record.time_ns[after - 1 : after + 150]).max() <= 3 * WINDOW_NS:
            counts["unbroken"] += 1
            counts["unbroken", "in a day"] += prompt
    return counts


def count_slow_changes(record, limits):
    """From day 120 the level rises by 0.1 mm over four months, and traffic moves the joint half as much again."""
    day = (record.time_ns - record.time_ns[0]) / DAY_NS - 120
    changed = replace(
        record, level=record.level + 0.1 * (day / 120).clip(0, 1), movement=record.movement * (1 + 0.5 * (day > 0))
    )
    events = [event for found in watch(changed, limits).values() for event in found.events]
    return {event.kind for event in events if event.confirmed_ns and event.time_ns > record.time_ns[0] + 119 * DAY_NS}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--years", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--min-step", type=float, default=0.01, help="the channel's setting, in mm")
    parser.add_argument("--sizes", type=float, nargs="+", default=SIZES_MM, help="in mm")
    parser.add_argument("--lorries", type=int, default=26, help="parked for 20 minutes to 20 hours, per year")
    options = parser.parse_args()
    limits = Limits(min_step=options.min_step, min_drift=2 * options.min_step)

    false, slow, stated, seconds = Counter(), Counter(), [], 0.0
    by_size = {size: Counter() for size in options.sizes}
    for seed in range(options.first_seed, options.first_seed + options.years):
        record = simulate(seed, lorries=options.lorries)
        start = time.process_time()
        findings = watch(record, limits)
        seconds += time.process_time() - start
        false.update(event.kind for found in findings.values() for event in found.events if event.confirmed_ns)
        slow.update(count_slow_changes(record, limits))
        stated.append(findings["step"].detectable)
        for size, counts in by_size.items():
            counts.update(count_steps(record, limits, size, np.random.default_rng([seed, 1])))

    print(f"{options.years} simulated bridge-years, min_step = {options.min_step} mm")
    print(f"{seconds / options.years:.2f} CPU seconds a year; median detectable step {np.median(stated):.4f} mm")
    print(f"False events: {false.total()} {dict(false)}")
    print(f"Found by the year's end: drift in {slow['drift']} years, range growth in {slow['range_growth']}\n")
    print("| Step, mm | Steps | Found | Confirmed in 25 h | Same, if no gap follows | Steps in gaps | Found of those |")
    print("|---" * 7 + "|")
    for size, n in by_size.items():
        shares = [("live", "found"), ("live", "in a day"), ("unbroken", "in a day")]
        rates = " | ".join(f"{100 * n[share] / n[share[0]]:.1f} %" for share in shares)
        print(f"| {size} | {n['live']} | {rates} | {n['gap']} | {n['gap', 'found']} |")
    target = by_size.get(TARGET_SIZE_MM)
    missed = target is not None and target["live", "found"] < TARGET_RATE * target["live"]
    return int(missed or false.total() > TARGET_FALSE_PER_YEAR * options.years)


if __name__ == "__main__":
    sys.exit(main())
