"""Where samples come from while the service runs. `runner` starts those that the settings name."""
