"""The kinds of channel: their names, their units, and how they are screened unless the bridge file says otherwise.

To add one, add it to `ChannelKind`. The type check then asks for its entry in the table, which is all it takes.
"""

from dataclasses import dataclass
from typing import Literal, TypedDict

from spanwatch.core.text import Text

ChannelKind = Literal["strain", "displacement", "temperature"]


@dataclass(frozen=True)
class UnitSpelling:
    """A unit, with `value * size + zero` in the kind's base unit, and what else loggers call it."""

    name: str
    size: float
    others: str = ""
    zero: float = 0.0


@dataclass(frozen=True, kw_only=True)
class ChannelTraits:
    """Figures are in the kind's base unit, which is the first of `units`."""

    title: Text
    units: tuple[UnitSpelling, ...]
    valid_range: tuple[float, float]
    min_spike: float  # nothing smaller is taken for a spike
    max_jump: float  # a brief excursion beyond this is a fault at any sampling rate
    follows_traffic: bool  # its cycles are counted, and clipping would hide their peaks
    frozen_after_s: float | None = None  # None: by how densely it is sampled


class _ByChannelKind(TypedDict):
    strain: ChannelTraits
    displacement: ChannelTraits
    temperature: ChannelTraits


CHANNEL_TRAITS: _ByChannelKind = {
    "strain": ChannelTraits(
        title=Text("strain", "Dehnung"),
        units=(
            UnitSpelling("um/m", 1.0, "microstrain microstrains ustrain ue uε uepsilon ueps mikrodehnung ppm uin/in"),
            UnitSpelling("mm/m", 1e3, "permille permil promille ‰ o/oo millistrain"),
            UnitSpelling("%", 1e4, "percent prozent"),
            UnitSpelling("m/m", 1e6, "strain mm/mm ε in/in"),
        ),
        valid_range=(-50_000.0, 50_000.0),
        min_spike=20.0,
        max_jump=1500.0,
        follows_traffic=True,
    ),
    "displacement": ChannelTraits(
        title=Text("displacement", "Weg"),
        units=(
            UnitSpelling("mm", 1.0, "millimetre millimeter millimetres millimeters"),
            UnitSpelling("um", 1e-3, "micrometre micrometer mikrometer micron microns"),
            UnitSpelling("cm", 10.0),
            UnitSpelling("m", 1e3, "metre meter"),
        ),
        valid_range=(-5000.0, 5000.0),
        min_spike=0.02,
        max_jump=2.0,
        follows_traffic=True,
    ),
    "temperature": ChannelTraits(
        title=Text("temperature", "Temperatur"),
        units=(
            UnitSpelling("degC", 1.0, "°c c celsius gradc degreesc degreec oc"),
            UnitSpelling("K", 1.0, "kelvin °k degk", -273.15),
            UnitSpelling("degF", 5 / 9, "°f f fahrenheit degreesf", -160 / 9),
        ),
        valid_range=(-50.0, 80.0),
        min_spike=2.0,
        max_jump=5.0,
        follows_traffic=False,
        frozen_after_s=86400,  # deep in the concrete, a coarse reading can stay for hours
    ),
}
