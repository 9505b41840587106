"""How long to wait before trying again."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Backoff:
    """Exponential back-off: the wait starts at `first_s` and doubles with each failure, up to `longest_s`."""

    first_s: float
    longest_s: float

    def wait_s(self, failures: int, asked_s: float = 0.0) -> float:
        """The wait after so many failures in a row. `asked_s` is what the other side asked for, as by Retry-After."""
        doubled_s = self.first_s * 2.0 ** min(failures - 1, 30) if failures else 0.0
        return min(max(doubled_s, asked_s), self.longest_s)
