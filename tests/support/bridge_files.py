"""Bridge files as nested tables, so that a test can change one setting and assess the file's text again."""

import json
from contextlib import contextmanager
from copy import deepcopy

from pytest import approx

from spanwatch.alerts.view import assess
from spanwatch.core.times import parse_time
from spanwatch.pipeline.site import Site
from tests.support.sites import make_site

NEW_YEAR_NS = parse_time("2025-01-01T00:00:00Z")


def toml(table):
    return "".join(f"{key} = {_value(value)}\n" for key, value in table.items())


def _value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_value(each)}" for key, each in value.items()) + "}"
    return "[" + ", ".join(map(_value, value)) + "]" if isinstance(value, list) else json.dumps(value)


def changed(table, changes):
    """A copy with new values at paths such as "tendons.0.depth_m". None removes a key."""
    table = deepcopy(table)
    for path, value in changes.items():
        *steps, key = (int(step) if step.isdigit() else step for step in path.split("."))
        inner = table
        for step in steps:
            inner = inner.setdefault(step, {}) if isinstance(inner, dict) else inner[step]
        if value is None:
            del inner[key]
        else:
            inner[key] = deepcopy(value)
    return table


def numbers(value, path=""):
    """Every number in nested tables and lists, by its path."""
    if isinstance(value, dict | list | tuple):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {at: each for key, inner in items for at, each in numbers(inner, f"{path}{key}.").items()}
    return {path[:-1]: value} if isinstance(value, int | float) and not isinstance(value, bool) else {}


@contextmanager
def assessor(folder):
    """Gives a function that writes a table as the bridge file and assesses it. One site serves all, cache included."""
    with Site(make_site(folder, "")) as site:

        def assessed(table, as_of_ns=None):
            make_site(folder, toml(table))
            return assess(site, site.bridge("b"), as_of_ns)

        yield assessed


def cases(*rows):
    """Arguments for `parametrize`. A row is a change, or a pair of what the change needs first and the change."""
    pairs = [row if isinstance(row, tuple) else ({}, row) for row in rows]
    return {"argnames": ("given", "change"), "argvalues": pairs, "ids": [next(iter(change)) for _, change in pairs]}


def assert_effect(found, by_hand, table, change, rel=1e-6):
    """Asserts that the changed table gives the figures worked by hand, and could not if any new value were ignored."""
    after = changed(table, change)
    expected, figures = by_hand(after), found(after)
    values = {path: value for path, value in change.items() if value is not None}
    for path in values:
        ignored = by_hand(changed(table, {other: value for other, value in values.items() if other != path}))
        assert expected != approx(ignored, rel=3 * rel), f"{path} changes no figure here, so the case does not test it"
    assert {name: figures[name] for name in expected} == approx(expected, rel=rel)
