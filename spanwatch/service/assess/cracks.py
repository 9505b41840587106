"""The events of each watched crack."""

from spanwatch.results.cracks import CrackResult
from spanwatch.results.girders import GirderResult
from spanwatch.service.assess.context import Context


def assess_cracks(context: Context, girders: dict[str, GirderResult]) -> dict[str, CrackResult]:
    return {}
