"""What people do from the dashboard. Each action has a page with its form, which no refresh disturbs."""

import time
from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Query, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel

from spanwatch.alerts import actions
from spanwatch.assessment import event_closures
from spanwatch.core.arrays import HOUR_NS
from spanwatch.core.errors import InputError
from spanwatch.core.text import Text
from spanwatch.report.formatting import Moment, phrase
from spanwatch.results.base import Status
from spanwatch.service.runtime.service import Service
from spanwatch.service.web.auth import TheService
from spanwatch.service.web.dashboard.bridge_status import Standing, standing_of
from spanwatch.service.web.dashboard.links import own_address
from spanwatch.service.web.dashboard.rendering import PageRoute, page
from spanwatch.service.web.dashboard.session import AnyVisitor, PageError, SubmittingVisitor, Visitor

router = APIRouter(route_class=PageRoute)

Action = Literal["acknowledge", "resolve", "silence", "end-silence", "close-event", "reopen-event"]

_NEED_NOTE = ("resolve", "close-event", "reopen-event")
_CATCH_UP_S = 5
_GONE = Text(
    "This is no longer there: it has ended, or someone else has dealt with it.",
    "Dies besteht nicht mehr: Es ist beendet, oder jemand anderes hat es erledigt.",
)


class Target(BaseModel):
    """From the address. Without a bridge, the service itself is meant."""

    bridge: str | None = None
    rule: str | None = None
    silence: int = 0
    channel: str = ""
    event: str = ""
    next: str = "/"


@dataclass(frozen=True)
class Entries:
    """From the form."""

    by: str = ""
    note: str = ""
    hours: int = 4
    seen: str = ""  # the status that the form showed


@dataclass(frozen=True)
class Matter:
    """What the form is about."""

    status: Status | None
    words: Text


@router.get("/dashboard/actions/{action}")
def show_form(action: Action, target: Annotated[Target, Query()], visitor: AnyVisitor, service: TheService) -> Response:
    standing, matter = _look_up(service, visitor, action, target)
    token = visitor.caller.token
    return _form(visitor, action, target, standing, matter, Entries(by=token.name if token else ""))


@router.post("/dashboard/actions/{action}")
def submit_form(
    action: Action,
    target: Annotated[Target, Query()],
    visitor: SubmittingVisitor,
    service: TheService,
    by: Annotated[str, Form()] = "",
    note: Annotated[str, Form()] = "",
    hours: Annotated[int, Form(ge=1, le=actions.LONGEST_SILENCE_DAYS * 24)] = 4,
    seen: Annotated[str, Form()] = "",
) -> Response:
    entries = Entries(by, note, hours, seen)
    standing, matter = _look_up(service, visitor, action, target)
    if not (fault := _fault_in(action, matter, entries)):
        try:
            _perform(service, action, target, standing, entries)
        except InputError as error:
            fault = Text("Nothing was changed. {cause}", "Nichts wurde geändert. {cause}", cause=str(error))
    if fault:
        return _form(visitor, action, target, standing, matter, entries, fault)
    if standing.id is not None:
        service.assessments.refresh(standing.id)
        service.assessments.current(standing.id, _CATCH_UP_S)
    service.dispatcher.wake()
    return RedirectResponse(own_address(target.next), 303)


def _form(
    visitor: Visitor,
    action: Action,
    target: Target,
    standing: Standing,
    matter: Matter,
    entries: Entries,
    fault: Text | None = None,
) -> Response:
    return page(
        visitor, "action.html", 400 if fault else 200, action=action, place=standing, matter=matter, entries=entries,
        fault=fault, needs_note=action in _NEED_NOTE, back=own_address(target.next),
    )  # fmt: skip


def _look_up(service: Service, visitor: Visitor, action: Action, target: Target) -> tuple[Standing, Matter]:
    visitor.require("admin", target.bridge)
    standing = standing_of(service, visitor, target.bridge)
    everything = Text("All alerts", "Alle Meldungen")
    if action == "silence" and target.rule is None:
        return standing, Matter(None, everything)
    if action == "end-silence":
        words = "{what}: silenced until {end} by {by}.", "{what}: stummgeschaltet bis {end} von {by}."
        matters = [
            Matter(
                None, phrase(*words, what=each.rule or everything, end=Moment(each.end, standing.timezone), by=each.by)
            )
            for each in actions.current_silences(service.site, standing.id)
            if (each.bridge, each.id) == (standing.id, target.silence)
        ]
    elif action in ("close-event", "reopen-event"):
        crack = standing.assessment.cracks.get(target.channel) if standing.assessment else None
        matters = [
            Matter(None if each.closed else "warning" if each.provisional else "alarm", each.message)
            for each in (crack.events if crack else ())
            if each.id == target.event and bool(each.closed) == (action == "reopen-event")
        ]
    else:
        matters = [Matter(each.severity, each.message) for each in standing.alerts if each.rule == target.rule]
    if not matters:
        raise PageError(404, _GONE)
    return standing, matters[0]


def _fault_in(action: Action, matter: Matter, entries: Entries) -> Text | None:
    if entries.seen != (matter.status or ""):
        return Text(
            "Its status has changed since you opened the form. Read it again, then confirm.",
            "Der Status hat sich seit dem Öffnen des Formulars geändert. Bitte erneut lesen und dann bestätigen.",
        )
    if not entries.by.strip():
        return Text("Give your name.", "Bitte den Namen angeben.")
    if action in _NEED_NOTE and not entries.note.strip():
        return Text("Say in the note what was found.", "Bitte im Vermerk den Befund angeben.")
    return None


def _perform(service: Service, action: Action, target: Target, standing: Standing, entries: Entries) -> None:
    site, by, note = service.site, entries.by, entries.note
    match action:
        case "acknowledge":
            actions.acknowledge(site, standing.id, target.rule or "", by, note)
        case "resolve":
            actions.resolve(site, standing.id, target.rule or "", by, note)
        case "silence":
            actions.silence(site, standing.id, target.rule, (None, time.time_ns() + entries.hours * HOUR_NS), by, note)
        case "end-silence":
            actions.end_silence(site, standing.id, target.silence, by)
        case "close-event" | "reopen-event":
            assert standing.bridge is not None  # it has an assessment
            change = event_closures.close_event if action == "close-event" else event_closures.reopen_event
            change(site, standing.bridge, target.channel, target.event, by, note)
