"""What one pass over a text file had to leave out."""

from dataclasses import dataclass

from spanwatch.core.errors import InputError

_TOLERATED_SHARE = 0.01
_JUDGED_EARLY = 10000


@dataclass
class _Finding:
    line: int
    example: str
    remedy: str | None
    count: int = 0
    last_line: int = 0


class Findings:
    """Counts each kind of flaw and keeps its first example.

    A flaw with a remedy loses readings. Now and then, that is a logger's hiccup and worth a warning; in more than
    one row of a hundred it more likely means that the file is being misunderstood, and the file is refused.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._found: dict[str, _Finding] = {}
        self.rows = 0
        self.last_line = 0

    def note(self, what: str, line: int, example: str, remedy: str | None = None, count: int = 1) -> None:
        finding = self._found.setdefault(what, _Finding(int(line), example[:60], remedy))
        finding.count += count
        finding.last_line = int(line)
        if finding.count > _JUDGED_EARLY:
            self._judge(what, finding, max(self.rows, int(line)))

    def conclude(self, warnings: list[str]) -> None:
        for what, finding in self._found.items():
            is_only_the_end = finding.count == 1 and finding.line >= self.last_line and self.rows > 1
            if not is_only_the_end:
                self._judge(what, finding, self.rows)
        self.report(warnings)

    def report(self, warnings: list[str]) -> None:
        for what, finding in self._found.items():
            outcome = " Left out." if finding.remedy else ""
            if (message := self._describe(what, finding) + outcome) not in warnings:
                warnings.append(message)

    def _judge(self, what: str, finding: _Finding, rows: int) -> None:
        if finding.remedy and finding.count > _TOLERATED_SHARE * rows:
            raise InputError(f"{self._describe(what, finding)} {finding.remedy}")

    def _describe(self, what: str, finding: _Finding) -> str:
        others = f" (and {finding.count - 1} more)" if finding.count > 1 else ""
        return f"{self._name}, line {finding.line}{others}: {what}: {finding.example!r}."
