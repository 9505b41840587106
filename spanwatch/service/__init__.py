"""The long-running service: its runtime, its sources of samples, and the web app."""
