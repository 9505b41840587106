"""A subscription at an MQTT broker."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from spanwatch.config.base import SettingError, Settings, SettingsPath
from spanwatch.config.secrets import Secret


def _check_topic(topic: str) -> str:
    levels = topic.split("/")
    misplaced = any(level not in ("+", "#") and {"+", "#"} & set(level) for level in levels) or "#" in levels[:-1]
    if not topic or misplaced or not topic.isprintable():
        raise ValueError("write a topic such as bridges/a45/#; a + or # fills a whole level, and # comes last")
    if levels[0] == "$share":
        raise ValueError("a shared subscription gets only some of the messages; subscribe to the topic itself")
    return topic


class MqttSource(Settings):
    """Messages in line protocol or JSON."""

    host: str = Field(min_length=1)
    """The broker's name or address."""
    port: int | None = Field(default=None, ge=1, le=65535)
    """Default: 8883 with TLS, else 1883."""
    topics: tuple[Annotated[str, AfterValidator(_check_topic)], ...] = Field(min_length=1)
    """The topics of this bridge; `+` and `#` are wildcards."""
    username: str | None = None
    """The name to sign in with."""
    password: Secret | None = None
    """The user's password."""
    tls: bool = False
    """Encrypts the connection and checks the broker's certificate."""
    ca_file: SettingsPath | None = None
    """A PEM file with the authority behind the broker's certificate. Default: the system's."""
    certificate_file: SettingsPath | None = None
    """A PEM file with our own certificate, for a broker that asks for one."""
    key_file: SettingsPath | None = None
    """The PEM file with its key, unless the certificate's file holds that too."""
    client_id: str | None = Field(default=None, min_length=1)
    """What the broker keeps our session under. Default: one made up at the first start and remembered."""
    precision: Literal["ns", "us", "ms", "s"] = "ns"
    """The unit of time stamps in line protocol."""
    stamp_on_arrival: bool = False
    """Gives readings without a time that of their arrival, which is wrong for any that waited at the broker."""

    @field_validator("host")
    @classmethod
    def _check_host(cls, host: str) -> str:
        if host.count(":") == 1 or set(host) & set("/@ "):
            raise ValueError("write the name alone, such as broker.example.org; see also port and tls")
        return host

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.password and not self.username:
            raise SettingError("missing; a password needs its user", "username")
        if self.key_file and not self.certificate_file:
            raise SettingError("missing; a key needs its certificate", "certificate_file")
        if (self.ca_file or self.certificate_file) and not self.tls:
            raise SettingError("certificates are of no use without it; set it to true", "tls")
        return self
