"""A bridge's issued reports, to download."""

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from spanwatch.core.text import Text
from spanwatch.report.issuing.archive import issued_file, issued_reports
from spanwatch.service.web.dashboard.bridge_status import Board
from spanwatch.service.web.dashboard.rendering import PageRoute, page
from spanwatch.service.web.dashboard.session import PageError, ReadingSession

router = APIRouter(route_class=PageRoute)


@router.get("/bridges/{bridge_id}/reports")
def reports_page(bridge_id: str, session: ReadingSession, board: Board) -> Response:
    bridge_status = board.of(session, bridge_id)
    reports = issued_reports(board.site, bridge_id)
    newest = {each.period: each.revision for each in reversed(reports)}
    return page(session, "reports.html", bridge_status=bridge_status, reports=reports, newest=newest)


@router.get("/bridges/{bridge_id}/reports/{file_name}")
def download(bridge_id: str, file_name: str, session: ReadingSession, board: Board) -> Response:
    """Sends a report's file to a browser, as the API's own route takes no cookie."""
    board.of(session, bridge_id)
    if (path := issued_file(board.site, bridge_id, file_name)) is None:
        raise PageError(404, Text("There is no such report.", "Diesen Bericht gibt es nicht."))
    return FileResponse(path, filename=path.name)
