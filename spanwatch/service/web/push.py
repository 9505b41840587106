"""Samples pushed in InfluxDB line protocol."""

import logging
import time
from typing import Annotated

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from sqlalchemy.exc import DBAPIError

from spanwatch import __version__
from spanwatch.config.bridge import Bridge
from spanwatch.config.site import Http
from spanwatch.core.errors import InputError
from spanwatch.core.text import Text
from spanwatch.ingest.line_protocol.parser import parse
from spanwatch.service.runtime.bridges import Bridges
from spanwatch.service.runtime.intake import Intake
from spanwatch.service.runtime.metrics import Metrics
from spanwatch.service.runtime.problems import Problems, cause_of
from spanwatch.service.runtime.scheduler import Scheduler
from spanwatch.service.web.auth import Anyone, Caller, bridge_for
from spanwatch.service.web.dependencies import provided
from spanwatch.service.web.push_body import Admission

router = APIRouter(tags=["Push"])

_log = logging.getLogger(__name__)
_STORING_THREADS = 16  # most wait for the same commit
_RULE = "storage"
_BODY = {"requestBody": {"required": True, "content": {"text/plain": {"schema": {"type": "string"}}}}}
_VERSION = {"X-Influxdb-Build": "Spanwatch", "X-Influxdb-Version": __version__}

BridgeId = Annotated[str | None, Query(description="The bridge's id.")]
Precision = Annotated[str, Query(description="Of the time stamps: ns, us, ms or s.")]


class PushReceiver:
    def __init__(
        self,
        settings: Http,
        bridges: Bridges,
        intake: Intake,
        scheduler: Scheduler,
        problems: Problems,
        metrics: Metrics,
    ) -> None:
        self._bridges, self._intake, self._scheduler, self._problems = bridges, intake, scheduler, problems
        self._admission = Admission(settings, metrics.pending_write_bytes)
        # Threads of their own, so that a slow disk does not hold up the pages.
        self._storing = CapacityLimiter(_STORING_THREADS)

    async def write(self, request: Request, caller: Caller, name: str | None, parameter: str, precision: str) -> None:
        """Stores the body for the bridge `name`, which the address gives as `parameter`."""
        if not name:
            if not caller.may_any("write"):
                caller.require("write")
            raise HTTPException(400, f"The address names no bridge. Add ?{parameter}=<the bridge's id>.")
        bridge = bridge_for(self._bridges, caller, "write", name.partition("/")[0])  # a retention policy may follow
        received_ns = time.time_ns()
        async with self._admission.body(request) as body:
            if not self._storing.available_tokens:
                self._scheduler.yield_to_pushes()
            await to_thread.run_sync(self._store, bridge, body, precision or "ns", received_ns, limiter=self._storing)

    def _store(self, bridge: Bridge, body: bytes, precision: str, received_ns: int) -> None:
        try:
            receipt = self._intake.write_series(bridge, parse(body, precision, received_ns), "http")
        except InputError as error:
            _log.warning("A push was refused: %s", cause_of(error), extra={"bridge": bridge.id})
            raise
        except (OSError, DBAPIError) as error:
            message = Text(
                "Pushed samples of bridge {id} cannot be stored; senders are told to try again. {cause}.",
                "Gesendete Messwerte der Brücke {id} lassen sich nicht speichern; die Sender sollen es erneut "
                "versuchen. {cause}.",
                id=bridge.id,
                cause=getattr(error, "strerror", None) or cause_of(error),  # without the name of each new file
            )
            self._problems.report(bridge.id, _RULE, "no_data", message)
            raise
        if receipt.samples:
            self._problems.clear(bridge.id, _RULE)


Receiver = Annotated[PushReceiver, provided(PushReceiver)]


async def _token_from_address(
    request: Request, p: Annotated[str | None, Query(description="The token, if no header can carry it.")] = None
) -> None:
    if p:
        request.state.token = p


@router.post("/api/v2/write", status_code=204, openapi_extra=_BODY)
async def write(
    request: Request, receiver: Receiver, caller: Anyone, bucket: BridgeId = None, precision: Precision = "ns"
) -> None:
    """Stores all lines or none, and answers 204 once they are durable. A field's key is a channel's column."""
    await receiver.write(request, caller, bucket, "bucket", precision)


@router.post("/write", status_code=204, openapi_extra=_BODY, dependencies=[Depends(_token_from_address)])
async def write_v1(
    request: Request, receiver: Receiver, caller: Anyone, db: BridgeId = None, precision: Precision = "ns"
) -> None:
    """The same for InfluxDB 1.x clients, which give the token as their password."""
    await receiver.write(request, caller, db, "db", precision)


@router.head("/ping", include_in_schema=False)
@router.get("/ping", status_code=204)
async def ping() -> Response:
    """Answers as InfluxDB does. Needs no token."""
    return Response(status_code=204, headers=_VERSION)
