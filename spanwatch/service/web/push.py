"""Samples pushed in InfluxDB line protocol."""

import logging
import time
from typing import Annotated

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Depends, FastAPI, HTTPException, Query, Request, Response
from sqlalchemy.exc import DBAPIError

from spanwatch import __version__
from spanwatch.config.bridge import Bridge
from spanwatch.core.errors import InputError
from spanwatch.core.text import Text
from spanwatch.ingest.line_protocol.parser import parse
from spanwatch.service.runtime.problems import cause_of
from spanwatch.service.runtime.service import Service
from spanwatch.service.web.auth import Anyone, Caller, TheService, bridge_for
from spanwatch.service.web.push_body import Admission

router = APIRouter(tags=["Push"])

_log = logging.getLogger(__name__)
_STORING_THREADS = 16  # most wait for the same commit
_RULE = "storage"
_BODY = {"requestBody": {"required": True, "content": {"text/plain": {"schema": {"type": "string"}}}}}
_VERSION = {"X-Influxdb-Build": "Spanwatch", "X-Influxdb-Version": __version__}

BridgeId = Annotated[str | None, Query(description="The bridge's id.")]
Precision = Annotated[str, Query(description="Of the time stamps: ns, us, ms or s.")]


def install(app: FastAPI) -> None:
    service: Service = app.state.service
    app.state.admission = Admission(service.http_settings, service.metrics.pending_write_bytes)
    # Threads of their own, so that a slow disk does not hold up the pages.
    app.state.storing = CapacityLimiter(_STORING_THREADS)


async def _token_from_address(
    request: Request, p: Annotated[str | None, Query(description="The token, if no header can carry it.")] = None
) -> None:
    if p:
        request.state.token = p


@router.post("/api/v2/write", status_code=204, openapi_extra=_BODY)
async def write(
    request: Request, service: TheService, caller: Anyone, bucket: BridgeId = None, precision: Precision = "ns"
) -> None:
    """Stores all lines or none, and answers 204 once they are durable. A field's key is a channel's column."""
    await _write(request, service, _bridge(service, caller, bucket, "bucket"), precision)


@router.post("/write", status_code=204, openapi_extra=_BODY, dependencies=[Depends(_token_from_address)])
async def write_v1(
    request: Request, service: TheService, caller: Anyone, db: BridgeId = None, precision: Precision = "ns"
) -> None:
    """The same for InfluxDB 1.x clients, which give the token as their password."""
    await _write(request, service, _bridge(service, caller, db, "db"), precision)


@router.head("/ping", include_in_schema=False)
@router.get("/ping", status_code=204)
async def ping() -> Response:
    """Answers as InfluxDB does. Needs no token."""
    return Response(status_code=204, headers=_VERSION)


def _bridge(service: Service, caller: Caller, name: str | None, parameter: str) -> Bridge:
    if not name:
        if not caller.may_any("write"):
            caller.require("write")
        raise HTTPException(400, f"The address names no bridge. Add ?{parameter}=<the bridge's id>.")
    return bridge_for(service, caller, "write", name.partition("/")[0])  # a retention policy may follow


async def _write(request: Request, service: Service, bridge: Bridge, precision: str) -> None:
    received_ns = time.time_ns()
    async with request.app.state.admission.body(request) as body:
        arguments = service, bridge, body, precision or "ns", received_ns
        if not request.app.state.storing.available_tokens:
            service.assessments.pacer.yield_to_pushes()
        await to_thread.run_sync(_store, *arguments, limiter=request.app.state.storing)


def _store(service: Service, bridge: Bridge, body: bytes, precision: str, received_ns: int) -> None:
    try:
        receipt = service.intake.write_series(bridge, parse(body, precision, received_ns), "http")
    except InputError as error:
        _log.warning("A push was refused: %s", cause_of(error), extra={"bridge": bridge.id})
        raise
    except (OSError, DBAPIError) as error:
        message = Text(
            "Pushed samples of bridge {id} cannot be stored; senders are told to try again. {cause}.",
            "Gesendete Messwerte der Brücke {id} lassen sich nicht speichern; die Sender sollen es erneut versuchen. "
            "{cause}.",
            id=bridge.id,
            cause=getattr(error, "strerror", None) or cause_of(error),  # without the name of each new file
        )
        service.problems.report(bridge.id, _RULE, "no_data", message)
        raise
    if receipt.samples:
        service.problems.clear(bridge.id, _RULE)
