"""What a source is, and what the service offers it."""

import time
from collections.abc import Collection
from typing import TYPE_CHECKING, Literal, Protocol

from spanwatch.results.base import Result, Time
from spanwatch.service.runtime.stopping import Stopping

if TYPE_CHECKING:
    from spanwatch.service.runtime.service import Service


class Source(Protocol):
    """Make it a frozen dataclass: when bridge files change, a source that still compares equal keeps running."""

    @property
    def name(self) -> str:
        """Such as "mqtt". With `bridges`, it is unique. Its alert has the rule `service.source.<name>`."""

    @property
    def bridges(self) -> tuple[str, ...]:
        """Those that its failure is reported for; none means the site."""

    def run(self, link: "Link") -> None:
        """Works on a thread of its own until `link.stopping` is set. If it raises, it is run again after a pause."""


class SourceHealth(Result):
    name: str
    bridges: list[str]
    state: Literal["starting", "up", "down"]
    since: Time
    catching_up: bool
    last_ok: Time | None
    failures: int  # since it last worked steadily
    error: str | None


class Link:
    """A running source's end of the service. Samples go to `service.intake`; bridges are `service.bridges.loaded`."""

    def __init__(self, service: "Service", name: str, bridges: Collection[str]) -> None:
        self.service, self.stopping = service, Stopping()
        self._since_s = time.monotonic()
        self._trouble_since_s: float | None = self._since_s  # it has yet to show that it works
        self.health = SourceHealth(
            name=name, bridges=list(bridges), state="starting", since=time.time_ns(), catching_up=False, last_ok=None,
            failures=0, error=None,
        )  # fmt: skip

    def wait(self, seconds: float) -> bool:
        """Sleeps; False if it is time to stop. `while link.wait(1): ...`"""
        return not self.stopping.wait(seconds)

    def ok(self, *, catching_up: bool = False) -> None:
        """Call it after each round that worked, with or without data. `catching_up`: more history is on its way."""
        was_behind = self.health.catching_up or self.health.state == "starting"
        self._update("up", catching_up=catching_up, last_ok=time.time_ns())
        # One that connects and then fails, again and again, is not well in between.
        if not self.health.failures or self.state_lasted_s() >= self.service.site.settings.streams.down_after_s:
            self._trouble_since_s = None
            self._update("up", failures=0, error=None)
        if was_behind and not catching_up:
            self.service.sources.caught_up(self.health.bridges)

    def failed(self, cause: str) -> None:
        self._trouble_since_s = self._trouble_since_s or time.monotonic()
        self._update("down", catching_up=False, failures=self.health.failures + 1, error=cause)

    def is_well(self) -> bool:
        return self._trouble_since_s is None

    def is_down(self) -> bool:
        """Whether it does not work now, and has been in trouble for long enough to raise an alert."""
        trouble_s = time.monotonic() - (self._trouble_since_s or time.monotonic())
        return self.health.state != "up" and trouble_s >= self.service.site.settings.streams.down_after_s

    def state_lasted_s(self) -> float:
        return time.monotonic() - self._since_s

    def _update(self, state: str, **fields: object) -> None:
        if state != self.health.state:
            self._since_s, fields["since"] = time.monotonic(), time.time_ns()
        self.health = self.health.model_copy(update={"state": state, **fields})
