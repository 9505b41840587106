"""Transfers a site's state from its SQLite file to PostgreSQL."""

from contextlib import closing
from pathlib import Path

from spanwatch.core.errors import InputError
from spanwatch.pipeline.site import Site
from spanwatch.pipeline.storage.locks import only_service
from spanwatch.store import pairing
from spanwatch.store.copying import copy_state
from spanwatch.store.database import Database
from spanwatch.store.files import sync_folder


def transfer_database(site: Site) -> Path:
    """Copies the state to PostgreSQL, renames the SQLite file, and returns its new path."""
    path, url = site.data_folder / "state.db", site.settings.storage.database_url
    if not path.exists():
        raise InputError(f"There is no {path}, so there is nothing to move.")
    with only_service(site), closing(Database(url, path, to_move_into=True)) as target:
        if target.is_sqlite:
            raise InputError(
                f"Set storage.database_url in {site.folder / 'spanwatch.toml'} to an empty PostgreSQL database."
            )
        with target.reading() as connection:
            pairing.check_pairable(connection, site.data_folder, target.name)
        with closing(Database(None, path)) as source:
            copy_state(source, target)
        # SQLite removes its log when the last connection closes.
        if path.with_name(f"{path.name}-wal").exists():
            raise InputError(
                f"Another program has {path} open, so the copy may lack what it wrote. End it, make the PostgreSQL "
                "database empty again, and repeat the move."
            )
        with target.writing() as connection:
            pairing.pair(connection, site.data_folder)
        kept = path.replace(path.with_name("state-before-move.db"))
        sync_folder(site.data_folder)
    return kept
