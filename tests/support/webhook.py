"""A real webhook server on loopback that records what it is sent."""

import json
import threading
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    headers: Message
    content: bytes
    status: int  # that it was answered with


class Receiver:
    """`with Receiver() as hook:` serves `hook.url`. Set `status` to refuse; clear `answering` to hang."""

    def __init__(self, port=0):
        self.requests = []
        self.status = 200
        self.answer_headers = {}
        self.answering = threading.Event()
        self.answering.set()
        self._changed = threading.Condition()
        self._server = ThreadingHTTPServer(("127.0.0.1", port), self._handler())
        self.port = self._server.server_port
        self.url = f"http://127.0.0.1:{self.port}/hook"

    @property
    def bodies(self):
        """The JSON of the posts that were accepted, in order."""
        return [json.loads(each.content) for each in list(self.requests) if each.content and each.status < 300]

    def matching(self, **fields):
        return [body for body in self.bodies if all(body.get(key) == value for key, value in fields.items())]

    def wait_for(self, timeout_s=60, **fields):
        """The first accepted body with these values."""
        return self.wait_until(lambda: self.matching(**fields), timeout_s)[0]

    def wait_until(self, found, timeout_s=60):
        with self._changed:
            result = self._changed.wait_for(found, timeout_s)
        assert result, f"not received within {timeout_s} s; got {self.bodies}"
        return result

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.answering.set()
        self._server.shutdown()
        self._server.server_close()

    def _handler(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                content = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                receiver.answering.wait()
                request = Request(self.command, self.path, self.headers, content, receiver.status)
                with receiver._changed:
                    receiver.requests.append(request)
                    receiver._changed.notify_all()
                self.send_response(request.status)
                for name, value in {"Content-Length": "0", **receiver.answer_headers}.items():
                    self.send_header(name, value)
                self.end_headers()

            do_GET = do_POST

            def log_message(self, *_):
                pass

        return Handler
