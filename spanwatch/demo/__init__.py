"""A simulated site that runs through the same code as real data."""
