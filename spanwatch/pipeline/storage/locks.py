"""Who may serve a site, and who may change its sample files. Deliveries and readers need no lock."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from spanwatch.core.errors import InputError
from spanwatch.pipeline.site import Site


def upkeep_lock(site: Site, bridge_id: str) -> FileLock:
    """Held to replace or drop a bridge's segments."""
    return site.lock(f"{bridge_id}.upkeep")


def removal_lock(site: Site) -> FileLock:
    """Held to remove files that are no longer listed, or, as by a backup, to keep them."""
    return site.lock("removal")


@contextmanager
def only_service(site: Site, name: str = "") -> Iterator[None]:
    """Holds the site for one service of this name."""
    try:
        held = site.lock(f"service@{name}" if name else "service", thread_local=False).acquire(blocking=False)
    except Timeout:
        which = f"The service {name}" if name else "A service"
        raise InputError(
            f"{which} is already running on {site.folder.resolve()}. Stop it first; or, with PostgreSQL, give each "
            "service a --name of its own."
        ) from None
    with held:
        yield
