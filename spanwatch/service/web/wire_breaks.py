"""Routes for the record of wire breaks."""

from typing import Annotated

from fastapi import APIRouter, Body, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from spanwatch.assessment.corrosion import wire_breaks
from spanwatch.core.times import parse_time
from spanwatch.results.corrosion import WireBreak, WireBreakList
from spanwatch.service.web.auth import AdministeredBridge, Anyone, Caller, ReadableBridge, bridge_for
from spanwatch.service.web.dependencies import TheAssessments, TheBridges, TheSite

router = APIRouter(prefix="/api/v1/bridges/{bridge_id}/wire-breaks", tags=["Wire breaks"])


class NewWireBreak(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    time: str = Field(description="ISO 8601, in the bridge's time zone unless it has its own.")
    girder: str | None = Field(default=None, description="Default: the bridge's only one.")
    station: str | None = Field(default=None, description="Give this or `x_m`.")
    x_m: float | None = None
    count: int = 1
    source: str = Field(default="", description="How it is known, such as acoustic or inspection.")
    note: str = ""


@router.get("")
def list_wire_breaks(bridge: ReadableBridge, site: TheSite) -> WireBreakList:
    """In order of time, withdrawn ones included."""
    return wire_breaks.known_wire_breaks(site, bridge)


@router.post("")
def add_wire_break(
    bridge_id: str, new: NewWireBreak, site: TheSite, bridges: TheBridges, assessments: TheAssessments, caller: Anyone
) -> wire_breaks.Recorded:
    """Needs the scope write. Safe to repeat: the same time, place and count are recorded once."""
    bridge = bridge_for(bridges, caller, "write", bridge_id)
    finding = wire_breaks.Finding(parse_time(new.time, bridge.timezone), **new.model_dump(exclude={"time"}))
    recorded = wire_breaks.add_wire_break(site, bridge, finding, _name_of(caller))
    assessments.refresh(bridge.id)
    return recorded


@router.post("/{break_id}/withdraw")
def withdraw_wire_break(
    bridge: AdministeredBridge,
    break_id: int,
    reason: Annotated[str, Body(embed=True)],
    site: TheSite,
    assessments: TheAssessments,
    caller: Anyone,
) -> WireBreak:
    """Stops counting an entry, which stays on record. This gives margin back, so it needs the scope admin."""
    try:
        withdrawn = wire_breaks.withdraw_wire_break(site, bridge, break_id, reason, _name_of(caller))
    except wire_breaks.UnknownWireBreakError as error:
        raise HTTPException(404, str(error)) from None
    assessments.refresh(bridge.id)
    return withdrawn


def _name_of(caller: Caller) -> str:
    return f"token {caller.token.name}" if caller.token else ""
