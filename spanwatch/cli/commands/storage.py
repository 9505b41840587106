"""`spanwatch storage`."""

from typing import TYPE_CHECKING, Annotated

import typer

from spanwatch.cli.options import HERE, JsonOption, SiteOption, open_site, print_json, warn
from spanwatch.cli.progress import show_progress
from spanwatch.cli.tables import print_table
from spanwatch.core.errors import InputError
from spanwatch.core.times import iso

if TYPE_CHECKING:
    from spanwatch.config.bridge import Bridge
    from spanwatch.pipeline.site import Site

app = typer.Typer(name="storage", help="Show, compact and check the stored samples.", no_args_is_help=True)

Bridges = Annotated[list[str] | None, typer.Argument(metavar="[BRIDGE]...", help="Bridge ids. Default: all.")]


@app.command()
def show(bridge_ids: Bridges = None, as_json: JsonOption = False, site_folder: SiteOption = HERE) -> None:
    """List what each bridge has in store."""
    with open_site(site_folder) as site:
        _print_inventory(site, _bridges(site, bridge_ids), as_json)


@app.command()
def compact(bridge_ids: Bridges = None, as_json: JsonOption = False, site_folder: SiteOption = HERE) -> None:
    """Drop samples older than storage.keep_samples_days, merge small files, and sweep up. Safe beside the service."""
    from spanwatch.pipeline.storage import compaction
    from spanwatch.pipeline.storage.retention import expire

    with open_site(site_folder) as site:
        bridges = _bridges(site, bridge_ids)
        with show_progress() as progress:
            for bridge in bridges:
                expire(site, bridge, progress)
                compaction.compact(site, site.samples(bridge), progress, thorough=True)
        _print_inventory(site, bridges, as_json)


@app.command()
def check(
    bridge_ids: Bridges = None,
    give_up: Annotated[bool, typer.Option("--give-up", help="Do without the files that cannot be read.")] = False,
    site_folder: SiteOption = HERE,
) -> None:
    """Read every file of samples, and fail if one is missing or damaged."""
    from spanwatch.pipeline.storage.inventory import check_files
    from spanwatch.pipeline.storage.retention import give_up_damaged

    faults = []
    with open_site(site_folder) as site, show_progress() as progress:
        for bridge in _bridges(site, bridge_ids):
            check_files(store := site.samples(bridge), progress)
            faults += [
                f"{store.folder / str(each.file)} ({iso(each.start_ns)} to {iso(each.end_ns - 1)}): {each.fault}."
                for each in (give_up_damaged(site, bridge) if give_up else store.damaged())
            ]
    warn(*faults)
    if faults and not give_up:
        raise InputError(
            f"Files of samples that cannot be read: {len(faults)}. Copy them from a backup, or do without them with "
            "--give-up; their summaries stay either way."
        )
    print(f"Files given up: {len(faults)}." if faults else "Every file can be read.")


def _bridges(site: "Site", bridge_ids: list[str] | None) -> list["Bridge"]:
    return [site.bridge(bridge_id) for bridge_id in bridge_ids or site.bridge_files()]


def _print_inventory(site: "Site", bridges: list["Bridge"], as_json: bool) -> None:
    from spanwatch.pipeline.storage.inventory import take_inventory

    keys = ["bridge", "first", "last", "files", "database_rows", "sample_bytes", "summary_bytes", "damaged_files"]
    rows = []
    for bridge in bridges:
        found = take_inventory(site.samples(bridge))
        times = found.start_ns and iso(found.start_ns), found.end_ns and iso(found.end_ns - 1)
        counts = found.files, found.database_rows, found.sample_bytes, found.summary_bytes, found.damaged_files
        rows.append((bridge.id, *times, *counts))
    if as_json:
        print_json([dict(zip(keys, row, strict=True)) for row in rows])
    else:
        print_table([key.replace("_", " ") for key in keys], rows)
