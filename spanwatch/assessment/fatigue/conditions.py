"""The built-in alerts on what the gauges of a joint or slab measure."""

from dataclasses import dataclass

from spanwatch.analysis.fatigue.damage import remaining_years
from spanwatch.assessment.context import Context
from spanwatch.config.fatigue.limits import FatigueLimits
from spanwatch.core.arrays import DAY_NS
from spanwatch.core.text import Text
from spanwatch.results.base import Status
from spanwatch.results.fatigue import FatigueResult

_DAYS_FOR_A_RATE = 1  # less does not hold the daily cycle of traffic and gradient
_DAYS_FOR_AN_ALARM = 7  # a week holds the whole cycle of traffic

_INSPECT = Text(" Check the gauge, then inspect the structure.", " Messstelle prüfen, dann das Bauteil untersuchen.")
_WORDS = {
    "range": (
        "the largest stress range of the newest day is {value:.1f} MPa, against a limit of {limit:.1f} MPa.",
        "Die größte Schwingbreite des letzten Messtags beträgt {value:.1f} MPa, der Grenzwert {limit:.1f} MPa.",
    ),
    "damage": (
        "the total damage is {value:.3g}, against a limit of {limit:g}.",
        "Die Gesamtschädigung beträgt {value:.3g}, der Grenzwert {limit:g}.",
    ),
    "remaining_life": (
        "the remaining life at the measured rate is {value:.1f} years, against a minimum of {limit:g}.",
        "Die Restnutzungsdauer bei der gemessenen Rate beträgt {value:.1f} Jahre, der Mindestwert {limit:g}.",
    ),
    "life_at_most": (
        "even without any earlier damage, the remaining life at the measured rate is at most {value:.1f} years, "
        "against a minimum of {limit:g}.",
        "Selbst ohne Vorschädigung beträgt die Restnutzungsdauer bei der gemessenen Rate höchstens {value:.1f} Jahre, "
        "der Mindestwert {limit:g}.",
    ),
    "damage_rate": (
        "the measured damage per year is {value:.2g}, against {limit:.2g} in the recalculation.",
        "Die gemessene Schädigung pro Jahr beträgt {value:.2g}, die der Nachrechnung {limit:.2g}.",
    ),
}
_UNKNOWN = "there is too little data to judge this.", "Für eine Beurteilung fehlen Daten."


@dataclass(frozen=True)
class FatigueAlerts:
    """Reports the fatigue conditions of a `subject` such as "joints.KF1", under a `title` such as "Joint KF1"."""

    context: Context
    subject: str
    title: Text
    found: FatigueResult

    def report_damage_and_life(self, limits: FatigueLimits) -> None:
        damage = self.found.damage
        total = damage.prior if damage.total is None else damage.total
        status, limit = _above(total, limits.damage_warning, limits.damage_alarm)
        # What is only calculated fails a check; it takes a measurement to raise the alarm.
        if status == "alarm" and damage.total is None:
            status = "warning"
        if self.found.gauges or total is not None:
            self._report("damage", status, total, limit)
        if self.found.gauges:
            self._report_life(limits)

    def _report_life(self, limits: FatigueLimits) -> None:
        """Reports the remaining life. Without the prior damage, reports its upper bound if that is too short."""
        years, words, damage = self.found.remaining_years, "remaining_life", self.found.damage
        if years is None and damage.total is not None and damage.per_year:
            at_most = remaining_years(damage.total, damage.per_year)
            if at_most is not None and at_most < limits.remaining_years_warning:
                years, words = at_most, "life_at_most"
        if self._days < _DAYS_FOR_A_RATE:
            years = None
        status: Status = "ok"
        limit = limits.remaining_years_warning
        if years is not None and years < limits.remaining_years_alarm and self._days >= _DAYS_FOR_AN_ALARM:
            status, limit = "alarm", limits.remaining_years_alarm
        elif years is not None and years < limit:
            status = "warning"
        self._report("remaining_life", status, years, limit, words=words)

    def report_range(self, warning_mpa: float, alarm_mpa: float) -> None:
        status, limit = _above(self.found.peak_range_mpa, warning_mpa, alarm_mpa)
        self._report("range", status, self.found.peak_range_mpa, limit, self.found.peak_time)

    def report_damage_rate(self, calculated_per_year: float) -> None:
        rate = self.found.damage.per_year if self._days >= _DAYS_FOR_A_RATE else None
        self._report("damage_rate", "warning" if (rate or 0) > calculated_per_year else "ok", rate, calculated_per_year)

    @property
    def _last_ns(self) -> int | None:
        return max((gauge.last for gauge in self.found.gauges.values() if gauge.last is not None), default=None)

    @property
    def _days(self) -> float:
        return 0.0 if self._last_ns is None or self.found.first is None else (self._last_ns - self.found.first) / DAY_NS

    def _report(
        self,
        rule: str,
        status: Status,
        value: float | None,
        limit: float,
        time_ns: int | None = None,
        words: str | None = None,
    ) -> None:
        wording = _UNKNOWN if value is None else _WORDS[words or rule]
        english, german = (f"{{title}}: {each}{{advice}}" for each in wording)
        advice = "" if status == "ok" else _INSPECT
        message = Text(english, german, title=self.title, value=value, limit=limit, advice=advice)
        judged = None if value is None else status
        self.context.report(
            self.subject, rule, judged, message, value=value, limit=limit, time_ns=time_ns or self._last_ns
        )


def _above(value: float | None, warning: float, alarm: float) -> tuple[Status, float]:
    if value is not None and value > alarm:
        return "alarm", alarm
    return "warning" if value is not None and value > warning else "ok", warning
