"""InfluxDB as a store that a bridge's samples are read from, and as one that results are written to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, PositiveFloat, field_validator, model_validator

from spanwatch.config.base import Id, Instant, SettingError, Settings, SettingsPath, is_http_url, suggest
from spanwatch.config.secrets import Secret
from spanwatch.config.sensors import Channel
from spanwatch.core.times import parse_time

_EARLIEST_NS = parse_time("1991-01-02")


def _check_name(name: str) -> str:
    if not name or any(character < " " for character in name):
        raise ValueError("a name is not empty and has no line break or control character")
    return name


Name = Annotated[str, AfterValidator(_check_name)]


@dataclass(frozen=True)
class Selector:
    """Where one channel's points are."""

    database: str
    retention_policy: str | None
    measurement: str
    tags: tuple[tuple[str, str], ...]
    field: str


class InfluxServer(Settings):
    """How to reach one database."""

    url: str
    """The server's address, such as `http://localhost:8086`."""
    database: Name
    """The database; in InfluxDB 2, the bucket."""
    retention_policy: Name | None = None
    """In InfluxDB 1. Default: the database's default."""
    token: Secret | None = None
    """For InfluxDB 2 and 3."""
    username: Name | None = None
    """For InfluxDB 1, with `password`."""
    password: Secret | None = None
    """The user's password."""
    ca_file: SettingsPath | None = None
    """A PEM file with the authority behind an HTTPS server's certificate. Default: the system's."""
    timeout_s: PositiveFloat = 30
    """How long to wait for an answer."""

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        if not is_http_url(url):
            raise ValueError("write an address such as http://localhost:8086")
        parts = urlsplit(url)
        if "@" in parts.netloc or parts.query or parts.fragment:
            raise ValueError("write the address alone; credentials go in token, or in username and password")
        return url.rstrip("/")

    @model_validator(mode="after")
    def _check_credentials(self) -> Self:
        if self.token and (self.username or self.password):
            raise SettingError("give either a token, or a username and password", "token")
        if (self.username is None) != (self.password is None):
            raise SettingError(
                "missing; username and password go together", "password" if self.username else "username"
            )
        return self


class InfluxChannel(Settings):
    """What is different about one channel."""

    measurement: Name | None = None
    """Overrides the source's measurement."""
    tags: dict[Name, Name] = Field(default_factory=dict)
    """Adds to the source's tags, or overrides them."""
    field: Name | None = None
    """Overrides the field."""


class InfluxSource(InfluxServer):
    """Samples that stay in InfluxDB and are read from there."""

    start: Instant
    """Points from this date on are read."""
    measurement: Name | None = None
    """The measurement; in InfluxDB 3, the table."""
    tags: dict[Name, Name] = Field(default_factory=dict)
    """Only points with these tags are read."""
    channel_tag: Name | None = None
    """For a narrow table: the tag whose value is a channel's `column`. Without it, the `column` is a field."""
    field: Name = "value"
    """With `channel_tag`: the field that holds the reading."""
    channels: dict[Id, InfluxChannel] | None = Field(default=None, min_length=1)
    """The channels that are here, as a list or as a table each. Default: all of the bridge's."""
    poll_s: float = Field(default=5, ge=0.05, le=3600)
    """How often the service looks for new points."""
    trailing_s: float = Field(default=3600, ge=0, le=86400)
    """Points up to this late are noticed within twelve polls."""
    look_back_days: float = Field(default=14, ge=0, le=36500)
    """Later ones are noticed this far back, by a slower sweep."""
    sweep_every_s: PositiveFloat = 900
    """The pause between two such sweeps."""

    @field_validator("channels", mode="before")
    @classmethod
    def _list_as_table(cls, channels: object) -> object:
        is_list = isinstance(channels, list) and all(isinstance(each, str) for each in channels)
        return {name: {} for name in channels} if is_list and isinstance(channels, list) else channels

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start < _EARLIEST_NS:
            raise SettingError("too early; give the date on which monitoring began", "start")
        if "field" in self.model_fields_set and self.channel_tag is None:
            raise SettingError("missing; with one field for all channels, name the tag that parts them", "channel_tag")
        if self.measurement is None and not (
            self.channels and all(each.measurement for each in self.channels.values())
        ):
            raise SettingError("missing; add it here or to each channel", "measurement")
        return self

    def selectors(self, channels: Mapping[str, Channel]) -> dict[str, Selector]:
        """Returns the selectors by channel id, given the bridge's channels."""
        found = {}
        for name, own in (self.channels or dict.fromkeys(channels, InfluxChannel())).items():
            column = channels[name].column or name
            tags = self.tags | ({self.channel_tag: column} if self.channel_tag else {}) | own.tags
            found[name] = Selector(
                self.database,
                self.retention_policy,
                own.measurement or self.measurement or "",
                tuple(sorted(tags.items())),
                own.field or (self.field if self.channel_tag else column),
            )
        return found


class WriteBack(InfluxServer):
    """A store that gets damage, gradients and alert states as series."""

    org: Name | None = None
    """The organisation. With it, writes go to `/api/v2/write`; without, to `/write`."""
    bridges: tuple[Id, ...] = ()
    """Only these bridges are written. Default: all."""
    every_s: float = Field(default=60, ge=0.05, le=86400)
    """How often to write."""


def check_sources(sources: Mapping[str, InfluxSource], channels: Mapping[str, Channel]) -> None:
    for name, source in sources.items():
        for channel in source.channels or ():
            if channel not in channels:
                problem = f"there is no channel {channel!r}; {suggest(channel, channels)}"
                raise SettingError(problem, "influxdb", name, "channels")
