"""How data comes in and messages go out: sources, unknown fields, rejected files and notification targets."""

from contextlib import suppress
from dataclasses import dataclass

from fastapi import APIRouter, Response

from spanwatch.config.secrets import redact
from spanwatch.pipeline.site import Site
from spanwatch.service.sources.inbox_folder import reason_path, rejected_files
from spanwatch.service.web.dashboard.bridge_status import Board
from spanwatch.service.web.dashboard.rendering import PageRoute, page
from spanwatch.service.web.dashboard.session import ReadingSession

router = APIRouter(route_class=PageRoute)

_NEWEST_FILES = 20  # per bridge
_LONGEST_REASON = 1000


@dataclass(frozen=True)
class RejectedFile:
    name: str
    time_ns: int
    reason: str


@router.get("/sources")
def sources_page(session: ReadingSession, board: Board) -> Response:
    health = board.health.report(session.may_read)
    return page(
        session,
        "sources.html",
        health=health,
        statuses={each.id: each for each in board.of_bridges(session)},
        rejected={bridge_id: _newest_rejected(board.site, bridge_id) for bridge_id in health.rejected_files},
        targets=[each.name for each in board.site.settings.notify] if session.may_read(None) else None,
    )


def _newest_rejected(site: Site, bridge_id: str) -> list[RejectedFile]:
    found = []
    for entry in rejected_files(site, bridge_id)[::-1][:_NEWEST_FILES]:
        reason, path = "", reason_path(entry.path)
        # Whoever fills the inbox must not get another file shown by linking to it.
        if path.is_file() and not path.is_symlink():
            with suppress(OSError), path.open(encoding="utf-8", errors="replace") as file:
                reason = redact(file.read(_LONGEST_REASON).strip())
        found.append(RejectedFile(entry.name, entry.arrived_ns, reason))
    return found
