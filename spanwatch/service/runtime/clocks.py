"""Clocks that are set back: the service's own, and a logger's between one delivery and the next."""

import logging
import time
from typing import TYPE_CHECKING

import numpy as np

from spanwatch.config.bridge import Bridge
from spanwatch.core.arrays import SECOND_NS, Flags, Ints
from spanwatch.core.text import Text
from spanwatch.core.times import minute_text
from spanwatch.pipeline.series import read_series
from spanwatch.store.batches import Batch

if TYPE_CHECKING:
    from spanwatch.service.runtime.service import Service

_log = logging.getLogger(__name__)
_JUMP_S = 5
_WARN_FOR_S = 3600
_REGULAR_ROWS = 10
_OWN, _AHEAD, _LOGGER = "clock", "samples_ahead", "logger_clock"


class Clocks:
    def __init__(self, service: "Service") -> None:
        self._service = service
        self._offset_s = time.time() - time.monotonic()
        self._set_back_s, self._doubted_until_s = 0.0, 0.0
        self._newest_ns: dict[tuple[str, str], int] = {}  # by bridge and a batch's first channel
        self._warn_until_s: dict[str, float] = {}

    def most_ahead_ns(self) -> int:
        """How far a stamp may be ahead of the clock. While that is in doubt, the loggers may well be right."""
        return round((self._service.site.settings.streams.max_future_s + self._set_back_s) * SECOND_NS)

    def check(self) -> None:
        """For one thread. The scheduler goes by the wall clock, and would stand still while that was set back."""
        problems, now_s = self._service.problems, time.monotonic()
        offset_s = time.time() - now_s
        jump_s, self._offset_s = offset_s - self._offset_s, offset_s
        if abs(jump_s) > _JUMP_S:
            _log.warning("The system clock jumped", extra={"seconds": round(jump_s)})
            self._set_back_s, self._doubted_until_s = max(0.0, self._set_back_s - jump_s), now_s + _WARN_FOR_S
            self._service.run_jobs_now()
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
            self._service.problems.clear(bridge_id, _AHEAD)
            return
        message = Text(
            "Bridge {id} has samples up to {time}, ahead of the service's clock, and they count only from then on. "
            "Check the clocks and time zones of service and logger.",
            "Brücke {id} hat Messwerte bis {time}; sie liegen nach der Uhr des Dienstes in der Zukunft und zählen erst "
            "dann. Uhren und Zeitzonen von Dienst und Logger prüfen.",
            id=bridge_id,
            time=minute_text(last_sample_ns),
        )
        self._service.problems.report(bridge_id, _AHEAD, "warning", message)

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
        stored_ns = read_series([self._service.site.samples(bridge)], bridge, [channel], *span)[channel].time_ns
        if len(stored_ns) < _REGULAR_ROWS or abs(_steady_step_ns(stored_ns) - step_ns) > 0.1 * step_ns:
            return None
        after = np.clip(np.searchsorted(stored_ns, time_ns), 1, len(stored_ns) - 1)
        lead_ns, trail_ns = time_ns - stored_ns[after - 1], stored_ns[after] - time_ns
        # Exactly midway is every other sample of one signal; a row in a gap is just late.
        flags: Flags = (lead_ns > 0) & (trail_ns > 0) & (lead_ns != trail_ns) & (lead_ns + trail_ns < 1.5 * step_ns)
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
            self._service.problems.report(bridge_id, _LOGGER, "warning", message)


def _steady_step_ns(time_ns: Ints) -> int:
    """Zero unless nearly all steps are alike."""
    steps_ns = np.diff(time_ns)
    step_ns = int(np.median(steps_ns))
    return step_ns if step_ns > 0 and np.mean(np.abs(steps_ns - step_ns) <= 0.1 * step_ns) >= 0.9 else 0
