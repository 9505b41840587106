"""The parts of `benchmarks.kill_harness`."""
