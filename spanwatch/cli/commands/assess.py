"""`spanwatch assess`."""

import typer

from spanwatch.cli.options import (
    HERE,
    AsOfOption,
    BridgeArgument,
    JsonOption,
    SiteOption,
    open_bridge,
    optional_time_ns,
)
from spanwatch.cli.progress import show_progress

app = typer.Typer()


@app.command()
def assess(
    bridge_id: BridgeArgument, as_of: AsOfOption = None, as_json: JsonOption = False, site_folder: SiteOption = HERE
) -> None:
    """Print a bridge's assessment."""
    from spanwatch.alerts import view

    with open_bridge(site_folder, bridge_id) as (site, bridge), show_progress() as progress:
        assessment = view.assess(site, bridge, optional_time_ns(as_of, bridge.timezone), progress)
    if as_json:
        print(assessment.to_json())
    else:
        from spanwatch.cli.assessment_table import print_assessment

        print_assessment(assessment)
