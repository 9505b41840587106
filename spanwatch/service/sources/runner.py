"""Runs each source on its own thread, again after a growing pause when it fails, and keeps track of its health."""

import importlib
import logging
import pkgutil
import random
import threading
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from spanwatch.core.text import Text
from spanwatch.service import sources as package
from spanwatch.service.runtime.problems import cause_of, is_unforeseen
from spanwatch.service.runtime.scheduler import Need
from spanwatch.service.runtime.stopping import StoppingError
from spanwatch.service.sources.base import Link, Source, SourceHealth

if TYPE_CHECKING:
    from spanwatch.service.runtime.service import Service

_log = logging.getLogger(__name__)
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 60.0

Key = tuple[str, tuple[str, ...]]


def pause_s(failures: int) -> float:
    """Doubles with each failure in a row. It varies, so that the clients of one server do not return together."""
    return min(_LONGEST_PAUSE_S, _FIRST_PAUSE_S * 2.0 ** min(failures - 1, 20)) * random.uniform(0.75, 1)


class _Running:
    def __init__(self, service: "Service", source: Source, predecessor: threading.Thread | None) -> None:
        self.source, self.link = source, Link(service, source.name, source.bridges)
        self.thread = threading.Thread(target=self._run, args=(predecessor,), name=source.name, daemon=True)
        self.thread.start()

    def _run(self, predecessor: threading.Thread | None) -> None:
        if predecessor:
            predecessor.join()
        link = self.link
        while not link.stopping.is_set():
            try:
                self.source.run(link)
                if not link.stopping.is_set():
                    raise ConnectionError("it ended by itself")
            except StoppingError:
                return
            except Exception as error:
                cause, where = cause_of(error), {"source": self.source.name, "bridge": ",".join(self.source.bridges)}
                if cause != link.health.error:
                    _log.warning("A source failed: %s", cause, exc_info=is_unforeseen(error), extra=where)
                link.failed(cause)
                link.wait(pause_s(link.health.failures))


class Sources:
    """Those of the settings, and `extra` ones given from Python."""

    def __init__(self, service: "Service", extra: Iterable[Source]) -> None:
        self._service, self._extra = service, list(extra)
        self._running: dict[Key, _Running] = {}  # replaced, never changed in place
        self._ending: dict[Key, threading.Thread] = {}

    def follow_settings(self) -> None:
        """Starts what is new, and stops what has changed or gone."""
        wanted = {(source.name, source.bridges): source for source in [*self._configured(), *self._extra]}
        kept = {key: each for key, each in self._running.items() if wanted.get(key) == each.source}
        for key in self._running.keys() - kept.keys():
            self._running[key].link.stopping.set()
            self._ending[key] = self._running[key].thread
            for bridge_id in () if key in wanted else key[1] or (None,):
                self._service.problems.clear(bridge_id, f"source.{key[0]}")
        for key in wanted.keys() - kept.keys():
            for bridge_id in key[1] or (None,):
                self._service.problems.suspend(bridge_id, f"source.{key[0]}")
            kept[key] = _Running(self._service, wanted[key], self._ending.get(key))
        self._running = dict(sorted(kept.items()))

    def health(self) -> list[SourceHealth]:
        return [each.link.health for each in self._running.values()]

    def is_catching_up(self, bridge_id: str) -> bool:
        links = (each.link for each in self._running.values() if bridge_id in each.source.bridges)
        return any(
            link.health.catching_up or (link.health.state == "starting" and not link.is_down()) for link in links
        )

    def caught_up(self, bridge_ids: Collection[str]) -> None:
        self._service.assessments.pacer.want(bridge_ids, Need.SCHEDULED)

    def report_problems(self) -> None:
        for (name, bridges), running in self._running.items():
            health = running.link.health
            for bridge_id in bridges or (None,):
                if running.link.is_well():
                    self._service.problems.clear(bridge_id, f"source.{name}")
                elif running.link.is_down():
                    message = Text(
                        "The source {name} is down, and is tried again by itself. {cause}.",
                        "Die Quelle {name} ist ausgefallen; der Zugriff wird selbsttätig wiederholt. {cause}.",
                        name=name,
                        cause=health.error or Text("It does not answer", "Sie antwortet nicht"),
                    )
                    self._service.problems.report(bridge_id, f"source.{name}", "no_data", message)

    def stop(self) -> list[threading.Thread]:
        """Returns the threads to wait for."""
        for each in self._running.values():
            each.link.stopping.set()
        return [*self._ending.values(), *(each.thread for each in self._running.values())]

    def _configured(self) -> Iterable[Source]:
        for found in pkgutil.iter_modules(package.__path__):
            module = importlib.import_module(f"{package.__name__}.{found.name}")
            if hasattr(module, "configured_sources"):
                yield from module.configured_sources(self._service.site, self._service.bridges.loaded)
