"""A sensor's channel: where it is in a file, its unit, and how it is screened."""

from typing import Self

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from spanwatch.analysis.arrays import SECOND_NS
from spanwatch.analysis.screening import Limits
from spanwatch.config.base import Bounds, Instant, SettingError, Settings
from spanwatch.config.units import Kind, Unit, conversion, find_unit, unit_names

# Valid range, smallest spike and largest plausible jump, in um/m, mm and degC.
_SCREENING: dict[Kind, tuple[tuple[float, float], float, float]] = {
    "strain": ((-50_000.0, 50_000.0), 20.0, 1500.0),
    "displacement": ((-5000.0, 5000.0), 0.02, 2.0),
    "temperature": ((-50.0, 80.0), 2.0, 5.0),
}
_NO_UNIT = {"", "-", "--", "1", "none", "unitless", "n/a"}
_NEVER_S = 10**9  # 31 years; far more would overflow as nanoseconds


class Channel(Settings):
    """One sensor."""

    kind: Kind
    """What it measures."""
    unit: str
    """The unit of `gate`, of the screening limits, and of data that states none."""
    column: str | None = None
    """Its column in files, or its field in streams. Default: the channel's id."""
    gate: NonNegativeFloat = 0.0
    """Cycles with a smaller range are not kept. Set it just above the noise, or summaries grow large."""
    scale: float | None = None
    """For a raw signal such as mV/V: reading = raw * scale + offset."""
    offset: float = 0.0
    """Added to every reading."""
    valid_range: Bounds | None = None
    """Readings outside are rejected. Default: 50000 um/m or 5000 mm either way; -50 to 80 degC."""
    min_spike: PositiveFloat | None = None
    """Nothing smaller is taken for a spike. Default: 20 um/m, 0.02 mm, 2 K."""
    max_jump: PositiveFloat | None = None
    """A brief excursion beyond this is a fault at any sampling rate. Default: 1500 um/m, 2 mm, 5 K."""
    frozen_after_s: PositiveFloat | None = None
    """A reading unchanged for this long is rejected. Default: an hour with 600 samples (not thermometers), or a day."""
    silent_after_s: PositiveFloat | None = None
    """Overrides the bridge's `silent_after_s`."""
    rezeroed: tuple[Instant, ...] = ()
    """Times from which readings have a new zero, as after replacing the sensor. No cycle spans one."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        unit = find_unit(self.unit)
        if unit is None or unit.kind != self.kind:
            choices = ", ".join(unit_names(self.kind))
            raise SettingError(f"{self.unit!r} is not a unit of {self.kind}; use one of {choices}", "unit")
        if self.scale == 0:
            raise SettingError("zero would erase the signal; give the reading per unit of raw signal", "scale")
        return self

    @property
    def known_unit(self) -> Unit:
        unit = find_unit(self.unit)
        assert unit is not None
        return unit

    def conversion_from(self, stated_unit: str | None) -> tuple[float, float] | None:
        """Factor and offset that turn values delivered in this unit into readings; None if nothing can."""
        stated = self.known_unit if (stated_unit or "").strip().casefold() in _NO_UNIT else find_unit(stated_unit or "")
        if stated is not None and stated.kind == self.kind:
            factor, shift = conversion(stated, self.known_unit)
        elif self.scale is not None:
            factor, shift = 1.0, 0.0
        else:
            return None
        scale = self.scale or 1.0
        return factor * scale, shift * scale + self.offset

    def limits(self) -> Limits:
        unit = self.known_unit
        (low, high), min_spike, max_jump = _SCREENING[self.kind]
        frozen_s = self.frozen_after_s or (86400 if self.kind == "temperature" else None)
        return Limits(
            valid_range=self.valid_range or ((low - unit.zero) / unit.size, (high - unit.zero) / unit.size),
            min_spike=self.min_spike or min_spike / unit.size,
            max_jump=self.max_jump or max_jump / unit.size,
            frozen_after_ns=None if frozen_s is None else round(min(frozen_s, _NEVER_S) * SECOND_NS),
        )

    def counting_gate(self) -> float | None:
        """None for thermometers, whose cycles are of no use."""
        return None if self.kind == "temperature" else self.gate
