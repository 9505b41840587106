"""Where notifications go: `[[notify]]` and `[alerts]` of the service's settings."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from spanwatch.config.base import Id, OneOrMore, SettingError, Settings, is_http_url
from spanwatch.config.secrets import Secret, TextOrSecret
from spanwatch.core.text import Language


def check_http_url(url: str) -> str:
    """Validates an HTTP URL. The message leaves the address out, as it may hold a key."""
    if not is_http_url(url):
        raise ValueError("not a web address; write it like https://example.org/path, without spaces")
    return url


def _check_if_stated(url: str | Secret | None) -> str | Secret | None:
    return check_http_url(url) if isinstance(url, str) else url


class NotifyTarget(Settings):
    """One recipient of notifications: a webhook, or a service that apprise speaks to."""

    name: Id = ""
    """Names it in commands, logs and the outbox. Default: `webhook-1`, `apprise-1` and so on, by position."""
    webhook: TextOrSecret | None = Field(default=None, repr=False)
    """The address that JSON is posted to."""
    apprise: TextOrSecret | None = Field(default=None, repr=False)
    """An apprise URL, such as `mailtos://...`, `slack://...` or `workflows://...` for Teams."""
    secret: Secret | None = None
    """The key that a webhook is signed with."""
    bridges: tuple[str, ...] | None = Field(default=None, min_length=1)
    """The bridges it hears of. Default: all."""
    severities: tuple[Literal["no_data", "warning", "alarm"], ...] = ("no_data", "warning", "alarm")
    """The severities it hears of. With `[]` it gets only reports."""
    language: Language = "en"
    """The language of its messages: `en` or `de`."""

    _check_webhook = field_validator("webhook")(_check_if_stated)

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if (self.webhook is None) == (self.apprise is None):
            raise SettingError("give either webhook or apprise; each recipient has its own [[notify]]", "webhook")
        if self.secret and self.webhook is None:
            raise SettingError("only webhooks are signed; remove it", "secret")
        if isinstance(self.apprise, str) and "://" not in self.apprise:
            raise SettingError("not an apprise URL; write it like mailtos://example.org?to=me@example.org", "apprise")
        return self


def _name_each(targets: tuple[NotifyTarget, ...]) -> tuple[NotifyTarget, ...]:
    named: list[NotifyTarget] = []
    unnamed = {"webhook": 0, "apprise": 0}
    for number, target in enumerate(targets):
        kind = "apprise" if target.webhook is None else "webhook"
        unnamed[kind] += not target.name
        name = target.name or f"{kind}-{unnamed[kind]}"
        if any(other.name == name for other in named):
            raise SettingError(f"two targets are called {name!r}; rename one", number, "name")
        named.append(target.model_copy(update={"name": name}))
    return tuple(named)


NotifyTargets = Annotated[tuple[NotifyTarget, ...], OneOrMore, AfterValidator(_name_each)]


class AlertSettings(Settings):
    """What holds for the alerts of all bridges."""

    remind_every_s: PositiveFloat | None = None
    """Repeats a firing alert this often until it is acknowledged. Default: never."""
    settle_s: NonNegativeFloat = 1800
    """A built-in alert that comes back within this time must then stay fine for as long before it resolves."""
    dashboard_url: str | None = None
    """The address at which people reach the service, for a link in each message."""
    heartbeat_url: TextOrSecret | None = Field(default=None, repr=False)
    """An outside monitor's address, fetched regularly while the service is working."""
    heartbeat_every_s: PositiveFloat = 60
    """How often the heartbeat is sent."""

    _check_addresses = field_validator("dashboard_url", "heartbeat_url")(_check_if_stated)
