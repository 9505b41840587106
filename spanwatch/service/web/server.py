"""The web app on a thread of its own."""

import ipaddress
import socket
import ssl
import threading
import time

import uvicorn
from fastapi import FastAPI

from spanwatch.config.site import Http
from spanwatch.core.errors import InputError

_FINISH_REQUESTS_S = 10


class HttpServer:
    """Holds the port from its creation, and answers from `start` on."""

    def __init__(self, app: FastAPI, settings: Http) -> None:
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,  # InfluxDB 1.x clients put the token in the address
            lifespan="off",
            ws="none",
            server_header=False,
            timeout_keep_alive=75,  # longer than senders wait between pushes
            timeout_graceful_shutdown=_FINISH_REQUESTS_S,
            ssl_certfile=settings.tls_certificate,
            ssl_keyfile=settings.tls_key,
            ssl_keyfile_password="-" if settings.tls_certificate else None,  # or an encrypted key would prompt
        )
        try:
            config.load()
        except (OSError, ssl.SSLError) as error:
            raise InputError(
                f"{settings.tls_certificate}: the certificate cannot be used: {error.strerror}. Set "
                "http.tls_certificate and http.tls_key in spanwatch.toml to matching PEM files without a pass phrase."
            ) from None
        self.app, self._socket = app, _listen(settings.host, settings.port)
        self._server = uvicorn.Server(config)
        self.thread = threading.Thread(target=self._server.run, args=([self._socket],), name="http", daemon=True)
        address, port = self._socket.getsockname()[:2]
        self.is_on_loopback = ipaddress.ip_address(address).is_loopback
        app.state.server = self  # for the guard
        host = f"[{address}]" if ":" in address else address
        self.url = f"{'https' if settings.tls_certificate else 'http'}://{host}:{port}"

    def start(self) -> None:
        self.thread.start()
        while self.thread.is_alive() and not self._server.started:
            time.sleep(0.01)

    def stop(self) -> None:
        """Answers the requests under way, and frees the port."""
        self._server.should_exit = True
        if self.thread.is_alive():
            self.thread.join(_FINISH_REQUESTS_S + 2)
        self._socket.close()


def _listen(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        listener = socket.create_server((str(address[0]), port), family=family, backlog=1024)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).split(" (")[0]
        raise InputError(
            f"Cannot listen on {host}, port {port}: {cause}. "
            "Choose another with --port, or set http.host and http.port in spanwatch.toml."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
