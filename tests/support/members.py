"""The example site of member checks, as tables to vary."""

import json
import tomllib
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples" / "members" / "bridges"
CHECKS = tomllib.loads((EXAMPLES / "members.toml").read_text(encoding="utf-8"))["checks"]


def check_table(name, **changes):
    """An example check as TOML. A change to None removes the key."""
    values = CHECKS[name] | changes
    return f"\n[checks.{name}]\n" + "".join(
        f"{key} = {_toml(value)}\n" for key, value in values.items() if value is not None
    )


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + "}"
    return "[" + ", ".join(map(_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)
