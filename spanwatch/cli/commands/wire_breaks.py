"""`spanwatch wire-breaks`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spanwatch.cli.options import HERE, BridgeArgument, JsonOption, SiteOption, open_bridge, print_json, warn
from spanwatch.cli.tables import print_table
from spanwatch.core.times import parse_time

if TYPE_CHECKING:
    from spanwatch.assessment.corrosion.wire_breaks import Recorded
    from spanwatch.results.corrosion import WireBreak

app = typer.Typer(name="wire-breaks", help="Keep the record of wires known to have broken.", no_args_is_help=True)

GirderOption = Annotated[str | None, typer.Option(metavar="ID", help="The girder. Default: the bridge's only one.")]
_BY = "command line"


@app.command()
def add(
    bridge_id: BridgeArgument,
    time: Annotated[str, typer.Option(metavar="TIME", help="When they broke, or were found broken.")],
    girder: GirderOption = None,
    station: Annotated[str | None, typer.Option(metavar="NAME", help="The place, as a station.")] = None,
    x_m: Annotated[float | None, typer.Option(metavar="METRES", help="The place, along the girder.")] = None,
    count: Annotated[int, typer.Option(help="How many wires.")] = 1,
    source: Annotated[str, typer.Option(help="How it is known, such as acoustic or inspection.")] = "",
    note: Annotated[str, typer.Option(help="Anything else worth keeping.")] = "",
    as_json: JsonOption = False,
    site_folder: SiteOption = HERE,
) -> None:
    """Record broken wires. Safe to repeat."""
    from spanwatch.assessment.corrosion.wire_breaks import Finding, add_wire_break

    with open_bridge(site_folder, bridge_id) as (site, bridge):
        finding = Finding(parse_time(time, bridge.timezone), girder, station, x_m, count, source, note)
        recorded = add_wire_break(site, bridge, finding, _BY)
    if recorded.already_known:
        warn("This time, place and count are on record already. If more wires broke, give them a time of their own.")
    _print_recorded(recorded, as_json)


@app.command("import")
def import_table(
    bridge_id: BridgeArgument,
    file: Annotated[Path, typer.Argument(help="CSV or XLSX: time, station or x_m, and girder, count, source, note.")],
    girder: GirderOption = None,
    as_json: JsonOption = False,
    site_folder: SiteOption = HERE,
) -> None:
    """Record the rows of a table that are not on record yet: all of them, or none."""
    from spanwatch.assessment.corrosion.wire_breaks import import_wire_breaks

    with open_bridge(site_folder, bridge_id) as (site, bridge):
        _print_recorded(import_wire_breaks(site, bridge, file, _BY, girder), as_json)


@app.command("list")
def list_all(bridge_id: BridgeArgument, as_json: JsonOption = False, site_folder: SiteOption = HERE) -> None:
    """List what is on record, withdrawn entries included."""
    from spanwatch.assessment.corrosion.wire_breaks import known_wire_breaks

    with open_bridge(site_folder, bridge_id) as (site, bridge):
        known = known_wire_breaks(site, bridge)
    if as_json:
        print_json(known)
    else:
        _print_breaks(known.wire_breaks)


@app.command()
def withdraw(
    bridge_id: BridgeArgument,
    break_id: Annotated[int, typer.Argument(metavar="ID", help="From `spanwatch wire-breaks list`.")],
    reason: Annotated[str, typer.Option(help="Why the entry is wrong.")],
    site_folder: SiteOption = HERE,
) -> None:
    """Stop counting an entry. It stays on record."""
    from spanwatch.assessment.corrosion.wire_breaks import withdraw_wire_break

    with open_bridge(site_folder, bridge_id) as (site, bridge):
        _print_breaks([withdraw_wire_break(site, bridge, break_id, reason, _BY)])


def _print_recorded(recorded: "Recorded", as_json: bool) -> None:
    if as_json:
        print_json(recorded)
        return
    if recorded.added:
        _print_breaks(recorded.added)
    print(f"{len(recorded.added)} added, {recorded.already_known} already on record.")


def _print_breaks(wire_breaks: Iterable["WireBreak"]) -> None:
    header = ("id", "time", "girder", "station", "x_m", "count", "source", "note", "withdrawn_reason")
    documents = (each.model_dump(mode="json") for each in wire_breaks)
    print_table(header, ([document[key] for key in header] for document in documents), digits=6)
