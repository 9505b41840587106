"""Settings of coupling joints: gauges, the baseline and its curves."""
