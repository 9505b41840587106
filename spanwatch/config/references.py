"""Checks that the tables of a bridge file name each other correctly."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from spanwatch.config.base import SettingError, suggest
from spanwatch.config.checks import PanelBucklingCheck, check_fallbacks
from spanwatch.config.units import Kind

if TYPE_CHECKING:
    from spanwatch.config.bridge import Bridge

Key = tuple[str | int, ...]


def check_references(bridge: "Bridge") -> None:
    for name, section in bridge.sections.items():
        for channel in section.thermometers_m:
            _need_channel(bridge, channel, ["temperature"], ("sections", name, "thermometers_m", channel))
    _check_fatigue_details(bridge)
    _check_joints(bridge)
    _check_girders(bridge)
    _check_cracks(bridge)
    _check_member_checks(bridge)
    for number, rule in enumerate(bridge.alerts):
        if any(other.id == rule.id for other in bridge.alerts[:number]):
            raise SettingError(f"two rules are called {rule.id!r}; rename one", "alerts", number, "id")


def _check_fatigue_details(bridge: "Bridge") -> None:
    for table, name, detail in bridge.fatigue_details():
        _need(detail.section, bridge.sections, "section", (table, name, "section"))
        for channel, calibrations in detail.calibrations().items():
            for number, gauge in enumerate(calibrations):
                _need_channel(bridge, channel, gauge.channel_kinds, (table, name, "gauges", channel))
                for key, thermometer in gauge.thermometer_ids().items():
                    _need_channel(bridge, thermometer, ["temperature"], (table, name, "gauges", channel, number, key))


def _check_joints(bridge: "Bridge") -> None:
    for name, joint in bridge.joints.items():
        try:
            joint.check_against(bridge.sections.get(joint.section or ""))
        except SettingError as error:
            raise SettingError(str(error), "joints", name, *error.key) from None


def _check_girders(bridge: "Bridge") -> None:
    for name, girder in bridge.girders.items():
        _need(girder.section, bridge.sections, "section", ("girders", name, "section"))
        for channel in girder.gauges:
            _need_channel(bridge, channel, ["strain"], ("girders", name, "gauges", channel))
        section = bridge.sections.get(girder.section or "")
        for key in ("deck", "surfacing_mm") if girder.needs_code_gradients else ():
            if getattr(girder, key) is None and getattr(section, key, None) is None:
                raise SettingError("the code's gradients need it; add it here or to the section", "girders", name, key)


def _check_cracks(bridge: "Bridge") -> None:
    for channel, watch in bridge.cracks.items():
        _need_channel(bridge, channel, ["displacement", "strain"], ("cracks", channel))
        for thermometer in watch.temperatures:
            _need_channel(bridge, thermometer, ["temperature"], ("cracks", channel, "temperatures"))
        _need(watch.section, bridge.sections, "section", ("cracks", channel, "section"))
        _need_station(bridge, watch.girder, watch.station, ("cracks", channel))


def _check_member_checks(bridge: "Bridge") -> None:
    for name, check in bridge.checks.items():
        _need(check.joint, bridge.joints, "joint", ("checks", name, "joint"))
        _need_station(bridge, check.girder, check.station, ("checks", name))
        for channel in check.cracks:
            _need(channel, bridge.cracks, "watched crack", ("checks", name, "cracks"))
        if isinstance(check, PanelBucklingCheck) and check.channel is not None:
            _need_channel(bridge, check.channel, ["strain"], ("checks", name, "channel"))
    check_fallbacks(bridge.checks)


def _need(name: str | None, known: Collection[str], what: str, key: Key) -> None:
    if name is not None and name not in known:
        raise SettingError(f"there is no {what} {name!r}; {suggest(name, known)}", *key)


def _need_channel(bridge: "Bridge", channel: str, kinds: Sequence[Kind], key: Key) -> None:
    _need(channel, bridge.channels, "channel", key)
    if (kind := bridge.channels[channel].kind) not in kinds:
        raise SettingError(f"channel {channel!r} measures {kind}; name a {' or '.join(kinds)} channel", *key)


def _need_station(bridge: "Bridge", girder: str | None, station: str | None, key: Key) -> None:
    _need(girder, bridge.girders, "girder", (*key, "girder"))
    if girder is not None:
        _need(station, [each.name for each in bridge.girders[girder].full_stations], "station", (*key, "station"))
