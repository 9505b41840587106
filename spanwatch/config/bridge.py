"""A bridge file, `bridges/<id>.toml`."""

from collections.abc import Iterator
from typing import Any, Self

from pydantic import Field, PositiveFloat, PrivateAttr, model_validator

from spanwatch.config.alerts import AlertRule
from spanwatch.config.base import Id, Settings
from spanwatch.config.channels import Channel
from spanwatch.config.checks import Check
from spanwatch.config.cracks import CrackWatch
from spanwatch.config.files import FileSettings
from spanwatch.config.gauges import FatigueDetail
from spanwatch.config.girders import Girder
from spanwatch.config.influxdb import InfluxSource, check_sources
from spanwatch.config.joints import Joint
from spanwatch.config.mqtt import MqttSource
from spanwatch.config.references import check_references
from spanwatch.config.sections import Section
from spanwatch.config.slabs import Slab


class Bridge(Settings):
    """One bridge: its sensors, its recalculation and its alert rules."""

    name: str | None = None
    """The name shown to people. Default: the id."""
    timezone: str = "UTC"
    """The zone of time stamps and dates that carry none, such as `Europe/Berlin`."""
    opened: int | None = Field(default=None, ge=1900, le=2200)
    """The year it opened to traffic."""
    simulated: bool = False
    """Labels everything shown for this bridge as simulated."""
    silent_after_s: PositiveFloat = 7200
    """A channel without an accepted sample for this long has no data."""
    files: FileSettings = Field(default_factory=FileSettings)
    """How to read files that do not speak for themselves."""
    influxdb: dict[Id, InfluxSource] = Field(default_factory=dict)
    """InfluxDB databases that samples are read from in place."""
    mqtt: dict[Id, MqttSource] = Field(default_factory=dict)
    """MQTT subscriptions that deliver samples."""
    channels: dict[Id, Channel] = Field(default_factory=dict)
    """The sensors."""
    sections: dict[Id, Section] = Field(default_factory=dict)
    """Cross-sections with their thermometers."""
    joints: dict[Id, Joint] = Field(default_factory=dict)
    """Coupling joints."""
    slabs: dict[Id, Slab] = Field(default_factory=dict)
    """Deck-slab reinforcement watched for fatigue."""
    girders: dict[Id, Girder] = Field(default_factory=dict)
    """Girders checked for cracking before failure."""
    cracks: dict[Id, CrackWatch] = Field(default_factory=dict)
    """Channels watched for signs of broken wires."""
    checks: dict[Id, Check] = Field(default_factory=dict)
    """Static member checks."""
    alerts: tuple[AlertRule, ...] = ()
    """Alert rules of your own."""

    _id: str = PrivateAttr("bridge")

    def model_post_init(self, context: Any) -> None:
        self._id = (context or {}).get("id", self._id)

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        check_references(self)
        check_sources(self.influxdb, self.channels)
        return self

    @property
    def id(self) -> str:
        """The file's name without `.toml`."""
        return self._id

    def file_settings(self) -> FileSettings:
        return self.files if self.files.timezone else self.files.model_copy(update={"timezone": self.timezone})

    def fatigue_details(self) -> Iterator[tuple[str, str, FatigueDetail]]:
        """Joints and slabs, each with its table and id."""
        yield from (("joints", name, joint) for name, joint in self.joints.items())
        yield from (("slabs", name, slab) for name, slab in self.slabs.items())

    def breaks_ns(self, channel_id: str) -> list[int]:
        """The times at which a channel gets a new zero or a new calibration. No cycle spans one."""
        calibrations = (
            gauge for _, _, detail in self.fatigue_details() for gauge in detail.calibrations().get(channel_id, ())
        )
        recalibrated = {gauge.valid_from for gauge in calibrations if gauge.valid_from is not None}
        return sorted(recalibrated.union(self.channels[channel_id].rezeroed))
