"""Turns dirty spans of samples into window summaries."""
