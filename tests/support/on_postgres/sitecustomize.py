"""On the PYTHONPATH of a test's child processes, so that their sites are on PostgreSQL too."""

from tests.support.on_postgres.redirect import redirect_sites

redirect_sites(setattr)
