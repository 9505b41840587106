"""`spanwatch database`."""

import typer

from spanwatch.cli.options import HERE, SiteOption, open_site

app = typer.Typer(name="database", help="Look after the state database.", no_args_is_help=True)


@app.command()
def move(site_folder: SiteOption = HERE) -> None:
    """Move the state from SQLite into the empty PostgreSQL database that storage.database_url names."""
    from spanwatch.pipeline.database_transfer import transfer_database

    with open_site(site_folder) as site:
        kept = transfer_database(site)
        print(f"The state is now in {site.database.name}. {kept} is no longer used.")
