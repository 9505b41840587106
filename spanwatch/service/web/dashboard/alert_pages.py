"""Alerts, silences and their history, of all bridges or of one."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from spanwatch.alerts.actions import current_silences
from spanwatch.alerts.history import alert_history
from spanwatch.results.alerts import AlertEvent
from spanwatch.service.runtime.service import Service
from spanwatch.service.web.auth import TheService
from spanwatch.service.web.dashboard.bridge_status import Standing, service_standing, standing_of, standings, urgency
from spanwatch.service.web.dashboard.evidence import lead_of
from spanwatch.service.web.dashboard.rendering import PageRoute, page
from spanwatch.service.web.dashboard.session import ReadingVisitor, Visitor

router = APIRouter(route_class=PageRoute)

_FIRST_EVENTS, _MOST_EVENTS = 30, 3000
Shown = Annotated[int, Query(ge=1, le=_MOST_EVENTS)]


@router.get("/alerts")
def all_alerts(visitor: ReadingVisitor, service: TheService, events: Shown = _FIRST_EVENTS) -> Response:
    places, own = standings(service, visitor), service_standing(service, visitor)
    if own:
        history = alert_history(service.site, None, newest=events + 1)
    else:
        history = [event for each in places for event in alert_history(service.site, each.id, newest=events + 1)]
    return _page(visitor, service, None, [*places, own] if own else places, history, events)


@router.get("/bridges/{bridge_id}/alerts")
def bridge_alerts(
    bridge_id: str, visitor: ReadingVisitor, service: TheService, events: Shown = _FIRST_EVENTS
) -> Response:
    standing = standing_of(service, visitor, bridge_id)
    return _page(
        visitor, service, standing, [standing], alert_history(service.site, bridge_id, newest=events + 1), events
    )


def _page(
    visitor: Visitor,
    service: Service,
    standing: Standing | None,
    places: list[Standing],
    history: list[AlertEvent],
    shown: int,
) -> Response:
    by_id = {each.id: each for each in places}
    firing = [(place, alert) for place in places for alert in place.alerts]
    return page(
        visitor,
        "alerts.html",
        standing=standing,
        places=by_id,
        firing=sorted(firing, key=lambda each: urgency(each[1])),
        unwatched=[each for each in places if each.stale or (each.id is not None and each.assessment is None)],
        silences=[each for each in current_silences(service.site) if each.bridge in by_id],
        history=sorted(history, key=lambda each: each.recorded)[::-1][:shown],
        has_more=len(history) > shown,
        more=min(10 * shown, _MOST_EVENTS) if shown < _MOST_EVENTS else None,
        lead_of=lead_of,
    )
