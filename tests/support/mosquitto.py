"""Debian's Mosquitto, and certificates for it."""

import getpass
import subprocess
from pathlib import Path

from paho.mqtt import publish

from tests.support.programs import need_program
from tests.support.servers import Server


def make_certificate(folder, name, address="127.0.0.1"):
    """A self-signed certificate, which is its own authority, and its key."""
    certificate, key = Path(folder) / f"{name}.pem", Path(folder) / f"{name}.key"
    command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2".split()  # noqa: SIM905
    details = ["-subj", f"/CN={name}", "-addext", f"subjectAltName=IP:{address}", "-out", certificate, "-keyout", key]
    subprocess.run([need_program("openssl", "openssl"), *command, *details], check=True, capture_output=True)
    return certificate, key


class Mosquitto(Server):
    """Sessions outlast an orderly `stop`. With `tls` it demands the certificate in `client_certificate` too."""

    def __init__(self, folder, login=None, tls=False):
        super().__init__(folder)
        self.login, self.tls = login, tls
        if tls:
            self.certificate, self._key = make_certificate(folder, "broker")
            self.client_certificate, self.client_key = make_certificate(folder, "client")

    def command(self):
        program = need_program("mosquitto", "mosquitto")
        settings = [
            f"user {getpass.getuser()}",  # root would become a user who cannot enter the test's folder
            f"persistence true\npersistence_location {self.folder}/\nmax_queued_messages 0",
            f"listener {self.port} 127.0.0.1",
            f"password_file {self.folder}/passwords" if self.login else "allow_anonymous true",
        ]
        if self.login:
            hashing = [need_program("mosquitto_passwd", "mosquitto"), "-c", "-b", self.folder / "passwords"]
            subprocess.run([*hashing, *self.login], check=True)
        if self.tls:
            settings += [f"certfile {self.certificate}", f"keyfile {self._key}", f"cafile {self.client_certificate}"]
            settings += ["require_certificate true"]
        (self.folder / "mosquitto.conf").write_text("\n".join(settings) + "\n")
        return [program, "-c", "mosquitto.conf"]

    def publish(self, topic, *payloads, retain=False):
        """Returns when the broker has acknowledged them all."""
        options = {"auth": dict(zip(("username", "password"), self.login, strict=True))} if self.login else {}
        if self.tls:
            files = {"ca_certs": self.certificate, "certfile": self.client_certificate, "keyfile": self.client_key}
            options["tls"] = {key: str(path) for key, path in files.items()}
        publish.multiple([(topic, payload, 1, retain) for payload in payloads], "127.0.0.1", self.port, **options)

    def source(self, more='topics = ["bridge/#"]', *, name="broker"):
        """The table for a bridge file."""
        return f'\n[mqtt.{name}]\nhost = "127.0.0.1"\nport = {self.port}\n{more}\n'
