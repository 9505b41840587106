"""Routes that close and reopen the events of cracks and joints. The events are listed in the assessment."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, TypeVar

from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from spanwatch.assessment import event_closures
from spanwatch.assessment.event_closures import UnknownEventError
from spanwatch.config.bridge import Bridge
from spanwatch.pipeline.site import Site
from spanwatch.results.base import Result
from spanwatch.results.cracks import CrackEvent
from spanwatch.results.fatigue import RangeEvent
from spanwatch.service.web.auth import AdministeredBridge
from spanwatch.service.web.dependencies import TheAssessments, TheSite
from spanwatch.service.web.status import CurrentAssessment

router = APIRouter(prefix="/api/v1/bridges/{bridge_id}")

# An id may hold slashes.
_OF_CRACK, _OF_JOINT = "/cracks/{channel:path}/events", "/joints/{joint:path}/events"
_Outcome = TypeVar("_Outcome")


class Signature(BaseModel):
    model_config = ConfigDict(extra="forbid")

    by: str = Field(description="The engineer who answers for it.")
    note: str = Field(description="What was found, and what was done.")


class RangeEvents(Result):
    events: list[RangeEvent]


@dataclass
class SignedRequest:
    """An engineer's request about the event that the path names."""

    bridge: AdministeredBridge
    event_id: str
    signed: Signature
    site: TheSite
    assessments: TheAssessments

    def apply(self, action: Callable[[Site, Bridge, str, str, str, str], _Outcome], part: str) -> _Outcome:
        """Carries out the action, and has the bridge assessed next."""
        try:
            outcome = action(self.site, self.bridge, part, self.event_id, self.signed.by, self.signed.note)
        except UnknownEventError as error:
            raise HTTPException(404, str(error)) from None
        self.assessments.refresh(self.bridge.id)
        return outcome


Signed = Annotated[SignedRequest, Depends()]


@router.post(_OF_CRACK + "/{event_id}/close", tags=["Crack events"])
def close(channel: str, request: Signed) -> CrackEvent:
    """Ends the event's alarm. Needs the scope admin. Safe to repeat: the first closure stands."""
    return request.apply(event_closures.close_event, channel)


@router.post(_OF_CRACK + "/{event_id}/reopen", tags=["Crack events"])
def reopen(channel: str, request: Signed) -> CrackEvent:
    """Makes a closed event an alarm again. Needs the scope admin."""
    return request.apply(event_closures.reopen_event, channel)


@router.get(_OF_JOINT, tags=["Range events"])
def list_range_events(joint: str, found: CurrentAssessment) -> RangeEvents:
    """The days on which the joint's stress range passed the approval range, oldest first."""
    try:
        return RangeEvents(events=event_closures.range_events_of(found, joint))
    except UnknownEventError as error:
        raise HTTPException(404, str(error)) from None


@router.post(_OF_JOINT + "/{event_id}/close", tags=["Range events"])
def close_range_events(joint: str, request: Signed) -> RangeEvents:
    """Ends the alarm on one event, or with the id `all` on each. Needs the scope admin. The first closure stands."""
    return RangeEvents(events=request.apply(event_closures.close_range_events, joint))


@router.post(_OF_JOINT + "/{event_id}/reopen", tags=["Range events"])
def reopen_range_events(joint: str, request: Signed) -> RangeEvents:
    """Makes one closed event an alarm again, or with the id `all` each. Needs the scope admin."""
    return RangeEvents(events=request.apply(event_closures.reopen_range_events, joint))
