"""The service's settings, `spanwatch.toml`."""

from pydantic import Field, PositiveFloat

from spanwatch.config.base import Settings


class Http(Settings):
    """Where the service listens."""

    host: str = "127.0.0.1"
    """The address to listen on."""
    port: int = Field(default=8750, ge=0, le=65535)
    """The port to listen on."""


class Schedule(Settings):
    """When the service works."""

    assess_every_s: PositiveFloat = 60
    """How often every bridge is assessed."""
    report_cron: str = "0 6 1 * *"
    """When periodic reports are written."""


class Storage(Settings):
    """Where data is kept."""

    database_url: str | None = None
    """SQLAlchemy URL of the state database. Default: SQLite in `data/`."""


class SiteSettings(Settings):
    """Everything has a default."""

    http: Http = Field(default_factory=Http)
    """Where the service listens."""
    schedule: Schedule = Field(default_factory=Schedule)
    """When the service works."""
    storage: Storage = Field(default_factory=Storage)
    """Where data is kept."""
