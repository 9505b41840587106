"""Clocks that are set back: the service's own, and a logger's between one delivery and the next."""

import logging
import time
from collections.abc import Callable

import numpy as np

from spanwatch.config.bridge import Bridge
from spanwatch.core.arrays import SECOND_NS, Flags, Ints
from spanwatch.core.text import Text
from spanwatch.core.times import minute_text
from spanwatch.pipeline.series import read_series
from spanwatch.pipeline.site import Site
from spanwatch.service.runtime.problems import Problems
from spanwatch.store.batches import Batch

_log = logging.getLogger(__name__)
_JUMP_S = 5  # time synchronisation corrects less than this gradually
_WARN_FOR_S = 3600  # a jump is over at once, but its warning must last until someone sees it
_REGULAR_ROWS = 10  # fewer do not show a steady rate
_STEP_TOLERANCE = 0.1  # of the step: the jitter of a logger's stamps
_STEADY_SHARE = 0.9  # of the steps: a steady signal may still drop a few samples
_GAP_STEPS = 1.5  # between one step and the two that a missing sample leaves
_OWN, _AHEAD, _LOGGER = "clock", "samples_ahead", "logger_clock"


class Clocks:
    def __init__(self, site: Site, problems: Problems) -> None:
        self._site, self._problems = site, problems
        self._offset_s = time.time() - time.monotonic()
        self._set_back_s, self._doubted_until_s = 0.0, 0.0
        self._newest_ns: dict[tuple[str, str], int] = {}  # by bridge and a batch's first channel
        self._warn_until_s: dict[str, float] = {}

    def most_ahead_ns(self) -> int:
        """How far a stamp may be ahead of the clock. While that is in doubt, the loggers may well be right."""
        return round((self._site.settings.streams.max_future_s + self._set_back_s) * SECOND_NS)

    def check(self, on_jump: Callable[[], None]) -> None:
        """Warns while the system clock is set back, and ends warnings that have expired. For one thread."""
        problems, now_s = self._problems, time.monotonic()
        offset_s = time.time() - now_s
        jump_s, self._offset_s = offset_s - self._offset_s, offset_s
        if abs(jump_s) > _JUMP_S:
            _log.warning("The system clock jumped", extra={"seconds": round(jump_s)})
            self._set_back_s, self._doubted_until_s = max(0.0, self._set_back_s - jump_s), now_s + _WARN_FOR_S
            on_jump()
        if self._set_back_s > _JUMP_S and now_s < self._doubted_until_s:
            message = Text(
                "The service's clock was set back by {seconds:.0f} s. Check its time synchronisation.",
                "Die Uhr des Dienstes wurde um {seconds:.0f} s zurückgestellt. Zeitsynchronisation prüfen.",
                seconds=self._set_back_s,
            )
            problems.report(None, _OWN, "warning", message)
        else:
            self._set_back_s = 0.0
            problems.clear(None, _OWN)
        for bridge_id in [name for name, until_s in list(self._warn_until_s.items()) if now_s > until_s]:
            del self._warn_until_s[bridge_id]
            problems.clear(bridge_id, _LOGGER)

    def report_samples_ahead(self, bridge_id: str, last_sample_ns: int | None) -> None:
        if last_sample_ns is None:
            self._problems.clear(bridge_id, _AHEAD)
            return
        message = Text(
            "Bridge {id} has samples up to {time}, ahead of the service's clock, and they count only from then on. "
            "Check the clocks and time zones of service and logger.",
            "Brücke {id} hat Messwerte bis {time}; sie liegen nach der Uhr des Dienstes in der Zukunft und zählen erst "
            "dann. Uhren und Zeitzonen von Dienst und Logger prüfen.",
            id=bridge_id,
            time=minute_text(last_sample_ns),
        )
        self._problems.report(bridge_id, _AHEAD, "warning", message)

    def interleaving(self, bridge: Bridge, batch: Batch) -> Flags | None:
        """The rows that fall between stored ones of the same steady rate, and would make a cycle each."""
        if len(time_ns := batch.time_ns) < _REGULAR_ROWS or not batch.values:
            return None
        key = bridge.id, (channel := next(iter(batch.values)))
        newest_ns = self._newest_ns.get(key, 0)
        self._newest_ns[key] = max(newest_ns, int(time_ns[-1]))
        if time_ns[0] > newest_ns or not (step_ns := _steady_step_ns(time_ns)):
            return None
        span = int(time_ns[0]) - _REGULAR_ROWS * step_ns, min(int(time_ns[-1]), newest_ns) + _REGULAR_ROWS * step_ns
        stored_ns = read_series([self._site.samples(bridge)], bridge, [channel], *span)[channel].time_ns
        if len(stored_ns) < _REGULAR_ROWS or abs(_steady_step_ns(stored_ns) - step_ns) > _STEP_TOLERANCE * step_ns:
            return None
        after = np.clip(np.searchsorted(stored_ns, time_ns), 1, len(stored_ns) - 1)
        lead_ns, trail_ns = time_ns - stored_ns[after - 1], stored_ns[after] - time_ns
        # Exactly midway is every other sample of one signal; a row in a gap is just late.
        is_between = (lead_ns > 0) & (trail_ns > 0) & (lead_ns != trail_ns)
        flags: Flags = is_between & (lead_ns + trail_ns < _GAP_STEPS * step_ns)
        if not flags.any():
            return None
        self._report_logger(bridge.id, channel, int(time_ns[flags][0]))
        return flags

    def _report_logger(self, bridge_id: str, channel: str, time_ns: int) -> None:
        is_known, self._warn_until_s[bridge_id] = bridge_id in self._warn_until_s, time.monotonic() + _WARN_FOR_S
        if not is_known:
            message = Text(
                "The clock of the logger of channel {channel} was set back, to {time}. Its samples are kept, but not "
                "counted, until it has passed those already stored. Check its time synchronisation.",
                "Die Uhr des Loggers von Kanal {channel} wurde auf {time} zurückgestellt. Seine Messwerte werden "
                "aufbewahrt, aber nicht gezählt, bis sie die gespeicherten überholt hat. Zeitsynchronisation prüfen.",
                channel=channel,
                time=minute_text(time_ns),
            )
            self._problems.report(bridge_id, _LOGGER, "warning", message)


def _steady_step_ns(time_ns: Ints) -> int:
    """The median step between the times, or zero unless nearly all steps are alike."""
    steps_ns = np.diff(time_ns)
    step_ns = int(np.median(steps_ns))
    are_alike = np.abs(steps_ns - step_ns) <= _STEP_TOLERANCE * step_ns
    return step_ns if step_ns > 0 and np.mean(are_alike) >= _STEADY_SHARE else 0
