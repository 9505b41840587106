"""What to do about the findings. The responsible engineer decides; these are where to start."""

from fnmatch import fnmatchcase

from spanwatch.core.text import Text
from spanwatch.report.content.model import Paragraph
from spanwatch.report.content.verdicts import Finding, findings, status_of, title_of
from spanwatch.report.formatting import Mark, joined
from spanwatch.results.assessment import Assessment
from spanwatch.results.base import Severity

_CHECK_FAILS = Text(
    "A fatigue check fails. Review its assumptions, then refine it by measurement, or restrict traffic or strengthen.",
    "Ein Ermüdungsnachweis ist nicht erfüllt. Annahmen prüfen, dann durch Messung verfeinern oder den Verkehr "
    "beschränken bzw. verstärken.",
)
_MEMBER_FAILS = Text(
    "The check fails. Review its inputs and method, then decide on restricting traffic or strengthening.",
    "Der Nachweis ist nicht erfüllt. Eingangswerte und Verfahren prüfen, dann über Verkehrsbeschränkung oder "
    "Verstärkung entscheiden.",
)
_OPENS = Text(
    "The joint opens in service, or may be open. Inspect it and review the calibrated checks.",
    "Die Fuge öffnet sich im Betrieb oder kann offen sein. Untersuchen und kalibrierte Nachweise prüfen.",
)
_NEAR_ITS_END = Text(
    "The fatigue life is nearly or wholly used up. Inspect it, and decide on restricting traffic or strengthening.",
    "Die Ermüdungslebensdauer ist nahezu oder ganz aufgebraucht. Bauteil untersuchen und über Verkehrsbeschränkung "
    "oder Verstärkung entscheiden.",
)
# By the kind of part, the end of the rule's id, and the severity. The first that fits applies.
_ACTIONS = {
    "channels no_data *": Text(
        "No usable data. Restore the sensor; until then, what rests on it is unknown.",
        "Keine verwertbaren Daten. Messstelle instand setzen; bis dahin ist unbekannt, was auf ihr beruht.",
    ),
    "channels clipped *": Text(
        "The signal is clipped. Widen the measuring range.", "Das Signal ist übersteuert. Messbereich vergrößern."
    ),
    "sections rare_gradient *": Text(
        "The gradient exceeded the code's rare value. Check the thermometers, then the joints of this section.",
        "Der Temperaturunterschied lag über dem seltenen Wert der Norm. Fühler prüfen, dann die Fugen des "
        "Querschnitts.",
    ),
    "joints flm[34] warning": _CHECK_FAILS,
    "joints guideline_1998 warning": _CHECK_FAILS,
    "joints din_4227 warning": _CHECK_FAILS,
    "joints *opening *": _OPENS,
    "* damage [wa]*": _NEAR_ITS_END,
    "* remaining_life [wa]*": _NEAR_ITS_END,
    "girders baseline *": Text(
        "Crack before failure is not shown at every station. Review the system level, and decide on monitoring, "
        "closer inspection or strengthening.",
        "Das Ankündigungsverhalten ist nicht in allen Schnitten nachgewiesen. Systemebene prüfen und über Überwachung, "
        "engere Prüfintervalle oder Verstärkung entscheiden.",
    ),
    "girders wire_breaks alarm": Text(
        "Known wire breaks have used up the margin. Inspect at once, and review the traffic allowed.",
        "Bekannte Drahtbrüche haben die Reserve aufgezehrt. Umgehend untersuchen und den zulässigen Verkehr bewerten.",
    ),
    "girders wire_breaks warning": Text(
        "Wires have broken. Inspect the girder there for cracks.",
        "Es sind Drähte gebrochen. Den Träger dort auf Risse untersuchen.",
    ),
    "cracks provisional warning": Text(
        "A change of the crack awaits confirmation. Check the sensor, and prepare an inspection.",
        "Eine Rissänderung ist noch nicht bestätigt. Sensor prüfen und eine Untersuchung vorbereiten.",
    ),
    "cracks * alarm": Text(
        "The crack has changed in a way that temperature does not explain, as when wires break. Inspect at once and "
        "review the traffic allowed; then close the event.",
        "Der Riss hat sich verändert, ohne dass die Temperatur es erklärt, wie bei Drahtbrüchen. Umgehend untersuchen "
        "und den zulässigen Verkehr bewerten; danach das Ereignis abschließen.",
    ),
}


def actions(assessment: Assessment) -> list[Paragraph]:
    """The most urgent first, one for all the parts that need the same. Never empty."""
    needed: dict[tuple[Severity, Text], dict[str, None]] = {}
    for finding in findings(assessment):
        action = _action(assessment, finding)
        about = needed.setdefault((finding.severity, action or finding.message), {})
        if action:
            about[finding.subject] = None
    listed = [
        Paragraph(joined([*filter(None, [_names([*about])]), action], ": "), Mark(severity))
        for (severity, action), about in needed.items()
    ]
    return listed or [_nothing_found(assessment)]


def _action(assessment: Assessment, finding: Finding) -> Text | None:
    """None leaves it to the finding's own words."""
    if not finding.subject or not finding.rule.startswith(f"{finding.subject}."):
        return None
    kind, _, name = finding.subject.partition(".")
    if kind == "checks" and (assessment.checks[name].utilisation or 0) > 1:
        return _MEMBER_FAILS
    key = f"{kind} {finding.rule.rpartition('.')[2]} {finding.severity}"
    return next((action for pattern, action in _ACTIONS.items() if fnmatchcase(key, pattern)), None)


def _names(about: list[str]) -> Text:
    """Such as "Channel S1, S2"."""
    kinds = [subject.partition(".")[0] for subject in about]
    return joined(
        subject.partition(".")[2] if at and kinds[at - 1] == kinds[at] else title_of(subject)
        for at, subject in enumerate(about)
    )


def _nothing_found(assessment: Assessment) -> Paragraph:
    statuses = [status_of(assessment, subject) for subject in assessment.by_subject()]
    if not statuses or None in statuses:
        return Paragraph(
            Text(
                "There is no finding, but not everything could be judged. See to what it still lacks.",
                "Es liegt kein Befund vor, doch ließ sich nicht alles beurteilen. Prüfen, was dafür noch fehlt.",
            )
        )
    return Paragraph(
        Text(
            "This assessment calls for no action. Go on with the regular inspections and any monitoring.",
            "Aus dieser Bewertung ergibt sich kein Handlungsbedarf. Regelmäßige Bauwerksprüfung und eine "
            "bestehende Überwachung fortsetzen.",
        )
    )
