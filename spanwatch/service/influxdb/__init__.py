"""Samples that stay in InfluxDB: finding out what is there, and reading it when it is needed."""
