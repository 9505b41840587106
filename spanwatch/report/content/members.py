"""Deck slabs and static member checks."""

from collections.abc import Iterator

from spanwatch.analysis.text import Text
from spanwatch.report.content.fatigue import GAUGE, measured_fatigue
from spanwatch.report.content.model import Block, ChartRef, Column, Figures, Heading, Paragraph, Table, Working, notes
from spanwatch.report.content.recalculation import holds
from spanwatch.report.content.summaries import sentence
from spanwatch.report.formatting import Moment, Number, Value, joined, percent, phrase, utilisation, yes_or_no
from spanwatch.report.notation import clause
from spanwatch.results.checks import CheckResult, Screening
from spanwatch.results.slabs import BarResult, SlabResult

_UTILISATION = Text("Utilisation", "Ausnutzung")
_ACTION, _RESISTANCE = Text("Shear force", "Querkraft"), Text("Resistance", "Tragfähigkeit")
_LOSS = Text("Loss of prestress", "Spannkraftverlust")


def slab_blocks(subject: str, slab: SlabResult) -> Iterator[Block]:
    words = "Source of the S-N curve: {source}", "Quelle der Wöhlerlinie: {source}"
    yield from measured_fatigue(subject, slab, notes([phrase(*words, source=slab.sn_curve_source)]))
    yield Heading(
        Text("Measured against calculated ranges", "Gemessene und rechnerische Schwingbreiten"),
        slab.comparison_standing,
    )
    columns = [
        GAUGE,
        Column(Text("Calculated", "Rechnerisch"), "delta_sigma", "MPa"),
        Column(Text("Measured", "Gemessen"), "delta_sigma", "MPa"),
        Column(Text("Ratio", "Verhältnis")),
        Column(Text("Against reference", "Zum Bezugszeitraum")),
        Column(Text("Highest stress", "Größte Spannung"), "sigma", "MPa"),
        Column(Text("May have yielded", "Fließen möglich")),
    ]
    rows = [
        (
            name,
            Number(bar.calculated_range_mpa, "MPa", 1),
            Number(bar.measured_range_mpa, "MPa", 1),
            Number(bar.ratio, decimals=2),
            Number(bar.climb, decimals=2),
            Number(bar.highest_stress_mpa, "MPa", 0),
            yes_or_no(bar.may_have_yielded),
        )
        for name, bar in slab.bars.items()
    ]
    yield Table(None, columns, rows)
    for name, bar in slab.bars.items():
        yield from _bar(name, bar)


def _bar(name: str, bar: BarResult) -> Iterator[Block]:
    jumps = [
        phrase(
            "The mean stress jumped by {size} at {time}.",
            "Die Mittelspannung sprang am {time} um {size}.",
            size=Number(step.size_mpa, "MPa", 0),
            time=Moment(step.time),
        )
        for step in bar.mean_steps
    ]
    yield from notes(joined([name, sentence(note)], ": ") for note in (bar.reason, *bar.notes, *jumps) if note)
    if bar.calculation:
        caption = phrase(
            "Calculated range at gauge {name}", "Rechnerische Schwingbreite an Messstelle {name}", name=name
        )
        yield Working(caption, bar.calculation.steps)


def check_blocks(subject: str, check: CheckResult) -> Iterator[Block]:
    yield Heading(check.title, check.standing)
    source = Text(clause(check.source, "en"), clause(check.source, "de"))
    yield Paragraph(
        phrase(
            "{summary} Source: {source}.", "{summary} Quelle: {source}.", summary=sentence(check.summary), source=source
        )
    )
    if check.screening:
        yield _screening(check.screening)
    elif check.utilisation is not None:
        yield _key_figures(check)
    if check.monitored:
        parts = [check.monitored.basis, *filter(None, [check.monitored.reason])]
        yield Paragraph(joined([Text("Monitoring:", "Überwachung:"), *map(sentence, parts)], " "))
    if check.working:
        yield Working(Text("Working", "Rechengang"), check.working)
    remarks = (check.reason if check.reason and check.reason not in check.summary else None, *check.notes)
    yield from notes(sentence(each) for each in remarks if each)
    if check.loss_curve:
        yield ChartRef("prestress_loss", subject)
        yield _loss_curve(check)


def _key_figures(check: CheckResult) -> Figures:
    items: list[tuple[Text, Value]] = [(_UTILISATION, utilisation(check.utilisation))]
    optional = [
        (_ACTION, Number(check.action_kn, "kN", 0)),
        (_RESISTANCE, Number(check.resistance_kn, "kN", 0)),
        (Text("Loss of prestress applied", "Angesetzter Spannkraftverlust"), percent(check.loss or None)),
        (Text("Tolerable loss of prestress", "Ertragbarer Spannkraftverlust"), percent(check.tolerable_loss)),
    ]
    if check.baseline and check.loss:
        optional.append(
            (Text("Utilisation, baseline", "Ausnutzung, Nachrechnung"), utilisation(check.baseline.utilisation))
        )
    return Figures([*items, *(each for each in optional if each[1].known)])


def _screening(panel: Screening) -> Figures:
    """Stresses only: a force here would be read as a capacity."""
    return Figures(
        [
            (
                Text("Elastic buckling stress, hinged", "Ideale Beulspannung, gelenkig"),
                Number(panel.tau_cr_hinged_mpa, "MPa", 1),
            ),
            (
                Text("Elastic buckling stress, clamped", "Ideale Beulspannung, eingespannt"),
                Number(panel.tau_cr_clamped_mpa, "MPa", 1),
            ),
            (Text("Warning from", "Warnung ab"), Number(panel.limit_mpa, "MPa", 1)),
            (Text("Measured shear stress", "Gemessene Schubspannung"), Number(panel.measured_tau_mpa, "MPa", 1)),
            (Text("Measured over critical", "Gemessen zu kritisch"), Number(panel.ratio, decimals=2)),
            (Text("The same, largest so far", "Ebenso, bisher größter Wert"), Number(panel.largest_ratio, decimals=2)),
        ]
    )


def _loss_curve(check: CheckResult) -> Table:
    columns = [
        Column(_LOSS, unit="%"), Column(_ACTION, unit="kN"), Column(_RESISTANCE, unit="kN"), Column(_UTILISATION),
        Column(Text("Result", "Ergebnis")), Column(Text("Note", "Bemerkung")),
    ]  # fmt: skip
    rows = [
        (
            percent(each.loss, 0),
            Number(each.action_kn, "kN", 0),
            Number(each.resistance_kn, "kN", 0),
            utilisation(each.utilisation),
            holds(each.utilisation),
            each.reason or "",
        )
        for each in check.loss_curve
    ]
    return Table(Text("With less prestress", "Bei geringerer Vorspannung"), columns, rows, detail=True)
