"""A real mail server on loopback."""

import socket
from contextlib import contextmanager
from email import message_from_bytes, policy

from aiosmtpd.controller import Controller


class Mailbox:
    """`url` is for apprise. Mail larger than `largest_bytes` is refused."""

    def __init__(self, port):
        self.port, self.messages, self.largest_bytes = port, [], None
        self.url = f"mailto://127.0.0.1:{port}?from=spanwatch@example.org&to=on-call@example.org"

    async def handle_DATA(self, server, session, envelope):
        if self.largest_bytes is not None and len(envelope.content) > self.largest_bytes:
            return "552 Too large"
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


@contextmanager
def mail_server():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        mailbox = Mailbox(probe.getsockname()[1])
    controller = Controller(mailbox, "127.0.0.1", mailbox.port, ready_timeout=60, server_hostname="localhost")
    controller.start()
    try:
        yield mailbox
    finally:
        controller.stop()
