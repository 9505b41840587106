"""Who may serve a site, and who may change its sample files. Deliveries and readers need no lock."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from spanwatch.core.errors import InputError
from spanwatch.pipeline.site import Site
from spanwatch.store.files import make_folder


def upkeep_lock(site: Site, bridge_id: str) -> FileLock:
    """Held to replace or drop a bridge's segments."""
    return _lock(site, f"{bridge_id}.upkeep")


def removal_lock(site: Site) -> FileLock:
    """Held to remove files that are no longer listed, or, as by a backup, to keep them."""
    return _lock(site, "removal")


@contextmanager
def only_service(site: Site, name: str = "") -> Iterator[None]:
    """Holds the site for one service. The lock ends with the process, so a crash leaves nothing to clean up."""
    make_folder(site.data_folder / "locks")
    lock = FileLock(site.data_folder / "locks" / (f"service@{name}" if name else "service"), thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        which = f"The service {name}" if name else "A service"
        raise InputError(
            f"{which} is already running on {site.folder.resolve()}. Stop it first; or, with PostgreSQL, give each "
            "service a --name of its own."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _lock(site: Site, name: str) -> FileLock:
    make_folder(site.data_folder / "locks")
    return FileLock(site.data_folder / "locks" / name)
