"""Arguments and output that commands share."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

SiteOption = Annotated[
    Path, typer.Option("--site", envvar="SPANWATCH_SITE", metavar="DIR", help="The site's folder.", show_default=False)
]
BridgeArgument = Annotated[
    str, typer.Argument(metavar="BRIDGE", help="The bridge's id: its file's name without .toml.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
HERE = Path()


def print_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False))


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)
