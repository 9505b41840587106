"""Every refusal in one shape, which InfluxDB clients understand too."""

import logging
from collections.abc import Mapping

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from sqlalchemy.exc import DBAPIError
from starlette.exceptions import HTTPException

from spanwatch.config.secrets import redact
from spanwatch.core.errors import InputError
from spanwatch.results.base import Result
from spanwatch.service.runtime.problems import cause_of

_log = logging.getLogger(__name__)
_CODES = {
    401: "unauthorized",
    403: "forbidden",
    404: "not found",
    405: "method not allowed",
    409: "conflict",
    413: "request too large",
    415: "unsupported media type",
    429: "too many requests",
    500: "internal error",
    503: "unavailable",
}
_RETRY_AFTER_S = {429: "1", 503: "5"}


class Refusal(Result):
    """Why a request was not carried out."""

    code: str
    message: str
    error: str  # the message again, where InfluxDB 1.x clients look for it


def refusal(status: int, message: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    message = redact(message)
    retry = {"Retry-After": _RETRY_AFTER_S[status]} if status in _RETRY_AFTER_S else {}
    body = Refusal(code=_CODES.get(status, "invalid"), message=message, error=message)
    return JSONResponse(body.model_dump(), status, {**retry, **(headers or {})})


def handle_errors(app: FastAPI) -> None:
    for kind in (HTTPException, RequestValidationError, InputError, OSError, DBAPIError, Exception):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        faults = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors()[:10])
        return refusal(400, f"{'; '.join(faults)}. See /docs.")
    if isinstance(error, InputError):
        return refusal(400, str(error))
    if isinstance(error, OSError | DBAPIError):
        _log.error("Storage failed: %s", cause_of(error), extra={"path": request.url.path})
        return refusal(503, "The service cannot use its storage at present. Try again; its log has the cause.")
    return refusal(500, "The service met an error of its own. Its log has the details.")
