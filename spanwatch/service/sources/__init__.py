"""Where samples come from while the service runs. A module with `configured_sources` is picked up by itself."""
