"""The data behind a figure, and whether it can vouch that all is well."""

import hashlib
from dataclasses import dataclass
from typing import assert_never

from spanwatch.alerts.paths import Steps
from spanwatch.assessment.context import Context
from spanwatch.core.arrays import SECOND_NS, WINDOW_NS
from spanwatch.core.part_kinds import split_subject
from spanwatch.results.assessment import Assessment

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
    (kind, name), bridge, below = split_subject(f"{steps[0]}.{steps[1]}"), context.bridge, steps[2:]

    def feed(last_ns: int | None, *channels: str) -> Feed:
        patience_s = max(bridge.channels[each].silent_after_s or bridge.silent_after_s for each in channels)
        return Feed(channels, last_ns, round(patience_s * SECOND_NS))

    feeds = []
    match kind:
        case "channels" | "cracks":
            feeds = [feed(figures.channels[name].last, name)]
        case "sections":
            if thermometers := bridge.sections[name].thermometers_m:
                start_ns = figures.sections[name].last
                sampled_ns = max(figures.channels[each].last or 0 for each in thermometers)
                feeds = [feed(start_ns and min(start_ns + WINDOW_NS, sampled_ns), *thermometers)]
        case "joints" | "slabs":
            if not (below and below[0] in _CALCULATED):
                gauges = figures.fatigue_details()[f"{kind}.{name}"].gauges
                named = [each for each in gauges if below[:2] in (("gauges", each), ("bars", each))]
                feeds = [feed(gauges[each].last, each) for each in named or gauges]
        case "checks":
            if below[:1] == ("screening",) and (channel := getattr(bridge.checks[name], "channel", None)):
                feeds = [feed(figures.channels[channel].last, channel)]
        case "girders":
            pass
        case _:
            assert_never(kind)
    return Evidence(context, tuple(feeds))
