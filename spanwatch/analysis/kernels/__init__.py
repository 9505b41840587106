"""Compiled loops. Importing one loads numba, so callers import them at the moment of use."""
