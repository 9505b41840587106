"""Routes that close and reopen crack events. The events are listed in the assessment."""

from collections.abc import Callable

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from spanwatch.assessment.event_closures import UnknownEventError, close_event, reopen_event
from spanwatch.config.bridge import Bridge
from spanwatch.pipeline.site import Site
from spanwatch.results.cracks import CrackEvent
from spanwatch.service.web.auth import AdministeredBridge, TheService

# A channel's id may hold slashes.
router = APIRouter(prefix="/api/v1/bridges/{bridge_id}/cracks/{channel:path}/events/{event_id}", tags=["Crack events"])

Action = Callable[[Site, Bridge, str, str, str, str], CrackEvent]


class Signature(BaseModel):
    model_config = ConfigDict(extra="forbid")

    by: str = Field(description="The engineer who answers for it.")
    note: str = Field(description="What was found, and what was done.")


@router.post("/close")
def close(
    bridge: AdministeredBridge, channel: str, event_id: str, signed: Signature, service: TheService
) -> CrackEvent:
    """Ends the event's alarm. Needs the scope admin. Safe to repeat: the first closure stands."""
    return _act(close_event, service, bridge, channel, event_id, signed)


@router.post("/reopen")
def reopen(
    bridge: AdministeredBridge, channel: str, event_id: str, signed: Signature, service: TheService
) -> CrackEvent:
    """Makes a closed event an alarm again. Needs the scope admin."""
    return _act(reopen_event, service, bridge, channel, event_id, signed)


def _act(
    action: Action, service: TheService, bridge: Bridge, channel: str, event_id: str, signed: Signature
) -> CrackEvent:
    try:
        event = action(service.site, bridge, channel, event_id, signed.by, signed.note)
    except UnknownEventError as error:
        raise HTTPException(404, str(error)) from None
    service.assessments.refresh(bridge.id)
    return event
