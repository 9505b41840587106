"""The built-in alerts of a bar gauge, and what its figures leave open."""

from spanwatch.assessment import criteria
from spanwatch.assessment.context import Context
from spanwatch.config.slabs import BarGauge
from spanwatch.core.text import Text
from spanwatch.results.base import Status
from spanwatch.results.slabs import BarResult

_LEARNING = Text(
    "A climb of the range cannot be judged before there are 14 days with traffic.",
    "Ein Anstieg der Schwingbreite lässt sich erst nach 14 Tagen mit Verkehr beurteilen.",
)
_YIELD_UNKNOWN = Text(
    "Yielding cannot be ruled out without yield_mpa, and stress_at_zero_mpa for the gauge's present zero.",
    "Fließen lässt sich nur mit yield_mpa und stress_at_zero_mpa zum heutigen Nullpunkt der Messstelle ausschließen.",
)
_AWAY_FROM_CRACK = Text(
    "The gauge lies away from the crack and reads low. Its ranges are scaled only by the stated factor.",
    "Die Messstelle liegt neben dem Riss und zeigt zu wenig an. Die Schwingbreiten werden nur mit factor erhöht.",
)
_ABOVE_CALCULATION = Text(
    "The measured range exceeds the calculated one: the calculation is not on the safe side for this bar.",
    "Die gemessene Schwingbreite übersteigt die berechnete: Die Rechnung liegt für diesen Stab nicht auf der sicheren "
    "Seite.",
)
_THIS_BAR_ONLY = Text(
    "The ratio of measured to calculated range says nothing about other bars or bridges.",
    "Das Verhältnis von gemessener zu berechneter Schwingbreite ist nicht auf andere Stäbe oder Brücken übertragbar.",
)


def bar_notes(gauge: BarGauge, bar: BarResult) -> tuple[Text, ...]:
    flagged = [
        (_ABOVE_CALCULATION, (bar.ratio or 0) > 1),
        (_THIS_BAR_ONLY, bar.ratio is not None),
        (_AWAY_FROM_CRACK, bool(gauge.crack_distance_mm)),
        (_LEARNING, bar.climb is None),
        (_YIELD_UNKNOWN, bar.may_have_yielded is None and bar.mean_mpa is not None),
    ]
    return tuple(note for note, applies in flagged if applies)


def report_climb(context: Context, slab: str, channel: str, bar: BarResult, limit: float, time_ns: int | None) -> None:
    """Reports whether the measured range, and with it the ratio to the calculated one, has grown by `limit`."""
    subject = f"{slab}.bars.{channel}"
    if bar.climb is None:
        context.report(subject, "range_climb", None, _LEARNING, limit=limit)
        return
    ratios = Text("", "")
    if bar.ratio is not None:
        english = " Measured over calculated went from {before:.2f} to {now:.2f}."
        german = " Das Verhältnis gemessen zu berechnet ging von {before:.2f} auf {now:.2f}."
        ratios = Text(english, german, before=bar.reference_ratio, now=bar.ratio)
    climbs = bar.climb >= limit
    advice = Text(
        " The slab may have lost restraint, or traffic has grown: look at bearings, joints and new cracks.",
        " Die Platte kann Zwängung verloren oder der Verkehr zugenommen haben: Lager, Fugen und neue Risse prüfen.",
    )
    message = Text(
        "The usual daily range of gauge {channel} at {slab} is {now:.0f} MPa, {climb:.2f} times its reference of "
        "{before:.0f} MPa; the limit is {limit:.2f}.{ratios}{advice}",
        "Die übliche Tagesschwingbreite der Messstelle {channel} an {slab} beträgt {now:.0f} MPa, das "
        "{climb:.2f}-Fache des Bezugswerts von {before:.0f} MPa; die Grenze ist {limit:.2f}.{ratios}{advice}",
        channel=channel, slab=slab, now=bar.measured_range_mpa, before=bar.reference_range_mpa, climb=bar.climb,
        limit=limit, ratios=ratios, advice=advice if climbs else "",
    )  # fmt: skip
    status: Status | None = "warning" if climbs else None if context.is_stale(time_ns, channel) else "ok"
    context.report(
        subject,
        "range_climb",
        status,
        message,
        value=bar.climb,
        limit=limit,
        time_ns=time_ns,
        criterion=criteria.RANGE_CLIMB,
    )


def report_yield(context: Context, slab: str, channel: str, bar: BarResult, time_ns: int | None) -> None:
    subject = f"{slab}.bars.{channel}"
    if bar.may_have_yielded is None:
        context.report(subject, "yield", None, _YIELD_UNKNOWN, limit=bar.yield_mpa)
        return
    advice = Text(
        " Beyond yield, stress no longer follows from strain: inspect the slab, then give the gauge a new calibration.",
        " Nach dem Fließen folgt die Spannung nicht mehr aus der Dehnung: Platte prüfen, dann neu kalibrieren.",
    )
    message = Text(
        "The bar of gauge {channel} at {slab} may have carried {stress:.0f} MPa; it yields at {limit:.0f} MPa.{advice}",
        "Der Stab der Messstelle {channel} an {slab} kann {stress:.0f} MPa erreicht haben; er fließt bei "
        "{limit:.0f} MPa.{advice}",
        channel=channel, slab=slab, stress=bar.highest_stress_mpa, limit=bar.yield_mpa,
        advice=advice if bar.may_have_yielded else "",
    )  # fmt: skip
    status: Status = "warning" if bar.may_have_yielded else "ok"
    context.report(
        subject,
        "yield",
        status,
        message,
        value=bar.highest_stress_mpa,
        limit=bar.yield_mpa,
        time_ns=time_ns,
        criterion=criteria.YIELD,
    )
