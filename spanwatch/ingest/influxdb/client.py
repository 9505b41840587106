"""Queries and writes over the two routes that all versions of InfluxDB share."""

import base64
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pydantic_core import from_json
from urllib3.exceptions import HTTPError, ReadTimeoutError

from spanwatch.config.influxdb import InfluxServer
from spanwatch.config.secrets import hide, redact, reveal
from spanwatch.core.errors import InputError
from spanwatch.core.times import retry_after_s

_CONNECT_S = 5.0
_LONGEST_DETAIL = 300
_REMEDIES = {
    "authorization": "Check the credentials and their rights; InfluxDB 1 takes username and password, not a token",
    "database not found": "Check database; before InfluxDB 2.4, a bucket needs a DBRP mapping",
    "retention policy not found": "Check retention_policy",
    "unsupported sum": "A mapped field holds text or booleans; map numeric fields only",
    "certificate": "Set ca_file to the authority that signed the server's certificate",
}


class InfluxError(InputError):
    """`status` is the HTTP status, or None if no proper answer came."""

    def __init__(self, message: str, status: int | None = None, retry_after_s: float = 0, *, too_much: bool = False):
        super().__init__(message)
        self.status, self.retry_after_s = status, retry_after_s
        self.too_much = too_much  # a shorter span may work

    @property
    def is_outage(self) -> bool:
        """Whether any other request would fail too."""
        return self.status in (None, 401, 403, 404, 429, 502, 503, 504)


class Client:
    """Safe to share between threads. Secrets are looked up for each request, so they can be rotated."""

    def __init__(self, server: InfluxServer) -> None:
        from influxdb_client import InfluxDBClient  # slow to load

        self._server = server
        self._client = InfluxDBClient(server.url, ssl_ca_cert=server.ca_file and str(server.ca_file))

    def query(self, statement: str, database: str, retention_policy: str | None) -> Iterator[dict[str, Any]]:
        """The series of each chunk. The answer is complete only once this has ended without raising."""
        parameters = {"db": database, "rp": retention_policy, "q": statement, "epoch": "ns", "chunked": "true"}
        is_partial = False
        with self._request("GET", "/query", parameters) as response:
            for line in filter(bytes.strip, response):
                for result in self._results(line):
                    series = result.get("series") or []
                    is_partial = bool(result.get("partial") or (series and series[-1].get("partial")))
                    yield from series
        if is_partial:
            raise self._error("its answer was cut short", 200, too_much=True)

    def write(self, lines: bytes, org: str | None) -> None:
        """Returns once the server has taken them. Times are in nanoseconds."""
        database, policy = self._server.database, self._server.retention_policy
        path, parameters = "/write", {"db": database, "rp": policy}
        if org:
            path, parameters = "/api/v2/write", {"org": org, "bucket": f"{database}/{policy}" if policy else database}
        with self._request("POST", path, parameters, lines) as response:
            if response.status != 204 and b"<html" in response.read().lower():
                raise self._error("the answer is a web page", remedy="Check the url")

    def close(self) -> None:
        self._client.close()

    @contextmanager
    def _request(
        self, method: str, path: str, parameters: dict[str, str | None], body: bytes | None = None
    ) -> Iterator[Any]:
        from influxdb_client.rest import ApiException

        headers = {"Accept": "application/json", "Content-Type": "text/plain; charset=utf-8", **self._credentials()}
        timeout_s = self._server.timeout_s
        try:
            response = self._client.api_client.call_api(
                path, method, query_params=[pair for pair in parameters.items() if pair[1] is not None],
                header_params=headers, body=body, _return_http_data_only=True, _preload_content=False,
                _request_timeout=(1000 * min(_CONNECT_S, timeout_s), 1000 * timeout_s),
            )  # fmt: skip
            try:
                yield response
            finally:
                response.close()  # what is unread must not reach the next request
        except ApiException as error:
            raise self._refusal(error) from None
        except ReadTimeoutError:
            raise self._error(
                f"no answer within {timeout_s:g} s", remedy="Check its load, or raise timeout_s"
            ) from None
        except (HTTPError, OSError) as error:
            detail = str(error.__cause__ or error)
            raise self._error(f"the connection failed: {detail}", remedy="Check that it runs, and the url") from None

    def _credentials(self) -> dict[str, str]:
        server = self._server
        try:
            secret = reveal(setting) if (setting := server.token or server.password) else None
        except InputError as error:
            raise InfluxError(str(error)) from None
        if secret is None:
            return {}
        if server.token and not (secret.isascii() and secret.isprintable()):
            raise self._error("the token has a line break or an odd character", remedy="Keep nothing else beside it")
        if server.token:
            return {"Authorization": f"Token {secret}"}
        hide(pair := base64.b64encode(f"{server.username}:{secret}".encode()).decode())
        return {"Authorization": f"Basic {pair}"}

    def _results(self, line: bytes) -> list[dict[str, Any]]:
        try:
            chunk = from_json(line)
            results: list[dict[str, Any]] = [chunk] if "error" in chunk else chunk["results"] or []
        except (ValueError, KeyError, TypeError):
            raise self._error("the answer is cut off, or is not InfluxDB's", remedy="Check the url") from None
        for result in results:
            if result.get("error"):
                raise self._error(str(result["error"]), 200)
        return results

    def _refusal(self, error: Any) -> InfluxError:
        if not error.status:
            return self._error(str(error.reason))
        detail = (error.body or b"").decode(errors="replace")
        with suppress(ValueError, AttributeError):
            document = json.loads(detail)
            detail = str(document.get("error") or document.get("message") or detail)
        remedy = _REMEDIES["authorization"] if error.status in (401, 403) else None
        if error.status == 404 or error.status < 400:
            remedy = "Check the url and the database"
        refusal = self._error(f"HTTP {error.status}: {detail or error.reason}", error.status, remedy=remedy)
        refusal.retry_after_s = retry_after_s(error.retry_after)
        return refusal

    def _error(
        self, detail: str, status: int | None = None, *, remedy: str | None = None, too_much: bool = False
    ) -> InfluxError:
        detail = " ".join(redact(detail).split())[:_LONGEST_DETAIL].rstrip(".")
        words = detail.lower()
        remedy = next((each for sign, each in _REMEDIES.items() if sign in words), remedy) or "See the server's log"
        too_much = too_much or ("limit" in words and ("parquet files" in words or "max-select-" in words))
        return InfluxError(f"InfluxDB at {self._server.url}: {detail}. {remedy}.", status, too_much=too_much)
