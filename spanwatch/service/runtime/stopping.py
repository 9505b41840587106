"""Asking long work to end."""

import threading


class StoppingError(Exception):
    """Unwinds work that the next start will take up again."""


class Stopping(threading.Event):
    def progress(self, activity: str = "", done: int = 0, total: int | None = None) -> None:
        """A `Progress` that ends the work once the event is set."""
        if self.is_set():
            raise StoppingError
