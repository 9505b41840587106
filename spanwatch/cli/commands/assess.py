"""`spanwatch assess`."""

import typer

from spanwatch.cli.options import HERE, AsOfOption, BridgeArgument, JsonOption, SiteOption, optional_time_ns
from spanwatch.cli.progress import show_progress

app = typer.Typer()


@app.command()
def assess(
    bridge_id: BridgeArgument, as_of: AsOfOption = None, as_json: JsonOption = False, site_folder: SiteOption = HERE
) -> None:
    """Print a bridge's assessment."""
    from spanwatch.alerts import view
    from spanwatch.pipeline.site import Site

    with Site(site_folder) as site, show_progress() as progress:
        bridge = site.bridge(bridge_id)
        assessment = view.assess(site, bridge, optional_time_ns(as_of, bridge.timezone), progress)
    if as_json:
        print(assessment.to_json())
    else:
        from spanwatch.cli.assessment_table import print_assessment

        print_assessment(assessment)
