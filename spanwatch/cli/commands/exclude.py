"""`spanwatch exclude`."""

from typing import Annotated

import typer

from spanwatch.cli.options import (
    HERE,
    BridgeArgument,
    JsonOption,
    SiteOption,
    open_bridge,
    open_site,
    period_ns,
    print_json,
)
from spanwatch.cli.progress import show_progress
from spanwatch.cli.tables import print_table
from spanwatch.core.times import iso

app = typer.Typer(name="exclude", help="Take a period out of the assessment, or put it back.", no_args_is_help=True)


@app.command()
def add(
    bridge_id: BridgeArgument,
    start: Annotated[str, typer.Option("--from", metavar="TIME", help="Start, in the bridge's time zone by default.")],
    end: Annotated[str, typer.Option("--to", metavar="TIME", help="End, which is not included.")],
    reason: Annotated[str, typer.Option(help="Why, such as maintenance or a load test. Reports show it.")],
    channels: Annotated[list[str] | None, typer.Option("--channel", help="Repeat for several. Default: all.")] = None,
    site_folder: SiteOption = HERE,
) -> None:
    """Reject a period's samples, and print the exclusion's number. The time then counts as unobserved."""
    from spanwatch.pipeline.exclusions import exclude
    from spanwatch.pipeline.reduce.reducer import reduce_bridge

    with open_bridge(site_folder, bridge_id) as (site, bridge), show_progress() as progress:
        print(exclude(site, bridge, channels or [], period_ns(start, end, bridge.timezone), reason).id)
        reduce_bridge(site, bridge, progress)


@app.command()
def undo(
    bridge_id: BridgeArgument,
    number: Annotated[int, typer.Argument(help="The exclusion's number.")],
    site_folder: SiteOption = HERE,
) -> None:
    """Count an excluded period again."""
    from spanwatch.pipeline.exclusions import undo_exclusion
    from spanwatch.pipeline.reduce.reducer import reduce_bridge

    with open_bridge(site_folder, bridge_id) as (site, bridge), show_progress() as progress:
        undo_exclusion(site, bridge, number)
        reduce_bridge(site, bridge, progress)


@app.command("list")
def show(bridge_id: BridgeArgument, as_json: JsonOption = False, site_folder: SiteOption = HERE) -> None:
    """List a bridge's exclusions, also those undone."""
    from spanwatch.store.exclusions import list_exclusions

    with open_site(site_folder) as site, site.database.reading() as connection:
        exclusions = list_exclusions(connection, site.bridge(bridge_id).id)
    rows = [
        (
            each.id,
            iso(each.start_ns),
            iso(each.end_ns),
            each.channels,
            each.reason,
            each.withdrawn_ns and iso(each.withdrawn_ns),
        )
        for each in exclusions
    ]
    keys = ["id", "start", "end", "channels", "reason", "undone"]
    if as_json:
        print_json([dict(zip(keys, row, strict=True)) for row in rows])
    else:
        print_table(keys, [(*row[:3], ", ".join(row[3]) or "all", row[4], row[5] or "") for row in rows])
