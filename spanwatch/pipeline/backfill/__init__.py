"""Finds which windows of an InfluxDB source are new or changed, and marks them for reducing."""
