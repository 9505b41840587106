import json

import jsonschema

from spanwatch.report.schema import report_schema
from tests.conftest import ROOT

PUBLISHED = ROOT / "docs" / "report.schema.json"


def test_the_published_schema_is_the_true_one():
    published = json.loads(PUBLISHED.read_text())
    jsonschema.Draft202012Validator.check_schema(published)
    assert published == report_schema(), "run: python -m spanwatch.report.schema > docs/report.schema.json"


def test_a_key_called_title_is_not_taken_for_an_annotation():
    assert report_schema()["$defs"]["Step"]["properties"]["title"] == {"type": "string"}
