"""The assessment of one bridge at one time."""

from typing import Literal

from pydantic import ConfigDict, Field

from spanwatch.analysis.text import Language
from spanwatch.results.alerts import Alert
from spanwatch.results.base import Condition, Result, Status, Time
from spanwatch.results.channels import ChannelResult, ExcludedPeriod
from spanwatch.results.checks import CheckResult
from spanwatch.results.cracks import CrackResult
from spanwatch.results.girders import GirderResult
from spanwatch.results.joints import JointResult
from spanwatch.results.sections import SectionResult
from spanwatch.results.slabs import SlabResult


class Assessment(Result):
    """Ids are those of the bridge file. Parts with no configuration are empty; figures with no basis are null."""

    model_config = ConfigDict(serialize_by_alias=True)

    schema_version: Literal[1] = Field(default=1, alias="schema")
    bridge: str
    name: str
    simulated: bool
    as_of: Time
    status: Status
    channels: dict[str, ChannelResult]
    exclusions: list[ExcludedPeriod]
    sections: dict[str, SectionResult]
    joints: dict[str, JointResult]
    slabs: dict[str, SlabResult]
    girders: dict[str, GirderResult]
    cracks: dict[str, CrackResult]
    checks: dict[str, CheckResult]
    conditions: list[Condition]  # everything that is watched, also what is fine
    alerts: list[Alert]

    def to_json(self, language: Language = "en", *, indent: int | None = None) -> str:
        return self.model_dump_json(indent=indent, context={"language": language})
