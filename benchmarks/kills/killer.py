"""Aims each kill, and counts where it really landed."""

import random
import signal
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil

from benchmarks.kills.launcher import PROBED

ACTIVITIES = (*PROBED, "reporting")
AIMS = (*ACTIVITIES, "any moment")
_PATIENCE_S = 180
_HALTING_S = 0.05


class Killer:
    """`landed` counts what was under way at each death. A kill can land in several activities."""

    def __init__(self, served, seed, periods):
        self._served, self._launcher, self._periods = served, served.launcher, periods
        self._chance, self._reports = random.Random(seed), served.folder / "reports"
        self._reports.mkdir()
        self._report_took_s = 0.5
        self.kills, self.landed = 0, Counter(dict.fromkeys(ACTIVITIES, 0))

    def kill_during(self, aim, *, surely=False):
        """`surely` leaves a probed activity no moment in which to finish."""
        served, chance = self._served, random.Random(self._chance.random())
        served.start([aim] if aim in ("compaction", "reporting") else [])
        if aim == "reporting" and self._issued() < self._periods:
            self._kill_while_reporting(chance)
            return
        if aim == "notification":
            self._aim_at_notification(chance)
        elif aim in PROBED:
            self._aim_at(aim, chance, surely)
        elif _wait_for(served.is_listening, until_s := chance.uniform(0, 2), 0.02):
            time.sleep(chance.uniform(0, until_s))
        self._kill(surely)

    def _processes(self):
        first = psutil.Process(self._launcher.pid)
        return [first, *filter(_is_worker, first.children())]

    def _kill(self, surely=False):
        """Half the time both processes die at once, as in a container. Else the second must end by itself."""
        workers, is_together = self._processes()[1:], surely or self.kills % 2
        for each in workers * is_together:
            each.suspend()  # or the service would see it die, and say so
        self._served.end(signal.SIGKILL)
        for each in workers * is_together:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        for each in workers:
            assert _wait_for(partial(_has_ended, each), _PATIENCE_S, 0.002), "a process has outlived the service"
        self._served.hook.answering.set()
        self.kills += 1
        self.landed.update(each for each in PROBED if self._launcher.is_in(each))

    def _aim_at(self, activity, chance, surely):
        """Anywhere within it. One in five may fall just after it, before the acknowledgement or the next step."""
        self._served.await_listening()
        may_be_late, deadline_s = chance.random() < 0.2 and not surely, time.monotonic() + _PATIENCE_S
        time.sleep(chance.uniform(0, 0.5))
        processes = self._processes() if surely else []
        while _wait_for(lambda: self._launcher.is_in(activity), deadline_s - time.monotonic()):
            time.sleep(chance.uniform(0, 1.5 if may_be_late else 1) * self._launcher.last_took_s(activity))
            if may_be_late or self._halts_in(activity, processes):
                return

    def _halts_in(self, activity, processes):
        """They stay halted if it is under way. On a busy machine it could else end before the signal arrives."""
        for each in processes:
            each.suspend()
        time.sleep(_HALTING_S if processes else 0)
        if self._launcher.is_in(activity):
            return True
        for each in processes:
            each.resume()
        return False

    def _aim_at_notification(self, chance):
        """The webhook takes a message but is slow to say so, so that it has to come again."""
        self._served.hook.answering.clear()
        self._served.await_listening()
        _wait_for(lambda: self._launcher.is_in("notification"), _PATIENCE_S, 0.01)
        time.sleep(chance.uniform(0.1, 0.3))

    def _kill_while_reporting(self, chance):
        """While the report is made or, one time in four, once its files are there but it may not yet be on record."""
        self._served.await_listening()
        reporter = _wait_for(self._find_reporter, _PATIENCE_S, 0.1)
        assert reporter, "no report was begun"
        started_s, before = time.monotonic(), self._issued()
        is_late = chance.random() < 0.25 and before + 1 < self._periods
        wait_s = _PATIENCE_S if is_late else chance.uniform(0, self._report_took_s)
        if _wait_for(lambda: self._issued() > before, wait_s, 0.002):
            self._report_took_s = time.monotonic() - started_s
        is_at_work, issued = _has_open(reporter, "schedule-b"), self._issued()
        self._kill()
        assert _wait_for(lambda: _has_ended(reporter), _PATIENCE_S, 0.02), "a process has outlived the service"
        self.landed["reporting"] += is_at_work and self._issued() == issued  # else its work was not cut short

    def _find_reporter(self):
        children = psutil.Process(self._launcher.pid).children()
        return next((each for each in children if _has_open(each, "reports-b")), None)

    def _issued(self):
        return len(list(self._reports.glob("*.json")))


def _is_worker(process):
    with suppress(psutil.Error):
        return process.cmdline()[-1:] == ["worker"]
    return False


def _has_open(process, lock):
    """One lock is held while a report is issued, the other until it is also on record."""
    with suppress(psutil.Error):
        return any(Path(each.path).name == lock for each in process.open_files())
    return False


def _has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def _wait_for(look, timeout_s, every_s=0.0005):
    """The first true result of `look`, or None."""
    deadline_s = time.monotonic() + timeout_s
    while time.monotonic() < deadline_s:
        if found := look():
            return found
        time.sleep(every_s)
    return None
