"""A bridge's issued reports, to download."""

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from spanwatch.core.text import Text
from spanwatch.report.issuing.archive import issued_file, issued_reports
from spanwatch.service.web.auth import TheService
from spanwatch.service.web.dashboard.bridge_status import standing_of
from spanwatch.service.web.dashboard.rendering import PageRoute, page
from spanwatch.service.web.dashboard.session import PageError, ReadingVisitor

router = APIRouter(route_class=PageRoute)


@router.get("/bridges/{bridge_id}/reports")
def reports_page(bridge_id: str, visitor: ReadingVisitor, service: TheService) -> Response:
    standing = standing_of(service, visitor, bridge_id)
    reports = issued_reports(service.site, bridge_id)
    newest = {each.period: each.revision for each in reversed(reports)}
    return page(visitor, "reports.html", standing=standing, reports=reports, newest=newest)


@router.get("/bridges/{bridge_id}/reports/{file_name}")
def download(bridge_id: str, file_name: str, visitor: ReadingVisitor, service: TheService) -> Response:
    """The API's own route takes no cookie."""
    standing_of(service, visitor, bridge_id)
    if (path := issued_file(service.site, bridge_id, file_name)) is None:
        raise PageError(404, Text("There is no such report.", "Diesen Bericht gibt es nicht."))
    return FileResponse(path, filename=path.name)
