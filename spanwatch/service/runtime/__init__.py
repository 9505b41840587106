"""The long-running service: what it does, when, and how it fares."""
