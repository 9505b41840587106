"""Gives each site that names no database one of its own on the tests' server."""

import hashlib
import os
from contextlib import suppress

SERVER = "SPANWATCH_TEST_SERVER_URL"
TEMPLATE = "migrated"


def redirect_sites(set_attribute):
    import psycopg

    from spanwatch.service import site

    load = site.load_site_settings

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

    set_attribute(site, "load_site_settings", load_site_settings)
