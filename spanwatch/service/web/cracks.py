"""Routes that close and reopen crack events. The events are listed in the assessment."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from spanwatch.assessment.event_closures import UnknownEventError, close_event, reopen_event
from spanwatch.config.bridge import Bridge
from spanwatch.pipeline.site import Site
from spanwatch.results.cracks import CrackEvent
from spanwatch.service.web.auth import AdministeredBridge
from spanwatch.service.web.dependencies import TheAssessments, TheSite

# A channel's id may hold slashes.
router = APIRouter(prefix="/api/v1/bridges/{bridge_id}/cracks/{channel:path}/events/{event_id}", tags=["Crack events"])

Action = Callable[[Site, Bridge, str, str, str, str], CrackEvent]


class Signature(BaseModel):
    model_config = ConfigDict(extra="forbid")

    by: str = Field(description="The engineer who answers for it.")
    note: str = Field(description="What was found, and what was done.")


def _signed_event(
    bridge: AdministeredBridge,
    channel: str,
    event_id: str,
    signed: Signature,
    site: TheSite,
    assessments: TheAssessments,
) -> Callable[[Action], CrackEvent]:
    """Gives the function that applies an action to the event that the request names."""

    def apply(action: Action) -> CrackEvent:
        try:
            event = action(site, bridge, channel, event_id, signed.by, signed.note)
        except UnknownEventError as error:
            raise HTTPException(404, str(error)) from None
        assessments.refresh(bridge.id)
        return event

    return apply


Apply = Annotated[Callable[[Action], CrackEvent], Depends(_signed_event)]


@router.post("/close")
def close(apply: Apply) -> CrackEvent:
    """Ends the event's alarm. Needs the scope admin. Safe to repeat: the first closure stands."""
    return apply(close_event)


@router.post("/reopen")
def reopen(apply: Apply) -> CrackEvent:
    """Makes a closed event an alarm again. Needs the scope admin."""
    return apply(reopen_event)
