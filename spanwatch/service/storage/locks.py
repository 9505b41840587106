"""Who may change a site's sample files. Deliveries and readers need no lock."""

from filelock import FileLock

from spanwatch.service.site import Site
from spanwatch.store.files import make_folder


def upkeep_lock(site: Site, bridge_id: str) -> FileLock:
    """Held to replace or drop a bridge's segments."""
    return _lock(site, f"{bridge_id}.upkeep")


def removal_lock(site: Site) -> FileLock:
    """Held to remove files that are no longer listed, or, as by a backup, to keep them."""
    return _lock(site, "removal")


def _lock(site: Site, name: str) -> FileLock:
    make_folder(site.data_folder / "locks")
    return FileLock(site.data_folder / "locks" / name)
