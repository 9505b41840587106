"""What is particular to coupling joints: the baseline, its calibration, and the alerts on both."""
