"""Watches `inbox/<bridge>/`. Files stay where they are, as any of them may still grow; bookmarks say what is read."""

import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy.exc import SQLAlchemyError

from spanwatch.alerts.tracker import announce
from spanwatch.config.bridge import Bridge
from spanwatch.core.arrays import SECOND_NS
from spanwatch.core.errors import InputError, printable
from spanwatch.core.text import Text
from spanwatch.pipeline.site import Site
from spanwatch.service.runtime.bridges import Bridges
from spanwatch.service.runtime.problems import Problems, cause_of, is_unforeseen, service_condition
from spanwatch.service.runtime.stopping import StoppingError
from spanwatch.service.sources import inbox_folder as folders
from spanwatch.service.sources.base import SourceContext
from spanwatch.service.sources.inbox_folder import DONE, REJECTED, Entry
from spanwatch.service.sources.inbox_reading import SOURCE, Bookmark, FileChangedError, FileReader, ends_within_a_line
from spanwatch.store.bookmarks import drop_bookmark, read_bookmarks
from spanwatch.store.files import make_folder

_log = logging.getLogger(__name__)
_INCOMPLETE_WAIT = 3  # times `settle_s`, for a file that may only be incomplete
_GIVE_UP_WAIT = 30  # times `settle_s`, for a bad file that never stops growing
_WATCH_OLD_FILES_S = 3600  # before a file's own time is believed
_WATCH_REJECTED_S = 3600  # for a stalled upload to go on


@dataclass(frozen=True)
class InboxSource:
    bridges: tuple[str]
    name: str = SOURCE

    def run(self, context: SourceContext) -> None:
        inbox = Inbox(context, self.bridges[0])
        inbox.look(time.monotonic())
        while context.wait(min(1.0, context.site.settings.inbox.settle_s / 2)):
            inbox.look(time.monotonic())


@dataclass
class _WatchedFile:
    """A file as last seen. Times are monotonic and our own, as the clock of a file server may be anywhere."""

    entry: Entry
    changed_s: float
    waiting_since_s: float
    failing_since_s: float | None = None
    has_failed: bool = False  # as it is now


class Inbox:
    def __init__(self, context: SourceContext, bridge_id: str) -> None:
        self._context, self._site, self._bridge_id = context, context.site, bridge_id
        self._folder = folders.inbox_of(self._site, bridge_id)
        self._settle_s = self._site.settings.inbox.settle_s
        self._seen: dict[str, _WatchedFile] = {}
        self._started_s: float | None = None
        self._set_aside: dict[Path, _WatchedFile] = {}
        self._taken_back: set[int] = set()
        self._stuck: dict[str, tuple[Entry, str]] = {}  # rejected, but could not be moved
        with self._site.database.reading() as connection:
            stored = read_bookmarks(connection, bridge_id, SOURCE)
        self._bookmarks = {name: Bookmark(**position) for name, position in stored.items()}

    def look(self, now_s: float) -> None:
        """Reads what is ready, in order of arrival."""
        self._started_s = now_s if self._started_s is None else self._started_s
        make_folder(self._folder)
        self._take_back_completed(now_s)
        self._note(folders.list_files(self._folder), now_s)
        unread = [each for each in self._seen.values() if self._is_unread(each.entry)]
        if sum(now_s - each.changed_s >= self._settle_s for each in unread) > 1:
            self._context.ok(catching_up=True)
        for watched in list(self._seen.values()):
            self._context.stopping.progress()
            if not self._process(watched, now_s):
                break
        self._report_stuck()
        is_starting = now_s - self._started_s <= _INCOMPLETE_WAIT * self._settle_s
        self._context.ok(catching_up=is_starting and any(self._is_unread(each.entry) for each in self._seen.values()))

    def _note(self, entries: list[Entry], now_s: float) -> None:
        seen = {}
        for entry in entries:
            watched = seen[entry.name] = self._seen.get(entry.name) or _WatchedFile(entry, now_s, now_s)
            if (watched.entry.stamp, watched.entry.arrived_ns) != (entry.stamp, entry.arrived_ns):
                if not self._is_unread(watched.entry):
                    watched.waiting_since_s = now_s
                watched.changed_s, watched.has_failed = now_s, False
            watched.entry = entry
        self._seen = seen
        self._stuck = {name: each for name, each in self._stuck.items() if name in seen and seen[name].entry == each[0]}
        if gone := self._bookmarks.keys() - seen.keys():
            with self._site.database.writing() as connection:
                for name in gone:
                    drop_bookmark(connection, self._bridge_id, SOURCE, name)
                    del self._bookmarks[name]

    def _is_unread(self, entry: Entry) -> bool:
        bookmark = self._bookmarks.get(entry.name)
        return entry.size > 0 and entry.name not in self._stuck and not (bookmark and bookmark.is_for(entry))

    def _process(self, watched: _WatchedFile, now_s: float) -> bool:
        """Reads or archives the file when it is due. Returns False if later files must wait for this one."""
        entry, bridge = watched.entry, self._context.bridges.loaded.get(self._bridge_id)
        try:
            if bridge and self._is_unread(entry):
                return self._read_if_ready(bridge, watched, now_s)
            if bridge and entry.name not in self._stuck and self._is_old(watched, now_s):
                self._archive(bridge, entry)
        except FileChangedError:
            pass
        except (StoppingError, SQLAlchemyError):
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.errno and error.filename != str(entry.path):
                raise  # such as a full disk, which is no fault of the file's
            self._fail(watched, error, now_s)
        return True

    def _read_if_ready(self, bridge: Bridge, watched: _WatchedFile, now_s: float) -> bool:
        entry, quiet = watched.entry, (now_s - watched.changed_s) / self._settle_s
        if watched.has_failed and quiet < _INCOMPLETE_WAIT:
            return True
        if (bookmark := self._bookmarks.get(entry.name)) and bookmark.continues_in(entry):
            has_grown = entry.size > bookmark.size
            self._read(
                watched, FileReader(self._context, bridge, entry, bookmark), finished=False, is_new=not has_grown
            )
        elif quiet >= 1:
            reader = FileReader(self._context, bridge, entry, None)
            if reader.text_file and quiet < _INCOMPLETE_WAIT and ends_within_a_line(entry):
                return False
            self._read(watched, reader, finished=True, is_new=True)
        elif now_s - watched.waiting_since_s >= _INCOMPLETE_WAIT * self._settle_s:
            watched.waiting_since_s = now_s
            if (reader := FileReader(self._context, bridge, entry, None)).text_file:  # a logger that never pauses
                self._read(watched, reader, finished=False, is_new=True)
        return True

    def _read(self, watched: _WatchedFile, reader: FileReader, *, finished: bool, is_new: bool) -> None:
        receipt = reader.deliver(finished=finished)
        self._bookmarks[watched.entry.name], watched.failing_since_s = reader.bookmark, None
        where = {"bridge": self._bridge_id, "file": watched.entry.name, "samples": receipt.samples.total()}
        if is_new and receipt.samples:
            self._context.metrics.inbox_files.labels(self._bridge_id, "read").inc()
        _log.log(logging.INFO if is_new else logging.DEBUG, "Read a file", extra=where)

    def _is_old(self, watched: _WatchedFile, now_s: float) -> bool:
        """Whether to archive the file. A wrong clock, here or on a file server, must not take it from its logger."""
        quiet_s, old_s = now_s - watched.changed_s, max(self._site.settings.inbox.archive_after_s, self._settle_s)
        if watched.changed_s == self._started_s and quiet_s >= _WATCH_OLD_FILES_S:
            quiet_s = max(quiet_s, (time.time_ns() - watched.entry.arrived_ns) / SECOND_NS)
        return quiet_s >= old_s

    def _archive(self, bridge: Bridge, entry: Entry) -> None:
        if (bookmark := self._bookmarks.get(entry.name)) and bookmark.has_unread_tail:
            self._read(
                self._seen[entry.name], FileReader(self._context, bridge, entry, bookmark), finished=True, is_new=False
            )
        with suppress(OSError):  # in an inbox that is only ours to read, files stay
            folders.move_into(self._folder / DONE / time.strftime("%Y-%m", time.gmtime()), entry)

    def _fail(self, watched: _WatchedFile, error: Exception, now_s: float) -> None:
        """Notes a failed read, and rejects the file once waiting has not completed it."""
        watched.has_failed = True
        watched.failing_since_s = now_s if watched.failing_since_s is None else watched.failing_since_s
        is_quiet = now_s - watched.changed_s >= _INCOMPLETE_WAIT * self._settle_s
        is_hopeless = now_s - watched.failing_since_s >= _GIVE_UP_WAIT * self._settle_s and isinstance(
            error, InputError
        )
        if not watched.entry.path.exists() or not (
            is_quiet or (is_hopeless and now_s - watched.changed_s < self._settle_s)
        ):
            return
        entry, reason = watched.entry, printable(cause_of(error))
        where = {"bridge": self._bridge_id, "file": entry.name}
        _log.warning("Rejected a file: %s", reason, exc_info=is_unforeseen(error), extra=where)
        self._context.metrics.inbox_files.labels(self._bridge_id, "rejected").inc()
        try:
            path = folders.move_into(self._folder / REJECTED, entry)
        except OSError:
            self._stuck[entry.name] = entry, reason
            return
        del self._seen[entry.name]
        self._set_aside[path] = _WatchedFile(entry, now_s, now_s)
        folders.write_reason(path, f"{reason}.\nOnce the cause is removed, move the file back to have it read.")
        self._announce(entry.name, reason)

    def _announce(self, name: str, reason: str) -> None:
        message = Text(
            "The file {name} could not be read, and is set aside in inbox/{id}/rejected. {reason}.",
            "Die Datei {name} war nicht lesbar und liegt nun in inbox/{id}/rejected. {reason}.",
            name=name,
            id=self._bridge_id,
            reason=reason,
        )
        announce(self._site, self._bridge_id, service_condition("rejected_file", "warning", message))

    def _report_stuck(self) -> None:
        problems = self._context.problems
        if not self._stuck:
            return problems.clear(self._bridge_id, "stuck_file")
        message = Text(
            "A file in inbox/{id} can be neither read nor set aside. Correct or remove it. {reason}.",
            "Eine Datei in inbox/{id} lässt sich weder lesen noch verschieben. Berichtigen oder entfernen. {reason}.",
            id=self._bridge_id,
            reason=next(iter(self._stuck.values()))[1],
        )
        return problems.report(self._bridge_id, "stuck_file", "warning", message)

    def _take_back_completed(self, now_s: float) -> None:
        """Gives a rejected file one more try if it has grown, as when a stalled upload goes on."""
        for path, watched in list(self._set_aside.items()):
            entry = watched.entry
            try:
                has_grown = path.stat().st_size > entry.size
                if has_grown and entry.inode not in self._taken_back and not entry.path.exists():
                    self._taken_back.add(entry.inode)
                    path.rename(entry.path)
                    folders.reason_path(path).unlink(missing_ok=True)
            except OSError:
                has_grown = True
            if has_grown or now_s - watched.changed_s > _WATCH_REJECTED_S:
                del self._set_aside[path]


def report_strays(site: Site, bridges: Bridges, problems: Problems) -> None:
    """Warns of files that would never be read: those in `inbox/` itself, or in a folder that is no bridge's."""
    top = site.folder / "inbox"
    settled_ns = time.time_ns() - site.settings.streams.down_after_s * SECOND_NS
    bridge_ids = bridges.site_ids()
    others = (path for path in (sorted(top.iterdir()) if top.is_dir() else ()) if path.name not in bridge_ids)
    for path in (path for path in others if not folders.is_ignored(path.name) and path.name != "lost+found"):
        with suppress(OSError):
            arrivals = (
                [each.arrived_ns for each in folders.list_files(path)] if path.is_dir() else [path.stat().st_ctime_ns]
            )
            if arrivals and min(arrivals) < settled_ns:
                message = Text(
                    "inbox/{name} belongs to no bridge, and is not read. Files go into inbox/<the bridge's id>/.",
                    "inbox/{name} gehört zu keiner Brücke und bleibt ungelesen. Dateien gehören in inbox/<Brücke>/.",
                    name=printable(path.name),
                )
                return problems.report(None, "stray_file", "warning", message)
    return problems.clear(None, "stray_file")
