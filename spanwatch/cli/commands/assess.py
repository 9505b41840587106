"""`spanwatch assess`."""

from pathlib import Path
from typing import Annotated

import typer

from spanwatch.cli.options import (
    HERE,
    AsOfOption,
    JsonOption,
    SiteOption,
    open_bridge,
    open_site,
    optional_time_ns,
    print_json,
)
from spanwatch.cli.progress import show_progress
from spanwatch.cli.tables import print_table, time_cell
from spanwatch.core.errors import InputError

app = typer.Typer()


@app.command()
def assess(
    bridge_id: Annotated[
        str | None, typer.Argument(metavar="[BRIDGE]", help="The bridge's id: its file's name without .toml.")
    ] = None,
    as_of: AsOfOption = None,
    as_json: JsonOption = False,
    site_folder: SiteOption = HERE,
) -> None:
    """Print a bridge's assessment. Without a bridge, list all, the most urgent first."""
    from spanwatch.alerts import view

    if bridge_id is None:
        _print_ranking(site_folder, as_of, as_json)
        return
    with open_bridge(site_folder, bridge_id) as (site, bridge), show_progress() as progress:
        assessment = view.assess(site, bridge, optional_time_ns(as_of, bridge.timezone), progress)
    if as_json:
        print(assessment.to_json())
    else:
        from spanwatch.cli.assessment_table import print_assessment

        print_assessment(assessment)


def _print_ranking(site_folder: Path, as_of: str | None, as_json: bool) -> None:
    """A bridge whose file is faulty is listed without data, so that it neither hides the others nor goes missing."""
    from spanwatch.alerts import view
    from spanwatch.assessment.fatigue.lives import years_text
    from spanwatch.results.ranking import RankedBridge, most_urgent_first, ranking_entry

    optional_time_ns(as_of, "UTC")  # a mistyped time is no fault of each bridge
    entries, faults = [], []
    with open_site(site_folder) as site, show_progress() as progress:
        for bridge_id in site.bridge_files():
            try:
                bridge = site.bridge(bridge_id)
                found = view.assess(site, bridge, optional_time_ns(as_of, bridge.timezone), progress)
                entries.append(ranking_entry(found))
            except InputError as error:
                entries.append(RankedBridge(id=bridge_id))
                faults.append(str(error))
    ranking = most_urgent_first(entries)
    if as_json:
        print_json({"bridges": ranking})
    else:
        lives = [None if each.remaining_years is None else years_text(each.remaining_years) for each in ranking]
        rows = [(each.id, each.status, life, time_cell(each.as_of)) for each, life in zip(ranking, lives, strict=True)]
        print_table(("Bridge", "Status", "Remaining life", "As of"), rows)
    if faults:
        raise InputError("\n".join(faults))
