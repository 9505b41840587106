"""What all parts of the assessment share."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, WithJsonSchema

from spanwatch.core.text import Text
from spanwatch.core.times import iso, parse_time

Status = Literal["ok", "no_data", "warning", "alarm"]
Severity = Literal["no_data", "warning", "alarm"]
STATUS_ORDER: tuple[Status, ...] = ("ok", "no_data", "warning", "alarm")


def _read_time(value: Any) -> int:
    return parse_time(value) if isinstance(value, str) else int(value)


# Nanoseconds UTC in Python, ISO 8601 in JSON.
Time = Annotated[
    int,
    BeforeValidator(_read_time),
    PlainSerializer(iso, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]


class Result(BaseModel):
    """A part of the assessment. A figure with no basis is None, never NaN or zero."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Condition(Result):
    """How one watched thing stands at the time of an assessment. Alerts are the changes of conditions.

    Report it in every assessment, also when it is fine. `status` is None where it cannot be judged at present:
    an alert that is firing then stays so.
    """

    rule: str
    subject: str  # path of what it is about, such as "joints.KF1"
    status: Status | None
    message: Text  # what, where, value against limit, and what to look at
    value: float | None = None
    limit: float | None = None
    time: Time | None = None  # of the data behind it
    count: int | None = None  # of the findings it stands for; when that rises, the alert is sent again
    closed: Time | None = None  # when an engineer last closed one of them, which lowers the alert without new data


def worst(statuses: Iterable[Status | None]) -> Status:
    """Returns the worst status, ignoring None; `no_data` if there is no other."""
    return max((status for status in statuses if status), key=STATUS_ORDER.index, default="no_data")
