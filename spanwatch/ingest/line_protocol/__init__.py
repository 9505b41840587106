"""The InfluxDB line protocol, as pushed over HTTP or MQTT or kept in files."""
