"""Measured fatigue damage, as joints and slabs share it."""

from collections.abc import Iterable, Iterator

from spanwatch.analysis.fatigue.sn_curve import SnCurve
from spanwatch.analysis.working import Quantity, Step
from spanwatch.core.text import Text
from spanwatch.report.content.model import Block, ChartRef, Column, Figures, Heading, Paragraph, Table, Working, notes
from spanwatch.report.formatting import NOT_APPLICABLE, Moment, Number, damage, joined, percent, phrase
from spanwatch.results.fatigue import FatigueResult, GaugeResult

GAUGE = Column(Text("Gauge", "Messstelle"))
GRADIENT = Column(Text("Gradient", "Temperatur\N{SOFT HYPHEN}unterschied"), "delta_T", "K")
DAMAGE_PER_YEAR = Text("Damage per year", "Schädigung pro Jahr")
_MEASURED, _UNOBSERVED = Text("Measured", "Gemessen"), Text("Unobserved", "Nicht erfasst")
_OWN_SUMS = Text(
    "These are the gauges' own sums, on the stated or calculated prior damage. The verdict above says what governs.",
    "Das sind die Summen der Messstellen, mit der angegebenen oder rechnerischen Vorschädigung. Was maßgebend ist, "
    "nennt die Bewertung oben.",
)
_MODELS = {
    "steel_strain": Text("steel strain", "Stahldehnung"),
    "crack_opening": Text("crack opening", "Rissöffnung"),
    "moment": Text("moment, indicative", "Moment, Anhaltswert"),
}


def measured_fatigue(subject: str, detail: FatigueResult, remarks: Iterable[Block]) -> Iterator[Block]:
    if not detail.gauges:
        return
    yield Heading(Text("Fatigue damage from the gauges", "Ermüdungsschädigung aus der Messung"))
    if detail.damage.total is None:
        yield from (Paragraph(note) for note in detail.notes)
        yield Paragraph(curve_text(detail.sn_curve), note=True)
        yield from remarks
        return
    yield _key_figures(detail)
    yield Paragraph(_OWN_SUMS, note=True)
    yield Paragraph(joined([_method(), curve_text(detail.sn_curve)], " "))
    yield from notes(detail.notes)
    yield from remarks
    yield Working(
        phrase("Damage at gauge {name}", "Schädigung an Messstelle {name}", name=detail.governing_gauge or ""),
        _sum(detail),
    )
    yield _gauges(detail)
    yield from notes(
        joined([name, note], ": ")
        for name, gauge in detail.gauges.items()
        for note in gauge.notes
        if note not in detail.notes
    )
    yield from (ChartRef(name, subject) for name in ("damage", "damage_growth", "stress_ranges", "spectrum", "matrix"))
    yield from (_by_gradient(name, gauge) for name, gauge in detail.gauges.items() if gauge.by_gradient)


def _key_figures(detail: FatigueResult) -> Figures:
    sums = detail.damage
    return Figures(
        [
            (Text("Total damage", "Gesamtschädigung"), damage(sums.total, lower_bound=sums.lower_bound)),
            (DAMAGE_PER_YEAR, damage(sums.per_year)),
            (Text("Time observed", "Erfasste Zeit"), percent(detail.coverage)),
            (
                Text("Peak range, newest day", "Größte Schwingbreite, letzter Messtag"),
                Number(detail.peak_range_mpa, "MPa", 1),
            ),
            (Text("Largest range so far", "Größte Schwingbreite bisher"), Number(detail.largest_range_mpa, "MPa", 1)),
            (Text("Measured since", "Gemessen seit"), Moment(detail.first, day_only=True)),
        ]
    )


def _method() -> Text:
    return Text(
        "Cycles are counted by the rainflow method and summed after Palmgren-Miner; failure is expected at a damage "
        "of 1. The share for unobserved time is Spanwatch's own estimate, from observed time of like conditions.",
        "Die Schwingspiele werden nach dem Rainflow-Verfahren gezählt und nach Palmgren-Miner summiert; Versagen wird "
        "bei der Schädigung 1 erwartet. Der Anteil der nicht erfassten Zeit ist eine eigene Schätzung von Spanwatch "
        "aus erfassten Zeiten mit gleichen Bedingungen.",
    )


def curve_text(curve: SnCurve) -> Text:
    return Text(
        "S-N curve: {range:g} MPa at {cycles} cycles, slopes {k1:g} and {k2:g}, partial factor {factor:g}.",
        "Wöhlerlinie: {range:g} MPa bei {cycles} Schwingspielen, Neigungen {k1:g} und {k2:g}, Teilsicherheitsbeiwert "
        "{factor:g}.",
        range=curve.range_mpa, cycles=joined([Number(curve.cycles, decimals=0)]), k1=curve.k1, k2=curve.k2,
        factor=curve.gamma_s_fat,
    )  # fmt: skip


def _sum(detail: FatigueResult) -> list[Step]:
    """Only the shares that are known enter, as in the assessment."""
    sums, curve = detail.damage, detail.sn_curve
    shares = {"D_prior": sums.prior, "D_measured": sums.measured, "D_unobserved": sums.unobserved}
    known = tuple(Quantity(symbol, value) for symbol, value in shares.items() if value is not None)
    strength = (
        Quantity("delta_sigma_Rd", curve.design_range_mpa, "MPa"), Quantity("N*", curve.cycles),
        Quantity("k_1", curve.k1), Quantity("k_2", curve.k2),
    )  # fmt: skip
    counted = "sum of n_i * (delta_sigma_i / delta_sigma_Rd)^k / N*"
    return [
        Step(
            Text("Counted damage", "Ausgezählte Schädigung"), "BASt B 186, eq. 4-1 to 4-4", counted, strength,
            Quantity("D_measured", sums.measured or 0.0),
        ),
        Step(
            Text("Total damage", "Gesamtschädigung"), "", " + ".join(each.symbol for each in known), known,
            Quantity("D", sums.total or 0.0), "own" if sums.unobserved else "rule",
        ),
    ]  # fmt: skip


def _gauges(detail: FatigueResult) -> Table:
    columns = [
        GAUGE,
        Column(Text("Model", "Modell")),
        Column(_MEASURED, "D"),
        Column(_UNOBSERVED, "D"),
        Column(Text("Per year", "Pro Jahr"), "D"),
        Column(Text("Observed", "Erfasst"), unit="%"),
        Column(Text("Smallest counted", "Zählschwelle"), "delta_sigma", "MPa"),
        Column(Text("Factor at +5\N{NO-BREAK SPACE}%", "Faktor bei +5\N{NO-BREAK SPACE}%")),
    ]
    rows = [
        (
            name,
            _MODELS.get(gauge.model, gauge.model),
            damage(gauge.damage.measured),
            damage(gauge.damage.unobserved),
            damage(gauge.damage.per_year),
            percent(gauge.coverage),
            Number(gauge.gate_mpa, "MPa", digits=2),
            Number(gauge.gauge_error_factor, decimals=2),
        )
        for name, gauge in detail.gauges.items()
    ]
    caption = Text(
        "Damage by gauge. The factor applies to the measured damage, had the gauge read 5 % higher",
        "Schädigung je Messstelle. Der Faktor gilt für die gemessene Schädigung bei 5 % höheren Messwerten",
    )
    return Table(caption, columns, rows)


def _by_gradient(name: str, gauge: GaugeResult) -> Table:
    columns = [
        GRADIENT,
        Column(Text("Elapsed", "Verstrichen"), unit="h"),
        Column(Text("Observed", "Erfasst"), unit="h"),
        Column(_MEASURED, "D"),
        Column(_UNOBSERVED, "D"),
    ]
    rows = [
        (
            Number(each.delta_t_k, "K", 0),
            Number(each.elapsed_h, "h", 1),
            Number(each.observed_h, "h", 1),
            damage(each.measured) if each.observed_h or each.measured else NOT_APPLICABLE,
            damage(each.unobserved),
        )
        for each in gauge.by_gradient
    ]
    caption = phrase("Gauge {name} by gradient", "Messstelle {name} nach Temperaturunterschied", name=name)
    return Table(caption, columns, rows, detail=True)
