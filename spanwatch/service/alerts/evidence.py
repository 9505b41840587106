"""The data behind a figure, and whether it can vouch that all is well."""

import hashlib
from dataclasses import dataclass

from spanwatch.analysis.arrays import SECOND_NS, WINDOW_NS
from spanwatch.results.assessment import Assessment
from spanwatch.service.alerts.paths import Steps
from spanwatch.service.assess.context import Context

_CALCULATED = ("recalculation", "with_code_temperature", "curves", "sn_curve")


@dataclass(frozen=True)
class Feed:
    """A gauge's or a section's stream of data."""

    channels: tuple[str, ...]
    last_ns: int | None
    patience_ns: int  # how long it may be quiet


@dataclass(frozen=True)
class Evidence:
    """A calculated figure has no feeds, and never goes stale."""

    context: Context
    feeds: tuple[Feed, ...] = ()

    @property
    def channels(self) -> list[str]:
        return [channel for feed in self.feeds for channel in feed.channels]

    @property
    def newest_ns(self) -> int | None:
        return max((feed.last_ns for feed in self.feeds if feed.last_ns is not None), default=None)

    @property
    def is_current(self) -> bool:
        """Every feed is alive."""
        return all(self._is_alive(feed, self.context.as_of_ns) for feed in self.feeds)

    @property
    def has_stopped(self) -> bool:
        return bool(self.feeds) and not any(self._is_alive(feed, self.context.as_of_ns) for feed in self.feeds)

    def basis(self) -> str:
        """Changes with the data and the bridge file, but not with the clock."""
        if not self.feeds:
            return ""
        digests = [self.context.history.digest(channel) for channel in self.channels]
        return hashlib.sha256(b"".join([self.context.bridge.fingerprint().encode(), *digests])).hexdigest()

    def can_clear(self, since_ns: int, basis: str) -> bool:
        """Whether a better figure is news, and not just what is left after the data behind an alert stopped."""
        newest_ns = self.newest_ns or 0
        if any(self._is_alive(feed, since_ns) and not self._is_alive(feed, newest_ns) for feed in self.feeds):
            return False
        return not self.has_stopped or (self.newest_ns is not None and self.basis() != basis)

    @staticmethod
    def _is_alive(feed: Feed, at_ns: int) -> bool:
        return feed.last_ns is not None and at_ns - feed.last_ns <= feed.patience_ns


def evidence_for(context: Context, figures: Assessment, steps: Steps) -> Evidence:
    """For the figure at this path, or for all that lies below it."""
    if len(steps) < 2:
        return Evidence(context)
    bridge, table, name, below = context.bridge, steps[0], str(steps[1]), steps[2:]

    def feed(last_ns: int | None, *channels: str) -> Feed:
        patience_s = max(bridge.channels[each].silent_after_s or bridge.silent_after_s for each in channels)
        return Feed(channels, last_ns, round(patience_s * SECOND_NS))

    feeds = []
    if table in ("channels", "cracks"):
        feeds = [feed(figures.channels[name].last, name)]
    elif table == "sections" and (thermometers := bridge.sections[name].thermometers_m):
        start_ns = figures.sections[name].last
        sampled_ns = max(figures.channels[each].last or 0 for each in thermometers)
        feeds = [feed(start_ns and min(start_ns + WINDOW_NS, sampled_ns), *thermometers)]
    elif table in ("joints", "slabs") and not (below and below[0] in _CALCULATED):
        gauges = getattr(figures, str(table))[name].gauges
        named = [each for each in gauges if below[:2] in (("gauges", each), ("bars", each))]
        feeds = [feed(gauges[each].last, each) for each in named or gauges]
    elif table == "checks" and (channel := getattr(bridge.checks[name], "channel", None)):
        feeds = [feed(figures.channels[channel].last, channel)] if below[:1] == ("screening",) else []
    return Evidence(context, tuple(feeds))
