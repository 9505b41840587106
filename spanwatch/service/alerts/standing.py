"""The alerts that an assessment shows."""

from spanwatch.results.alerts import Alert
from spanwatch.results.assessment import Assessment
from spanwatch.service.assess.context import Context


def with_alerts(context: Context, figures: Assessment) -> Assessment:
    alerts = [
        Alert(
            rule=each.rule,
            severity=each.status,
            state="firing",
            since=each.time or figures.as_of,
            value=each.value,
            limit=each.limit,
            message=each.message,
        )
        for each in figures.conditions
        if each.status is not None and each.status != "ok"
    ]
    return figures.model_copy(update={"alerts": alerts})
