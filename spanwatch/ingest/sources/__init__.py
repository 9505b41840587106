"""Places that samples arrive from."""
