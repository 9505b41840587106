"""`spanwatch cracks`."""

from typing import TYPE_CHECKING, Annotated

import typer

from spanwatch.cli.options import (
    HERE,
    BridgeArgument,
    EngineerOption,
    FindingOption,
    JsonOption,
    SiteOption,
    open_bridge,
    print_json,
    warn,
)
from spanwatch.cli.tables import print_table
from spanwatch.core.times import iso

if TYPE_CHECKING:
    from spanwatch.results.cracks import CrackEvent

app = typer.Typer(name="cracks", help="See and close the events of watched cracks.", no_args_is_help=True)

ChannelArgument = Annotated[str, typer.Argument(metavar="CHANNEL", help="The watched channel.")]
EventArgument = Annotated[str, typer.Argument(metavar="EVENT", help="Its id, from `spanwatch cracks list`.")]


@app.command("list")
def list_all(bridge_id: BridgeArgument, as_json: JsonOption = False, site_folder: SiteOption = HERE) -> None:
    """List every event, and what each channel can detect."""
    from spanwatch.alerts.view import assess

    with open_bridge(site_folder, bridge_id) as (site, bridge):
        cracks = assess(site, bridge).cracks
    if as_json:
        print_json(cracks)
        return
    print("\n".join(crack.summary for crack in cracks.values()) or "The bridge file has no [cracks] table.")
    rows = [
        (channel, event.id, iso(event.time), event.size, crack.unit, _state_text(event))
        for channel, crack in cracks.items()
        for event in crack.events
    ]
    if rows:
        print()
        print_table(("Channel", "Event", "Time", "Size", "Unit", "State"), rows, digits=3)
    elif cracks:
        print("No events.")


@app.command()
def close(
    bridge_id: BridgeArgument,
    channel: ChannelArgument,
    event_id: EventArgument,
    by: EngineerOption,
    note: FindingOption,
    as_json: JsonOption = False,
    site_folder: SiteOption = HERE,
) -> None:
    """End an event's alarm. The event stays on record with the name and the note."""
    from spanwatch.assessment.event_closures import close_event

    with open_bridge(site_folder, bridge_id) as (site, bridge):
        event = close_event(site, bridge, channel, event_id, by, note)
    if event.closed and (event.closed.by, event.closed.note) != (by.strip(), note.strip()):
        warn("The event was closed already, and that closure stands. Reopen it to replace the note.")
    _print(event, as_json)


@app.command()
def reopen(
    bridge_id: BridgeArgument,
    channel: ChannelArgument,
    event_id: EventArgument,
    by: EngineerOption,
    note: FindingOption,
    as_json: JsonOption = False,
    site_folder: SiteOption = HERE,
) -> None:
    """Make a closed event an alarm again."""
    from spanwatch.assessment.event_closures import reopen_event

    with open_bridge(site_folder, bridge_id) as (site, bridge):
        _print(reopen_event(site, bridge, channel, event_id, by, note), as_json)


def _print(event: "CrackEvent", as_json: bool) -> None:
    if as_json:
        print_json(event)
    else:
        print(f"{event.id}: {_state_text(event)}")


def _state_text(event: "CrackEvent") -> str:
    if event.closed:
        return f"closed by {event.closed.by}: {event.closed.note}"
    return "provisional" if event.provisional else "ALARM"
