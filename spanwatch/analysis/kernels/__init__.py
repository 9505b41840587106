"""Compiled loops, and what compiles, caches and calls them."""
