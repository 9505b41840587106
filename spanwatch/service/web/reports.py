"""Routes for issued reports."""

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse
from pydantic import Field

from spanwatch.core.text import Language
from spanwatch.report.issuing.archive import issued_file, issued_reports
from spanwatch.results.base import Result, Status, Time
from spanwatch.service.web.auth import ReadableBridge
from spanwatch.service.web.dependencies import TheSite

router = APIRouter(prefix="/api/v1/bridges/{bridge_id}/reports", tags=["Reports"])


class ListedReport(Result):
    start: Time | None = Field(description="Null: since monitoring began.")
    end: Time
    revision: int
    language: Language
    issued: Time
    status: Status
    files: dict[str, str] = Field(description="The name by kind: pdf, xlsx, json.")


class ReportList(Result):
    reports: list[ListedReport]


@router.get("")
def list_reports(bridge: ReadableBridge, site: TheSite) -> ReportList:
    """The newest period first, and its newest revision first."""
    return ReportList(
        reports=[
            ListedReport(
                start=each.start_ns, end=each.end_ns, revision=each.revision, language=each.language,
                issued=each.issued_ns, status=each.status, files=dict(each.files),
            )
            for each in issued_reports(site, bridge.id)
        ]
    )  # fmt: skip


@router.get("/{file_name}", response_class=FileResponse)
def download_report(bridge: ReadableBridge, file_name: str, site: TheSite) -> FileResponse:
    """One of the files that the list names."""
    path = issued_file(site, bridge.id, file_name)
    if path is None:
        raise HTTPException(404, "This bridge has no report of that name. Take one from the list of its reports.")
    return FileResponse(path, filename=path.name)
