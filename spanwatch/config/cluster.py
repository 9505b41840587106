"""The Dask cluster that takes large reductions."""

import re
from typing import Annotated

from pydantic import AfterValidator, NonNegativeInt, PositiveFloat

from spanwatch.config.base import Settings

_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})")


def check_address(address: str) -> str:
    if not (found := _ADDRESS.fullmatch(address)) or not 0 < int(found[1]) < 2**16:
        raise ValueError("write the scheduler's address like tcp://host:8786 or tls://host:8786")
    return address


class Cluster(Settings):
    """Where backfills and re-reductions run. Default: on threads of the process itself."""

    address: Annotated[str, AfterValidator(check_address)] | None = None
    """The address of a Dask scheduler. If the cluster fails, the work goes on with threads."""
    min_values: NonNegativeInt = 50_000_000
    """Work on fewer samples than this stays on threads, so that live data never waits for the cluster."""
    timeout_s: PositiveFloat = 15
    """How long to wait for the scheduler to answer, and for a worker while it has none."""
