"""What a source is, and what the service offers it."""

import time
from dataclasses import dataclass
from typing import Literal, Protocol

from spanwatch.pipeline.site import Site
from spanwatch.results.base import Result, Time
from spanwatch.service.runtime.assessments import Assessments
from spanwatch.service.runtime.bridges import Bridges
from spanwatch.service.runtime.intake import Intake
from spanwatch.service.runtime.metrics import Metrics
from spanwatch.service.runtime.problems import Problems
from spanwatch.service.runtime.scheduler import Priority
from spanwatch.service.runtime.stopping import Stopping


class Source(Protocol):
    """A feed of samples. Make it a frozen dataclass: when bridge files change, one that compares equal runs on."""

    @property
    def name(self) -> str:
        """Such as "mqtt". With `bridges`, it is unique. Its alert has the rule `service.source.<name>`."""

    @property
    def bridges(self) -> tuple[str, ...]:
        """Those that its failure is reported for; none means the site."""

    def run(self, context: "SourceContext") -> None:
        """Works on a thread of its own until `context.stopping` is set. If it raises, it is run again after a pause."""


class SourceHealth(Result):
    name: str
    bridges: list[str]
    state: Literal["starting", "up", "down"]
    since: Time
    catching_up: bool
    last_ok: Time | None
    failures: int  # since it last worked steadily
    error: str | None


@dataclass(eq=False)
class SourceContext:
    """What a running source works with, and where it reports its health. Samples go to `intake`."""

    source: Source
    site: Site
    bridges: Bridges
    intake: Intake
    assessments: Assessments
    problems: Problems
    metrics: Metrics

    def __post_init__(self) -> None:
        self.stopping = Stopping()
        self._since_s = time.monotonic()
        self._trouble_since_s: float | None = self._since_s  # it has yet to show that it works
        self.health = SourceHealth(
            name=self.source.name, bridges=list(self.source.bridges), state="starting", since=time.time_ns(),
            catching_up=False, last_ok=None, failures=0, error=None,
        )  # fmt: skip

    def wait(self, seconds: float) -> bool:
        """Sleeps; False if it is time to stop. `while context.wait(1): ...`"""
        return not self.stopping.wait(seconds)

    def ok(self, *, catching_up: bool = False) -> None:
        """Records a round that worked, with or without data. `catching_up` means that more history is on its way."""
        was_behind = self.health.catching_up or self.health.state == "starting"
        self._update("up", catching_up=catching_up, last_ok=time.time_ns())
        # One that connects and then fails, again and again, is not well in between.
        if not self.health.failures or time.monotonic() - self._since_s >= self.site.settings.streams.down_after_s:
            self._trouble_since_s = None
            self._update("up", failures=0, error=None)
        if was_behind and not catching_up:
            self.assessments.scheduler.request(self.source.bridges, Priority.SCHEDULED)

    def failed(self, cause: str) -> None:
        self._trouble_since_s = self._trouble_since_s or time.monotonic()
        self._update("down", catching_up=False, failures=self.health.failures + 1, error=cause)

    def is_well(self) -> bool:
        return self._trouble_since_s is None

    def is_down(self) -> bool:
        """Whether it does not work now, and has been in trouble for long enough to raise an alert."""
        trouble_s = time.monotonic() - (self._trouble_since_s or time.monotonic())
        return self.health.state != "up" and trouble_s >= self.site.settings.streams.down_after_s

    def _update(self, state: str, **fields: object) -> None:
        if state != self.health.state:
            self._since_s, fields["since"] = time.monotonic(), time.time_ns()
        self.health = self.health.model_copy(update={"state": state, **fields})
