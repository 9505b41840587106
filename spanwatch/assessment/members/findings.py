"""What monitoring says about the section of a check: whether it is cracked, and how much prestress may be gone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from spanwatch.config.bridge import Bridge
from spanwatch.config.members.base import CheckBase
from spanwatch.core.text import Text
from spanwatch.core.times import minute_text
from spanwatch.results.corrosion import GirderResult, StationResult
from spanwatch.results.cracks import CrackResult
from spanwatch.results.joints.joint import JointResult

Loss = tuple[float, Text]  # a share of the prestress, and where it is from


@dataclass(frozen=True)
class Findings:
    """The parts of the assessment that checks read."""

    bridge: Bridge
    joints: Mapping[str, JointResult]
    girders: Mapping[str, GirderResult]
    cracks: Mapping[str, CrackResult]

    def crack(self, check: CheckBase) -> Text | None:
        """Returns why the section counts as cracked, or None. Closed events count too, as the crack remains."""
        if check.cracked:
            return Text("an inspection found a crack here", "eine Bauwerksprüfung hat hier einen Riss festgestellt")
        for channel, time_ns in self._events(check):
            english = "channel {channel} showed a crack event at {time}"
            german = "Kanal {channel} zeigte am {time} ein Rissereignis"
            return Text(english, german, channel=channel, time=minute_text(time_ns))
        if check.joint is not None:
            joint = self.joints[check.joint]
            if any(face is not None and face.state == "opens" for face in (joint.opening, joint.top_opening)):
                return Text("joint {joint} opens", "die Koppelfuge {joint} öffnet sich", joint=check.joint)
        return None

    def loss(self, check: CheckBase) -> Loss | None:
        """Returns the largest loss of prestress that the check's joint or girder implies."""
        return max([*self._joint_losses(check), *self._girder_losses(check)], key=lambda loss: loss[0], default=None)

    def _events(self, check: CheckBase) -> Iterator[tuple[str, int]]:
        on_joint = self.bridge.joints[check.joint].gauges if check.joint is not None else {}
        for channel, watched in self.cracks.items():
            on_girder = check.girder is not None and watched.girder == check.girder
            if (
                channel in check.cracks
                or channel in on_joint
                or (on_girder and check.station in (None, watched.station))
            ):
                since_ns = check.found_uncracked
                yield from ((channel, e.time) for e in watched.events if since_ns is None or e.time > since_ns)

    def _joint_losses(self, check: CheckBase) -> Iterator[Loss]:
        if check.joint is None:
            return
        joint = self.joints[check.joint]
        for face in (joint.opening, joint.top_opening):
            if face is not None and face.implied_prestress_loss is not None:
                english = "The loss that alone would explain when joint {joint} opens: an upper estimate"
                german = (
                    "Der Verlust, der allein das Öffnen der Koppelfuge {joint} erklären würde: eine obere Schätzung"
                )
                yield min(face.implied_prestress_loss, 1.0), Text(english, german, joint=check.joint)

    def _girder_losses(self, check: CheckBase) -> Iterator[Loss]:
        if check.girder is None:
            return
        watches = (self.cracks[channel] for channel, _ in self._events(check))
        cracked = {watched.station for watched in watches if watched.girder == check.girder}
        for station in self.girders[check.girder].stations:
            if check.station not in (None, station.name):
                continue
            if station.wire_breaks and station.wire_breaks.remaining_ratio is not None:
                english = "Known wire breaks at station {name}; unknown ones would add to the loss"
                german = "Bekannte Drahtbrüche im Schnitt {name}; unbekannte kämen hinzu"
                yield 1 - station.wire_breaks.remaining_ratio, Text(english, german, name=station.name)
            if station.name in cracked and (left := _left_at_cracking(station)) is not None:
                english = "The share of the tendons that must have broken for station {name} to crack"
                german = "Der Anteil des Spannstahls, der für einen Riss im Schnitt {name} ausgefallen sein muss"
                yield 1 - min(left, 1.0), Text(english, german, name=station.name)


def _left_at_cracking(station: StationResult) -> float | None:
    return min((each.calculated_residual_ratio for each in (station.sagging, station.hogging) if each), default=None)
