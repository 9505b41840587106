"""From conditions to alerts, and from alerts to messages."""
