"""Debian's InfluxDB and VictoriaMetrics, and a proxy that fakes what only other versions would answer."""

import json
import threading
import uuid
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import httpx
import numpy as np

from spanwatch.core.times import iso
from tests.support.programs import need_program
from tests.support.servers import Server, free_port


class _HttpServer(Server):
    ready_path = "/ping"
    login = None

    def request(self, method, path, **options):
        options = {"auth": self.login, "timeout": 60, "trust_env": False, "verify": False, **options}
        return httpx.request(method, self.url + path, **options)

    def is_ready(self):
        with suppress(httpx.TransportError):
            return self.request("GET", self.ready_path).is_success


class Influxd(_HttpServer):
    """With `login=(user, password)` it demands them. `http` is further text for that table of its settings."""

    def __init__(self, folder, login=None, http=""):
        super().__init__(folder)
        self.login, self._http = login, http

    def command(self):
        (self.folder / "influxd.toml").write_text(
            f'reporting-enabled = false\nreporting-disabled = true\nbind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{self.folder}/meta"\n'
            f'[data]\ndir = "{self.folder}/data"\nwal-dir = "{self.folder}/wal"\nquery-log-enabled = false\n'
            '[monitor]\nstore-enabled = false\n[retention]\ncheck-interval = "200ms"\n'
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n'
            f"auth-enabled = {json.dumps(bool(self.login))}\n{self._http}\n"
        )
        return [need_program("influxd", "influxdb"), "run", "-config", "influxd.toml"]

    def __enter__(self):
        super().__enter__()
        if self.login:
            self.query("CREATE USER \"{}\" WITH PASSWORD '{}' WITH ALL PRIVILEGES".format(*self.login))
        return self

    def new_database(self, options=""):
        name = f"db{uuid.uuid4().hex}"
        self.query(f"CREATE DATABASE {name} {options}")
        return name

    def query(self, statement, database=None):
        """The rows of all series, as dicts that hold the tags too."""
        response = self.request("POST", "/query", data={"q": statement, "db": database or "", "epoch": "ns"})
        (result,) = response.raise_for_status().json()["results"]
        assert "error" not in result, result
        return [
            dict(zip(series["columns"], row, strict=True)) | series.get("tags", {})
            for series in result.get("series", ())
            for row in series.get("values", ())
        ]

    def write(self, database, text):
        response = self.request("POST", "/write", params={"db": database}, content=text)
        assert response.status_code == 204, response.text

    def source(self, database, start_ns, more='measurement = "m"', *, name="store", url=None):
        """The table for a bridge file."""
        where = f'url = "{url or self.url}"\ndatabase = "{database}"'
        return f'\n[influxdb.{name}]\n{where}\nstart = "{iso(start_ns)}"\n{more}\n'


class VictoriaMetrics(_HttpServer):
    ready_path = "/health"

    def command(self):
        program = need_program("victoria-metrics", "victoria-metrics")
        return [
            program,
            f"-httpListenAddr=127.0.0.1:{self.port}",
            "-storageDataPath=data",
            "-memory.allowedBytes=100MB",
        ]

    def export(self, match):
        self.request("GET", "/internal/force_flush")
        response = self.request("GET", "/api/v1/export", params={"match[]": match})
        return [json.loads(line) for line in response.text.splitlines()]


def lines(series, time_ns, **fields):
    """Line protocol for a measurement with its tags, such as "m,site=a". NaN leaves a field out."""
    rows = zip(np.asarray(time_ns).tolist(), *(np.asarray(each).tolist() for each in fields.values()), strict=True)
    cells = ((at, ",".join(f"{k}={v!r}" for k, v in zip(fields, row, strict=True) if v == v)) for at, *row in rows)
    return "".join(f"{series} {text} {at}\n" for at, text in cells if text)


class Proxy:
    """Passes requests on to a real server. `answer(request, forward)` may give (status, headers, body) instead."""

    def __init__(self):
        self.url, self.requests = "", []
        self.answer = lambda request, forward: forward()


@contextmanager
def proxy(server):
    found = Proxy()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.parameters = dict(parse_qsl(urlsplit(self.path).query))
            self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            found.requests.append(self)
            status, headers, body = found.answer(self, self._forward)
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_GET

        def _forward(self):
            response = server.request(self.command, self.path, content=self.body)
            return response.status_code, {}, response.content

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listening:
        found.url = f"http://127.0.0.1:{listening.server_port}"
        threading.Thread(target=listening.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield found
        finally:
            listening.shutdown()
