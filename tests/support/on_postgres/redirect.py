"""Gives each site that names no database one of its own on the tests' server."""

import hashlib
import os
from contextlib import closing, suppress

SERVER = "SPANWATCH_TEST_SERVER_URL"
TEMPLATE = "migrated"


def redirect_sites(set_attribute):
    import psycopg

    from spanwatch.pipeline import site
    from spanwatch.store.copying import copy_state
    from spanwatch.store.database import Database

    load, pair = site.load_site_settings, Database._pair

    def load_site_settings(path):
        settings = load(path)
        if settings.storage.database_url or not path.resolve().is_relative_to(os.environ[f"{SERVER}_BELOW"]):
            return settings
        name = "site_" + hashlib.sha256(bytes(path.resolve())).hexdigest()[:20]
        with (
            psycopg.connect(f"{os.environ[SERVER]}/postgres", autocommit=True) as admin,
            suppress(psycopg.errors.DuplicateDatabase, psycopg.errors.UniqueViolation),
        ):
            admin.execute(f"CREATE DATABASE {name} TEMPLATE {TEMPLATE}")
        storage = settings.storage.model_copy(update={"database_url": f"{os.environ[SERVER]}/{name}"})
        return settings.model_copy(update={"storage": storage})

    def move_and_pair(database, sqlite_path):
        """For a site that the test has copied from a wider fixture."""
        if sqlite_path.exists():
            with closing(Database(None, sqlite_path)) as copied:
                copy_state(copied, database)
            sqlite_path.unlink()
        pair(database, sqlite_path)

    set_attribute(Database, "_pair", move_and_pair)
    set_attribute(site, "load_site_settings", load_site_settings)
