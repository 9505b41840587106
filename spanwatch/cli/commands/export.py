"""`spanwatch export`."""

import sys
from typing import Annotated

import typer

from spanwatch.cli.options import (
    HERE,
    BridgeArgument,
    FromOption,
    SiteOption,
    ToOption,
    open_bridge,
    period_ns,
)
from spanwatch.cli.progress import show_progress
from spanwatch.core.errors import InputError

app = typer.Typer()


@app.command()
def export(
    bridge_id: BridgeArgument,
    table: Annotated[str, typer.Argument(metavar="TABLE", help="gradients, cycles, damage, quality or alerts.")],
    start: FromOption = None,
    end: ToOption = None,
    site_folder: SiteOption = HERE,
) -> None:
    """Print a table as CSV."""
    from spanwatch.assessment.context import open_context
    from spanwatch.config.base import suggest
    from spanwatch.pipeline.reduce.reducer import reduce_bridge
    from spanwatch.report.csv_table import write_csv
    from spanwatch.report.exports import TABLES

    if table not in TABLES:
        raise InputError(f"There is no table {table!r}; {suggest(table, TABLES)}")
    with open_bridge(site_folder, bridge_id) as (site, bridge):
        span = period_ns(start, end, bridge.timezone)
        with show_progress() as progress:
            reduce_bridge(site, bridge, progress)
        with open_context(site, bridge) as context:
            write_csv(sys.stdout, TABLES[table](context, span))
