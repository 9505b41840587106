"""Compares a site that reads InfluxDB in place with one that was handed the same samples."""

import json
import tempfile
import time

from spanwatch.core.arrays import ALL_TIME, HOUR_NS
from spanwatch.pipeline.backfill.steps import backfill
from spanwatch.pipeline.site import Site
from tests.support.sites import STRAIN_BRIDGE, assessed, make_site, store

SECOND_GAUGE = '\n[channels.S2]\nkind = "strain"\nunit = "um/m"\ngate = 5.0\n'


def hours_ago_ns(hours):
    """On the hour."""
    return (time.time_ns() // HOUR_NS - hours) * HOUR_NS


def read_in(folder, source="store"):
    with Site(folder) as site:
        return backfill(site, site.bridge("b"), source, ALL_TIME)


def figures(assessment):
    document = assessment if isinstance(assessment, dict) else json.loads(assessment.to_json())
    return {part: document[part] for part in ("channels", "joints", "sections")}


def figures_from_files(time_ns, bridge_toml=STRAIN_BRIDGE, as_of_ns=None, **columns):
    with tempfile.TemporaryDirectory() as folder:
        store(make_site(folder, bridge_toml), time_ns, **columns)
        return figures(assessed(folder, as_of_ns))


def source_condition(assessment, source="store"):
    return next(each for each in assessment.conditions if each.rule == f"influxdb.{source}.read")
