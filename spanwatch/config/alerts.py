"""Alert rules of a bridge file."""

from typing import Self

from pydantic import model_validator

from spanwatch.config.base import Id, SettingError, Settings


class AlertRule(Settings):
    """Watches one number of the assessment."""

    id: Id
    """Names the rule in alerts."""
    watch: str
    """The number's path in the assessment, such as `joints.KF1.peak_range_mpa`."""
    warning: float | None = None
    """The limit for a warning."""
    alarm: float | None = None
    """The limit for an alarm."""

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.warning is None and self.alarm is None:
            raise SettingError("give a limit: warning, alarm or both", "warning")
        return self
