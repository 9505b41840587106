"""A bridge's inbox as a folder: what lies in it, and moving files out of the way without losing any."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from spanwatch.core.errors import printable
from spanwatch.pipeline.site import Site
from spanwatch.store.files import durably, make_folder

DONE, REJECTED = "done", "rejected"
_REASON = ".reason.txt"
# Hidden files, and what transfer tools and office programs leave while they work.
_IGNORED = re.compile(
    r"[.~].*|.*(?:~|\.(?:tmp|temp|part|partial|filepart|crdownload|swp|lock|reason\.txt))|thumbs\.db|desktop\.ini",
    re.IGNORECASE | re.DOTALL,
)
_LONGEST_NAME_BYTES = 230  # leaves room for a number and the reason's ending


@dataclass(frozen=True)
class Entry:
    name: str  # below the inbox, as text that can be stored and shown
    path: Path
    size: int
    modified_ns: int
    arrived_ns: int  # copying tools keep the time of modification, but cannot keep this one
    inode: int

    @property
    def stamp(self) -> tuple[int, int]:
        return self.size, self.modified_ns


def inbox_of(site: Site, bridge_id: str) -> Path:
    return site.folder / "inbox" / bridge_id


def is_ignored(name: str) -> bool:
    return _IGNORED.fullmatch(name) is not None


def list_files(folder: Path) -> list[Entry]:
    """Lists the files in order of arrival, with those in subfolders other than `done` and `rejected`."""
    return sorted(_walk(folder, ""), key=lambda entry: (entry.arrived_ns, entry.modified_ns, entry.name))


def rejected_files(site: Site, bridge_id: str) -> list[Entry]:
    try:
        return list_files(inbox_of(site, bridge_id) / REJECTED)
    except OSError:
        return []


def move_into(folder: Path, entry: Entry) -> Path:
    """Moves the file with its subfolders, and numbers a name that is taken."""
    wanted = folder.joinpath(*entry.path.parts[-len(Path(entry.name).parts) :])
    make_folder(wanted.parent)
    stem, suffix = wanted.stem, wanted.suffix[:20]
    while len(os.fsencode(stem + suffix)) > _LONGEST_NAME_BYTES:
        stem = stem[:-1]
    names = (f"{stem}{f'.{number}' * (number > 1)}{suffix}" for number in count(1))
    return entry.path.rename(next(path for name in names if not os.path.lexists(path := wanted.with_name(name))))


def reason_path(rejected: Path) -> Path:
    return rejected.with_name(rejected.name + _REASON)


def write_reason(rejected: Path, reason: str) -> None:
    with durably(reason_path(rejected)) as scratch:
        scratch.write_text(reason + "\n", encoding="utf-8", errors="backslashreplace")


def _walk(folder: Path, prefix: str) -> Iterator[Entry]:
    with os.scandir(folder) as listing:
        found = [each for each in listing if not is_ignored(each.name)]
    for each in found:
        name = prefix + printable(each.name)
        try:
            if each.is_dir(follow_symlinks=False):
                yield from () if name in (DONE, REJECTED, "lost+found") else _walk(Path(each.path), f"{name}/")
            elif each.is_file():
                status = each.stat()
                yield Entry(
                    name, Path(each.path), status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
                )
        except FileNotFoundError:
            continue  # renamed since the listing
