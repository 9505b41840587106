"""The built-in alerts on a joint's recalculation and on its opening."""

from collections.abc import Iterator
from dataclasses import dataclass

from spanwatch.analysis.joints.guideline_1998 import StageCheck
from spanwatch.analysis.joints.model import governing
from spanwatch.assessment.context import Context
from spanwatch.config.joints.assumptions import Assumptions
from spanwatch.core.text import Text
from spanwatch.results.base import Status
from spanwatch.results.joints.opening import GaugeOpening, Opening, OpeningPeriod
from spanwatch.results.joints.recalculation import Recalculation

_TITLES = {
    "flm3": Text("utilisation under load model 3", "Ausnutzung unter Ermüdungslastmodell 3"),
    "flm4": Text("damage under load model 4", "Schädigung unter Ermüdungslastmodell 4"),
    "guideline_1998": Text("utilisation under the 1998 guideline", "Ausnutzung nach der Handlungsanweisung von 1998"),
    "din_4227": Text("utilisation under DIN 4227", "Ausnutzung nach DIN 4227"),
}


@dataclass(frozen=True)
class _Verdict:
    check: str
    figure: float | None
    reason: Text | None


def _of_rows(check: str, rows: list[StageCheck]) -> _Verdict:
    worst = governing((row.utilisation, row) for row in rows)
    return _Verdict(check, worst.utilisation, worst.reason)


def _verdicts(baseline: Assumptions, run: Recalculation) -> Iterator[_Verdict]:
    """Yields the result of each check that the baseline asks for. A later guideline stage supersedes an earlier."""
    if baseline.flm3.lorry_knm:
        yield _Verdict("flm3", run.flm3.utilisation, run.flm3.reason)
    if baseline.flm4.lorries_knm:
        yield _Verdict("flm4", run.flm4.damage, run.flm4.reason)
    if not baseline.guideline.bridge_class_knm:
        return

    def has_curve(level: float) -> bool:
        return any(layer.curve or layer.fault for layer in baseline.model.resistance.layers(level))

    rows = [row for row in run.guideline_1998 if row.stage == 3 and (row.prestress < 1 or has_curve(1.0))]
    if not has_curve(0.7):
        # Stage 3 cannot be passed without that level, but it can be failed.
        failed = [row for row in rows if (row.utilisation or 0) > 1]
        rows = failed or [row for row in run.guideline_1998 if row.stage == 1 and row.utilisation is not None]
    if rows:
        yield _of_rows("guideline_1998", rows)
    if baseline.guideline.extra_moment_knm and has_curve(1.0):
        yield _of_rows("din_4227", list(run.din_4227))


def report_basis(context: Context, name: str, baseline: Assumptions | None, run: Recalculation) -> None:
    """Reports whether a joint without gauges has any check, so that an unchecked joint does not pass as sound."""
    words = "Joint {name} is judged by its baseline alone.", "Koppelfuge {name} wird nur rechnerisch beurteilt."
    checked = baseline is not None and any(_verdicts(baseline, run))
    if not checked:
        words = (
            "Joint {name} has neither a gauge nor a baseline with a check that can be made. Add one or the other.",
            "Koppelfuge {name} hat weder eine Messstelle noch eine Nachrechnung mit führbarem Nachweis. Eines von "
            "beiden ergänzen.",
        )
    context.report(f"joints.{name}", "no_data", "ok" if checked else "no_data", Text(*words, name=name))


def report_checks(context: Context, name: str, baseline: Assumptions, run: Recalculation) -> None:
    verdicts = list(_verdicts(baseline, run))
    for verdict in verdicts:
        _report_check(context, name, verdict.check, verdict, Text("calculated", "rechnerische"))
    if baseline.guideline.bridge_class_knm and all(verdict.check != "guideline_1998" for verdict in verdicts):
        message = Text(
            "Joint {name} is not checked to the 1998 guideline, for want of a curve at 70 % prestress.",
            "Koppelfuge {name} ist nicht nach der Handlungsanweisung von 1998 nachgewiesen, da die Linie für 70 % "
            "Vorspannung fehlt.",
            name=name,
        )
        context.report(f"joints.{name}", "guideline_1998", None, message, limit=1.0)


def report_calibrated_checks(
    context: Context, name: str, baseline: Assumptions, calculated: Recalculation, calibrated: Recalculation | None
) -> None:
    for verdict in _verdicts(baseline, calibrated or calculated):
        rule = f"calibrated.{verdict.check}"
        if calibrated:
            _report_check(context, name, rule, verdict, Text("calibrated", "kalibrierte"))
        else:
            waiting = Text("Joint {name} is not calibrated.", "Koppelfuge {name} ist nicht kalibriert.", name=name)
            context.report(f"joints.{name}", rule, None, waiting, limit=1.0)


def _report_check(context: Context, name: str, rule: str, verdict: _Verdict, basis: Text) -> None:
    status: Status
    if verdict.figure is None:
        status = "no_data"
        words = "Joint {name}: the {basis} {title} is unknown. {reason}"
        german = "Koppelfuge {name}: Die {basis} {title} ist unbekannt. {reason}"
    elif verdict.figure > 1:
        status = "warning"
        words = "Joint {name}: the {basis} {title} is {figure:.2f}, above 1. Review the check and its working."
        german = "Koppelfuge {name}: Die {basis} {title} beträgt {figure:.2f} und liegt über 1. Nachweis prüfen."
    else:
        status = "ok"
        words = "Joint {name}: the {basis} {title} is {figure:.2f}."
        german = "Koppelfuge {name}: Die {basis} {title} beträgt {figure:.2f}."
    message = Text(words, german, name=name, basis=basis, title=_TITLES[verdict.check], **vars(verdict))
    context.report(f"joints.{name}", rule, status, message, value=verdict.figure, limit=1.0)


def report_opening(context: Context, name: str, key: str, opening: Opening, side: int, frequent_k: float) -> None:
    """Warns of a joint that may be open, has begun to open, or opens sooner than calculated or in ordinary weather."""
    status: Status | None = "warning" if opening.may_be_open else None if opening.state == "undetermined" else "ok"
    if opening.no_traffic:
        status = "no_data"
    expected_k = opening.calculated_delta_t_k
    limit_k = None if expected_k is None else side * max(side * expected_k, side * frequent_k)
    if opening.state == "opens" and opening.delta_t_k is not None:
        before = [each.state for each in opening.trend if each.current and each.state != "undetermined"][:-1]
        has_begun = "closed" in before and "opens" not in before
        if has_begun or limit_k is None or side * opening.delta_t_k < side * limit_k:
            status = "warning"
    advice = Text(" Inspect the joint and review the calibrated checks.", " Fuge und kalibrierte Nachweise prüfen.")
    message = Text(
        "Joint {name}, gauge {gauge}: {reason}{advice}",
        "Koppelfuge {name}, Messstelle {gauge}: {reason}{advice}",
        name=name, gauge=opening.gauge, reason=opening.reason, advice=advice if status == "warning" else "",
    )  # fmt: skip
    context.report(f"joints.{name}", key, status, message, value=opening.delta_t_k, limit=limit_k, time_ns=opening.end)


def _change_k(gauge: GaugeOpening, side: int) -> tuple[float, float, float] | None:
    """Returns how much earlier the newest knee is than a former finding, and both gradients; None with too few."""
    known = [each for each in gauge.trend if each.current and each.delta_t_k is not None]
    knees = [at for at, each in enumerate(known) if each.state == "opens"]
    if not knees or not knees[-1]:
        return (0.0, 0.0, 0.0) if len(known) > 1 else None

    def bounds(period: OpeningPeriod) -> list[float]:
        return sorted(side * end for end in period.band_k or (period.delta_t_k or 0,) * 2)

    newest = known[knees[-1]]
    if any(bounds(later)[0] > bounds(newest)[1] for later in known[knees[-1] + 1 :]):
        return 0.0, 0.0, 0.0  # since seen shut beyond that knee
    best = max(known[: knees[-1]], key=lambda period: bounds(period)[0])
    now_k, then_k = newest.delta_t_k or 0, best.delta_t_k or 0
    return (side * (then_k - now_k) if bounds(best)[0] > bounds(newest)[1] else 0.0), now_k, then_k


def report_trend(context: Context, name: str, key: str, opening: Opening, side: int, earlier_by_k: float) -> None:
    changes = [change for gauge in (opening, *opening.other_gauges.values()) if (change := _change_k(gauge, side))]
    by_k, now_k, then_k = max(changes, default=(None, 0.0, 0.0))
    status: Status | None = None if by_k is None else "warning" if by_k >= earlier_by_k else "ok"
    words = "Joint {name} has not been seen to open earlier than before."
    german = "Koppelfuge {name} öffnet sich nicht erkennbar früher als zuvor."
    if status == "warning":
        words = (
            "Joint {name} now opens at {now:.1f} K, but used to stay shut as far as {then:.1f} K. It may be losing "
            "prestress: inspect the joint and its gauges."
        )
        german = (
            "Koppelfuge {name} öffnet sich jetzt bei {now:.1f} K, blieb früher aber bis {then:.1f} K geschlossen. "
            "Möglicherweise geht Vorspannung verloren: Fuge und Messstellen prüfen."
        )
    message = Text(words, german, name=name, now=now_k, then=then_k)
    context.report(
        f"joints.{name}", f"{key}_earlier", status, message, value=by_k, limit=earlier_by_k, time_ns=opening.end
    )
