"""Settings that joints and slabs share: gauges, S-N curves and limits."""
