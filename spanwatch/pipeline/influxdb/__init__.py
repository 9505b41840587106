"""Reads samples that stay in InfluxDB."""
