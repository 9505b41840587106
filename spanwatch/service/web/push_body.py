"""Receives a pushed body within fixed bounds on memory and time, however many push at once."""

import asyncio
import zlib
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager

from fastapi import HTTPException, Request
from prometheus_client import Gauge
from starlette.requests import ClientDisconnect

from spanwatch.config.site import Http

_STALLED_AFTER_S = 30
_PIECE_BYTES = 2**20


class Admission:
    """Counts the pushes that are not yet stored. For the event loop alone, so it needs no lock."""

    def __init__(self, settings: Http, gauge: Gauge) -> None:
        self._settings = settings
        self._writes, self._bytes = 0, 0
        gauge.set_function(lambda: self._bytes)

    @asynccontextmanager
    async def body(self, request: Request) -> AsyncIterator[bytes]:
        """The body, unpacked. It counts as pending until the block ends."""
        if self._writes >= self._settings.max_pending_writes:
            raise _overloaded()
        declared = request.headers.get("content-length", "0")
        self._check_size(int(declared) if declared.isdecimal() else 0)
        pieces: list[bytes] = []
        size = 0
        self._writes += 1
        try:
            async for piece in self._unpacked(request):
                self._check_size(size + len(piece))
                if self._bytes + len(piece) > self._settings.max_pending_bytes:
                    raise _overloaded()
                pieces.append(piece)
                size, self._bytes = size + len(piece), self._bytes + len(piece)
            pieces = [b"".join(pieces)]
            yield pieces[0]
        finally:
            self._writes, self._bytes = self._writes - 1, self._bytes - size

    async def _unpacked(self, request: Request) -> AsyncIterator[bytes]:
        encoding = request.headers.get("content-encoding", "").strip().lower()
        if encoding not in ("", "identity", "gzip", "x-gzip"):
            raise HTTPException(415, f"The Content-Encoding {encoding[:40]!r} is not supported. Use gzip, or none.")
        gunzip = _Gunzip() if "gzip" in encoding else None
        chunks, received = request.stream(), 0
        try:
            while chunk := await asyncio.wait_for(anext(chunks, b""), _STALLED_AFTER_S):
                self._check_size(received := received + len(chunk))
                for piece in gunzip.pieces(chunk) if gunzip else [chunk]:
                    yield piece
        except (TimeoutError, ClientDisconnect):
            raise HTTPException(408, "The body did not arrive whole, and nothing was stored. Send it again.") from None
        if gunzip and received and not gunzip.is_complete:
            raise HTTPException(400, "The gzip body is cut off, and nothing was stored. Send it again.")

    def _check_size(self, size: int) -> None:
        if size > (limit := self._settings.max_body_bytes):
            raise HTTPException(
                413, f"The body is over the limit of {limit} bytes after decompression. Send fewer lines at a time."
            )


class _Gunzip:
    """Unpacks a little at a time, so that a small body cannot swell before it is refused."""

    def __init__(self) -> None:
        self._member = zlib.decompressobj(zlib.MAX_WBITS | 16)

    @property
    def is_complete(self) -> bool:
        return self._member.eof

    def pieces(self, data: bytes) -> Iterator[bytes]:
        piece = b""
        while data or (len(piece) == _PIECE_BYTES and not self._member.eof):
            if self._member.eof:
                self._member = zlib.decompressobj(zlib.MAX_WBITS | 16)
            try:
                piece = self._member.decompress(data, _PIECE_BYTES)
            except zlib.error:
                raise HTTPException(400, "The body is not valid gzip. Pack it, or drop Content-Encoding.") from None
            data = self._member.unused_data if self._member.eof else self._member.unconsumed_tail
            yield piece


def _overloaded() -> HTTPException:
    return HTTPException(429, "Too much is waiting to be stored, and nothing of this was. Send it again shortly.")
