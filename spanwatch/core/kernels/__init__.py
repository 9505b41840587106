"""Compiles, caches and calls the loops that run over every sample."""
