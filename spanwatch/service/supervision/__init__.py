"""Watches over the service itself: its recurring duties, its health and its gauges."""
