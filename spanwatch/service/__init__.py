"""Reducing, assessing, alerting and serving."""
