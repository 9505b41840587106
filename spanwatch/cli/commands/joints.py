"""`spanwatch joints`."""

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
from spanwatch.cli.tables import cell_text, print_table, time_cell

if TYPE_CHECKING:
    from spanwatch.results.fatigue import RangeEvent

app = typer.Typer(
    name="joints", help="See and close the days on which a joint passed its approval range.", no_args_is_help=True
)

JointArgument = Annotated[str, typer.Argument(metavar="JOINT", help="The joint's id.")]
EventArgument = Annotated[
    str, typer.Argument(metavar="EVENT", help="Its id, from `spanwatch joints list`, or `all` for every one so far.")
]


@app.command("list")
def list_all(bridge_id: BridgeArgument, as_json: JsonOption = False, site_folder: SiteOption = HERE) -> None:
    """List every range event."""
    from spanwatch.assessment.assessor import assess_latest

    with open_bridge(site_folder, bridge_id) as (site, bridge):
        joints = assess_latest(site, bridge).joints
    if as_json:
        print_json({name: {"events": joint.events} for name, joint in joints.items()})
        return
    rows = [
        (name, event.id, time_cell(event.time), event.gauge, event.size, event.limit, _state_text(event))
        for name, joint in joints.items()
        for event in joint.events
    ]
    if rows:
        print_table(("Joint", "Event", "Time", "Gauge", "Range MPa", "Limit MPa", "State"), rows)
    else:
        print("No events." if joints else "The bridge file has no [joints] table.")
    for name, joint in bridge.joints.items():
        if joint.gauges and not any(each.approval_range_mpa for each in joint.baseline):
            warn(f"Joint {name} can have no event, since no baseline states its `approval_range_mpa`.")


@app.command()
def close(
    bridge_id: BridgeArgument,
    joint: JointArgument,
    event_id: EventArgument,
    by: EngineerOption,
    note: FindingOption,
    as_json: JsonOption = False,
    site_folder: SiteOption = HERE,
) -> None:
    """End an event's alarm. The event stays on record with the name and the note."""
    from spanwatch.assessment.event_closures import close_range_events

    with open_bridge(site_folder, bridge_id) as (site, bridge):
        events = close_range_events(site, bridge, joint, event_id, by, note)
    if all(each.closed and (each.closed.by, each.closed.note) != (by.strip(), note.strip()) for each in events):
        warn("That was closed already, and the closure stands. Reopen it to replace the note.")
    _print(events, as_json)


@app.command()
def reopen(
    bridge_id: BridgeArgument,
    joint: JointArgument,
    event_id: EventArgument,
    by: EngineerOption,
    note: FindingOption,
    as_json: JsonOption = False,
    site_folder: SiteOption = HERE,
) -> None:
    """Make a closed event an alarm again."""
    from spanwatch.assessment.event_closures import reopen_range_events

    with open_bridge(site_folder, bridge_id) as (site, bridge):
        _print(reopen_range_events(site, bridge, joint, event_id, by, note), as_json)


def _print(events: "list[RangeEvent]", as_json: bool) -> None:
    if as_json:
        print_json({"events": events})
    else:
        print("\n".join(cell_text(f"{event.id}: {_state_text(event)}") for event in events))


def _state_text(event: "RangeEvent") -> str:
    return f"closed by {event.closed.by}: {event.closed.note}" if event.closed else "ALARM"
