"""Judges the bridge file's own rules."""

from spanwatch.alerts.paths import Steps, node_at
from spanwatch.alerts.state_machine import AlertState, rank
from spanwatch.config.alerts import AlertRule, Level
from spanwatch.core.part_kinds import PART_TRAITS, split_subject
from spanwatch.core.text import Text
from spanwatch.results.assessment import Assessment
from spanwatch.results.base import Condition

_LIMITS = {"warning": Text("warning limit", "Warnwert"), "alarm": Text("alarm limit", "Alarmwert")}


def level_with_clearing(rule: AlertRule, value: float, before: AlertState | None) -> Level | None:
    """Returns the value's level with hysteresis: a level is kept until the value is back at its clearing level."""
    level = rule.level_of(value)
    if before is None or not before.firing or has_new_limits(rule, before):
        return level
    reached = [each for each in rule.limits() if rank(each) <= rank(before.level)]
    kept = [each for each in reached if rule.sign * (value - rule.clearing_level(each)) > 0]
    return max([level, *kept], key=rank)


def has_new_limits(rule: AlertRule, before: AlertState) -> bool:
    return (before.severity, before.limit) not in rule.limits().items() or before.subject != rule.watch


def rule_condition(rule: AlertRule, steps: Steps, value: float, level: Level | None, time_ns: int | None) -> Condition:
    """Words the condition of a rule whose value stands at this level."""
    limits = rule.limits()
    named = level or next(iter(limits))
    shown = {
        "path": rule.watch,
        "value": _value_text(value, limits[named]),
        "name": _LIMITS[named],
        "limit": limits[named],
    }
    advice = rule.note or PART_TRAITS[split_subject(str(steps[0]))[0]].rule_advice
    if level is None:
        words = (
            "{path} is {value}, within its {name} of {limit:g}.",
            "{path} beträgt {value}, der {name} von {limit:g} ist eingehalten.",
        )
    elif rank(rule.level_of(value)) < rank(level):
        shown["clear"] = rule.clearing_level(level)
        words = (
            "{path} is {value}: within its {name} of {limit:g} again, but not yet at {clear:g}, where that clears.",
            "{path} beträgt {value}: Der {name} von {limit:g} ist wieder eingehalten, der Rücksetzwert von {clear:g} "
            "aber noch nicht erreicht.",
        )
    else:
        shown["side"] = Text("above", "über") if rule.sign > 0 else Text("below", "unter")
        words = (
            "{path} is {value}, {side} its {name} of {limit:g}. {advice}",
            "{path} beträgt {value} und liegt {side} dem {name} von {limit:g}. {advice}",
        )
    return Condition(
        rule=rule.id, subject=rule.watch, status=level or "ok", message=Text(*words, advice=advice, **shown),
        value=value, limit=limits[named], time=time_ns,
    )  # fmt: skip


def unknown_condition(rule: AlertRule, value: float | None, time_ns: int | None) -> Condition:
    why = Text("has no value", "hat keinen Wert") if value is None else Text("is out of date", "ist nicht aktuell")
    message = Text(
        "Rule {rule} cannot be judged: {path} {why}.",
        "Regel {rule} ist nicht beurteilbar: {path} {why}.",
        rule=rule.id, path=rule.watch, why=why,
    )  # fmt: skip
    limit = next(iter(rule.limits().values()))
    return Condition(rule=rule.id, subject=rule.watch, status="no_data", message=message, limit=limit, time=time_ns)


def peak_time_ns(figures: Assessment, steps: Steps) -> int | None:
    """Returns the time of the peak that the path leads to, or None for any other figure."""
    return node_at(figures, (*steps[:-1], "peak_time")) if steps[-1] == "peak_range_mpa" else None


def _value_text(value: float, limit: float) -> Text:
    """Writes the value with enough digits to tell it from the limit."""
    digits = next((each for each in range(4, 17) if f"{value:.{each}g}" != f"{limit:.{each}g}"), 4)
    written = f"{value:.{max(digits, len(str(int(abs(value)))))}g}"
    return Text(written, written.replace(".", ","))
