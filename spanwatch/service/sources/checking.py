"""What can be seen to be wrong with sources and write-back targets without connecting to them."""

from collections.abc import Iterator
from pathlib import Path

from spanwatch.config.base import Settings, suggest
from spanwatch.config.bridge import Bridge
from spanwatch.config.secrets import Secret, reveal
from spanwatch.core.errors import InputError
from spanwatch.core.parsing.decoding import read_small_file
from spanwatch.pipeline.site import Site


def source_faults(bridge: Bridge) -> Iterator[str]:
    """Each begins with its key in the bridge's file."""
    for table, sources in (("influxdb", bridge.influxdb), ("mqtt", bridge.mqtt)):
        for name, source in sources.items():
            yield from _unreadable(f"{table}.{name}", source)


def write_back_faults(site: Site) -> Iterator[str]:
    """Each begins with its key in the service's file."""
    known = site.bridge_files()
    for name, target in site.settings.write_back.items():
        yield from _unreadable(f"write_back.{name}", target)
        for bridge_id in target.bridges:
            if bridge_id not in known:
                yield f"write_back.{name}.bridges: there is no bridge {bridge_id!r}; {suggest(bridge_id, known)}"


def _unreadable(table: str, settings: Settings) -> Iterator[str]:
    """Secrets and certificates."""
    for key, value in settings:
        try:
            if isinstance(value, Secret):
                reveal(value)
            elif isinstance(value, Path):
                read_small_file(value)
        except InputError as error:
            yield f"{table}.{key}: {error}"
