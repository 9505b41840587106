"""`spanwatch notify`."""

from typing import Annotated

import typer

from spanwatch.cli.options import HERE, JsonOption, SiteOption, open_site, print_json
from spanwatch.cli.tables import print_table
from spanwatch.core.errors import InputError
from spanwatch.core.times import iso

app = typer.Typer(
    name="notify", help="Try the notification targets, and see what waits for them.", no_args_is_help=True
)


@app.command()
def test(
    name: Annotated[str | None, typer.Argument(metavar="[TARGET]", help="A target's name. Default: all.")] = None,
    site_folder: SiteOption = HERE,
) -> None:
    """Send a test message now. The service need not be running."""
    from spanwatch.alerts.senders import DeliveryError
    from spanwatch.alerts.targets import check_targets, send_test, target_named

    with open_site(site_folder) as site:
        file = site.folder / "spanwatch.toml"
        if not site.settings.notify:
            raise InputError(f'{file} names no target. Add [[notify]] with webhook = "https://..." or apprise = "...".')
        failures = []
        for target in site.settings.notify if name is None else [target_named(site, name)]:
            try:
                send_test(site, target)
                print(f"{target.name}: delivered")
            except DeliveryError as error:
                cause = str(error).rstrip(".")
                failures.append(f"{file}: {target.name}: {cause}. Check its address, and that it can be reached.")
        if failures:
            raise InputError("\n".join(failures))
        if name is None:
            check_targets(site)


@app.command("list")
def list_targets(as_json: JsonOption = False, site_folder: SiteOption = HERE) -> None:
    """List the targets, and the messages that have not reached them yet."""
    from spanwatch.alerts.dispatcher import target_health

    with open_site(site_folder) as site:
        found = target_health(site)
    header = "name", "pending", "oldest", "last_error"
    rows = [(each.name, each.pending, each.oldest_ns and iso(each.oldest_ns), each.last_error) for each in found]
    if as_json:
        print_json({"targets": [dict(zip(header, row, strict=True)) for row in rows]})
    else:
        print_table(header, rows)


@app.command()
def discard(
    name: Annotated[str, typer.Argument(metavar="TARGET", help="The target's name.")], site_folder: SiteOption = HERE
) -> None:
    """Give up the messages that wait for a target. The history keeps what they said."""
    from spanwatch.alerts.targets import target_named
    from spanwatch.store import outbox

    with open_site(site_folder) as site:
        with site.database.writing() as connection:
            count = outbox.discard(connection, name)
        if not count:
            target_named(site, name)
    print(f"Discarded {count} for {name}.")
