"""Units of the three kinds of channel, under the spellings that loggers use."""

import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

Kind = Literal["strain", "displacement", "temperature"]


@dataclass(frozen=True)
class Unit:
    """`value * size + zero` is in um/m, mm or degC."""

    name: str
    kind: Kind
    size: float
    zero: float = 0.0


_SPELLINGS = {
    Unit("um/m", "strain", 1.0): "microstrain microstrains ustrain ue uε uepsilon ueps mikrodehnung ppm uin/in",
    Unit("mm/m", "strain", 1e3): "permille permil promille ‰ o/oo millistrain",
    Unit("%", "strain", 1e4): "percent prozent",
    Unit("m/m", "strain", 1e6): "strain mm/mm ε in/in",
    Unit("mm", "displacement", 1.0): "millimetre millimeter millimetres millimeters",
    Unit("um", "displacement", 1e-3): "micrometre micrometer mikrometer micron microns",
    Unit("cm", "displacement", 10.0): "",
    Unit("m", "displacement", 1e3): "metre meter",
    Unit("degC", "temperature", 1.0): "°c c celsius gradc degreesc degreec oc",
    Unit("K", "temperature", 1.0, -273.15): "kelvin °k degk",
    Unit("degF", "temperature", 5 / 9, -160 / 9): "°f f fahrenheit degreesf",
}
_UNITS = {spelling: unit for unit, others in _SPELLINGS.items() for spelling in [unit.name.lower(), *others.split()]}


@lru_cache(maxsize=1024)
def find_unit(spelling: str) -> Unit | None:
    """The unit meant, or None if it is not one of strain, displacement or temperature."""
    plain = unicodedata.normalize("NFKC", spelling).casefold().replace("μ", "u")
    return _UNITS.get("".join(plain.split()).replace("_", "").replace(".", ""))


def unit_names(kind: Kind) -> list[str]:
    return [unit.name for unit in _SPELLINGS if unit.kind == kind]


def conversion(source: Unit, target: Unit) -> tuple[float, float]:
    """Factor and offset from one unit to another of the same kind."""
    return source.size / target.size, (source.zero - target.zero) / target.size
