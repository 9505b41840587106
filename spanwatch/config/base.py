"""What all settings models share."""

import hashlib
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo

from spanwatch.times import parse_time


class Settings(BaseModel):
    """A table of a settings file. The docstring under each field is its entry in the settings reference."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def fingerprint(self) -> str:
        """Changes whenever a value does."""
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()


class SettingError(ValueError):
    """Raised by a validator to blame a key below the model being validated: `SettingError("...", "gauges", "S1")`."""

    def __init__(self, message: str, *key: str | int) -> None:
        super().__init__(message)
        self.key = key


def folder_of(info: ValidationInfo) -> Path:
    """The folder of the file being loaded, which paths inside it are relative to."""
    return Path((info.context or {}).get("folder", "."))


def _check_id(name: str) -> str:
    if not name or name != name.strip() or not name.isprintable() or len(name) > 100:
        raise ValueError("an id has 1 to 100 printable characters and no space at either end")
    return name


def _instant_ns(value: Any, info: ValidationInfo) -> int:
    timezone = (info.context or {}).get("timezone", "UTC")
    if isinstance(value, date | datetime):
        value = value.isoformat()
    if not isinstance(value, str):
        raise ValueError("write a date or time such as 2025-06-30 or 2025-06-30T14:00:00")
    return parse_time(value, timezone)


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, dict) else value


def _check_ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("write the lower value first")
    return pair


Id = Annotated[str, AfterValidator(_check_id)]
# A date or time in the file, in the bridge's zone unless it carries one; nanoseconds UTC in the model.
Instant = Annotated[int, BeforeValidator(_instant_ns, json_schema_input_type=datetime | date)]
Bounds = Annotated[tuple[float, float], AfterValidator(_check_ascending)]
# Lets `[x]` stand for a single `[[x]]`.
OneOrMore = BeforeValidator(_as_list)
