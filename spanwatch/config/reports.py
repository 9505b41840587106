"""`[reports]` of the service's settings."""

from pydantic import Field, PositiveFloat

from spanwatch.config.base import SettingError, Settings, suggest
from spanwatch.config.notify import NotifyTargets
from spanwatch.core.text import Language


class ReportSettings(Settings):
    """What the periodic reports are like. `schedule.report_cron` says when they are due."""

    languages: tuple[Language, ...] = Field(default=("en",), min_length=1)
    """Reports are issued in these, and in those of their recipients. `spanwatch report` defaults to the first."""
    send_to: tuple[str, ...] = ()
    """The names of the `[[notify]]` targets that get each report by e-mail."""
    revise_after_s: PositiveFloat = 3600
    """Late data gives a new revision once no more has come for this long."""

    def check_recipients(self, notify: NotifyTargets) -> None:
        targets = {each.name: each for each in notify}
        for at, name in enumerate(self.send_to):
            if name not in targets:
                raise SettingError(
                    f"no [[notify]] is named {name!r}; {suggest(name, targets)}", "reports", "send_to", at
                )
            if targets[name].apprise is None:
                message = f"{name!r} is a webhook, which takes no files; name a target that sends e-mail"
                raise SettingError(message, "reports", "send_to", at)
