"""The figures of each girder."""

from spanwatch.results.girders import GirderResult
from spanwatch.results.sections import SectionResult
from spanwatch.service.assess.context import Context


def assess_girders(context: Context, sections: dict[str, SectionResult]) -> dict[str, GirderResult]:
    return {}
