"""A section's own design gradients, and which gradients govern the checks of its joints."""

from dataclasses import dataclass, replace

from spanwatch.analysis.joints.guideline_1998 import GUIDELINE_GRADIENTS
from spanwatch.analysis.temperature.code_gradients import Gradients, code_gradients
from spanwatch.analysis.temperature.site_gradients import FEWEST_DAYS, site_temperature
from spanwatch.assessment.context import Context
from spanwatch.core.arrays import DAY_NS
from spanwatch.core.text import Text
from spanwatch.core.times import utc_offset_ns
from spanwatch.results.temperature import SectionResult, SiteModel, Spread

_NO_THERMOMETERS = Text("The section has no thermometers.", "Der Querschnitt hat keine Temperaturfühler.")
_NO_SUMMER = Text(
    "The site's own values need {days} whole days from April to September.",
    "Für bauwerkseigene Werte sind {days} vollständige Tage von April bis September nötig.",
    days=FEWEST_DAYS,
)
_PROVISIONAL = Text(
    "Provisional until every month of a year is covered. Only values worse than the code's apply.",
    "Vorläufig, bis jeder Monat eines Jahres erfasst ist. Es gelten nur Werte, die ungünstiger sind als die der Norm.",
)


@dataclass(frozen=True)
class Climate:
    """The gradients of load models 3 and 4, if known, and those of the 1998 guideline."""

    load_models: Gradients | None
    guideline: Gradients


def site_model(context: Context, name: str, seen_k: Spread) -> SiteModel:
    section, rows = context.bridge.sections[name], context.gradients(name).rows
    # The offset at the first sample, so that the days stay the same when the clocks change.
    offset_ns = utc_offset_ns(int(rows["start_ns"][0]), context.bridge.timezone) if len(rows) else 0
    found = site_temperature(rows["start_ns"], rows["delta_t_k"], offset_ns)
    code = None
    if section.deck and section.surfacing_mm is not None:
        code = code_gradients(section.deck, section.surfacing_mm)
    reason = _NO_SUMMER if found.positive is None else _PROVISIONAL if found.provisional else None
    model = SiteModel(
        **vars(found),
        frequent_k=found.positive.frequent_k if found.positive else None,
        rare_k=found.positive.rare_k if found.positive else None,
        code=code,
        site_governs=section.use_site_temperature and not found.provisional,
        reason=reason if section.thermometers_m else _NO_THERMOMETERS,
    )
    return model.model_copy(update={"governing": _governing(model, seen_k, code)})


def _of_site(model: SiteModel, fallback: Gradients | None) -> Gradients | None:
    """Returns the site's gradients, with the fallback's for a season not yet seen."""
    positive, negative = model.positive or fallback, model.negative
    if not model.shares or positive is None:
        return None
    if negative:
        return Gradients(positive.frequent_k, positive.rare_k, negative.frequent_k, negative.rare_k, model.shares)
    return fallback and replace(fallback, frequent_k=positive.frequent_k, rare_k=positive.rare_k, shares=model.shares)


def _governing(model: SiteModel, seen_k: Spread, code: Gradients | None) -> Gradients | None:
    if model.site_governs:
        return _of_site(model, code)
    site = _of_site(model, code)
    if code is None or site is None:
        return code
    return Gradients(
        max(code.frequent_k, site.frequent_k),
        max(code.rare_k, site.rare_k, seen_k.max or 0),
        min(code.negative_frequent_k, site.negative_frequent_k),
        min(code.negative_rare_k, site.negative_rare_k, seen_k.min or 0),
        code.shares,
    )


def climates(section: SectionResult | None) -> tuple[Climate, Climate, Climate | None]:
    """Returns the gradients that govern, the code's, and the site's own if it has any."""
    if section is None:
        return Climate(None, GUIDELINE_GRADIENTS), Climate(None, GUIDELINE_GRADIENTS), None
    model = section.site_model
    guideline = _governing(model, section.delta_t_k, GUIDELINE_GRADIENTS) or GUIDELINE_GRADIENTS
    site_guideline = _of_site(model, GUIDELINE_GRADIENTS) if model.days else None
    site = Climate(_of_site(model, model.code), site_guideline) if site_guideline else None
    return Climate(model.governing, guideline), Climate(model.code, GUIDELINE_GRADIENTS), site


def report_rare_gradient(context: Context, name: str, code: Gradients) -> None:
    """Reports the newest day's gradient against the code's rare value; the site's own grows with every record."""
    rows = context.gradients(name).rows
    recent = rows[rows["start_ns"] > rows["start_ns"].max(initial=0) - DAY_NS]
    if not len(recent):
        return
    limits_k = code.rare_k * (recent["delta_t_k"] >= 0) + code.negative_rare_k * (recent["delta_t_k"] < 0)
    worst = int((recent["delta_t_k"] / limits_k).argmax())
    value, limit = float(recent["delta_t_k"][worst]), float(limits_k[worst])
    exceeded = abs(value) > abs(limit)
    advice = Text(
        " Check the thermometers, then the joints of this section.",
        " Temperaturfühler und dann die Koppelfugen dieses Querschnitts prüfen.",
    )
    message = Text(
        "The gradient at section {name} reached {value:.1f} K within its newest day; the code's rare value is "
        "{limit:.1f} K.{advice}",
        "Der Temperaturunterschied am Querschnitt {name} erreichte am letzten Messtag {value:.1f} K; der seltene Wert "
        "der Norm beträgt {limit:.1f} K.{advice}",
        name=name, value=value, limit=limit, advice=advice if exceeded else "",
    )  # fmt: skip
    context.report(
        f"sections.{name}", "rare_gradient", "warning" if exceeded else "ok", message,
        value=value, limit=limit, time_ns=int(recent["start_ns"][worst]),
    )  # fmt: skip
