"""Turns conditions into alerts, and alerts into notifications."""
