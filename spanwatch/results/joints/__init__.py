"""The results of a coupling joint."""
