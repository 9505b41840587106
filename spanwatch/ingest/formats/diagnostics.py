"""Collects the flaws that one pass over a file meets, and turns them into warnings or an error."""

from dataclasses import dataclass

from spanwatch.core.errors import InputError
from spanwatch.ingest.formats.table import warn_once

_TOLERATED_SHARE = 0.01
_CHECKED_EARLY = 10000


@dataclass
class _Flaw:
    line: int
    example: str
    remedy: str | None
    count: int = 0


class Diagnostics:
    """Counts each kind of flaw and keeps its first example.

    A flaw with a remedy loses readings. Now and then, that is a logger's hiccup and worth a warning; in more than
    one row of a hundred it more likely means that the file is being misunderstood, and the file is refused.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._found: dict[str, _Flaw] = {}
        self.rows = 0
        self.last_line = 0

    def note(self, what: str, line: int, example: str, remedy: str | None = None, count: int = 1) -> None:
        flaw = self._found.setdefault(what, _Flaw(int(line), example[:60], remedy))
        flaw.count += count
        if flaw.count > _CHECKED_EARLY:
            self._check_share(what, flaw, max(self.rows, int(line)))

    def conclude(self, warnings: list[str]) -> None:
        """Refuses the file if too many of its rows are lost, and otherwise adds the warnings."""
        for what, flaw in self._found.items():
            is_only_the_end = flaw.count == 1 and flaw.line >= self.last_line and self.rows > 1
            if not is_only_the_end:
                self._check_share(what, flaw, self.rows)
        self.report(warnings)

    def report(self, warnings: list[str]) -> None:
        for what, flaw in self._found.items():
            outcome = " Left out." if flaw.remedy else ""
            warn_once(warnings, self._describe(what, flaw) + outcome)

    def _check_share(self, what: str, flaw: _Flaw, rows: int) -> None:
        if flaw.remedy and flaw.count > _TOLERATED_SHARE * rows:
            raise InputError(f"{self._describe(what, flaw)} {flaw.remedy}")

    def _describe(self, what: str, flaw: _Flaw) -> str:
        others = f" (and {flaw.count - 1} more)" if flaw.count > 1 else ""
        return f"{self._name}, line {flaw.line}{others}: {what}: {flaw.example!r}."
