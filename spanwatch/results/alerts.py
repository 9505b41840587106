"""Alerts as the assessment shows them."""

from typing import Literal

from spanwatch.analysis.text import Text
from spanwatch.results.base import Result, Severity, Time


class Alert(Result):
    rule: str
    severity: Severity
    state: Literal["firing", "resolved"]
    since: Time
    value: float | None
    limit: float | None
    message: Text
