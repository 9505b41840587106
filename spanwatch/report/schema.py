"""The JSON Schema of a report. `python -m spanwatch.report.schema > docs/report.schema.json` publishes it."""

import json
from typing import Any

from spanwatch.results.report import Report


def report_schema() -> dict[str, Any]:
    """Returns the JSON Schema. It allows further keys, so that a script that validates with it outlives a release."""
    schema = _opened(Report.model_json_schema(mode="serialization"))
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "Spanwatch report", **schema}


def _opened(node: Any, *, names_properties: bool = False) -> Any:
    if isinstance(node, list):
        return [_opened(each) for each in node]
    if not isinstance(node, dict):
        return node
    return {
        key: _opened(value, names_properties=key == "properties" and not names_properties)
        for key, value in node.items()
        if names_properties or not (key in ("title", "default") or (key, value) == ("additionalProperties", False))
    }


if __name__ == "__main__":
    print(json.dumps(report_schema(), indent=1))
