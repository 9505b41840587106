"""Writes what this release offers its users to tests/fixtures/: python -m tools.interface_fixture RELEASE

Run it once for each release. Later releases must still offer everything in every such file.
"""

import inspect
import io
import json
import shutil
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import typer
from fastapi.openapi.utils import get_openapi
from fastapi.routing import RouteContext

from spanwatch import api
from spanwatch.cli import main as cli
from spanwatch.config.bridge import Bridge
from spanwatch.config.site import SiteSettings
from spanwatch.results.assessment import Assessment
from spanwatch.results.report import Report
from tests.support.service import QUICK, service_thread
from tests.support.webhook import Receiver

FIXTURES = Path(__file__).parent.parent / "tests" / "fixtures"

Offers = Iterator[tuple[str, str]]  # where, and what is offered there

_SAMPLE_SITE = FIXTURES / "site-0009.zip"
_JSON_COMMANDS = (
    "alerts history", "alerts list", "alerts silences", "audit b", "check", "cracks list b", "exclude list b",
    "notify list", "storage show", "token list", "wire-breaks list b",
)  # fmt: skip


def offered(folder: Path) -> dict[str, list[str]]:
    """Returns all that the product offers, by where it does. It runs a simulated site in the empty folder."""
    found = defaultdict(list)
    for where, what in (*_commands(typer.main.get_command(cli.build_app())), *_models(), *_api(), *_observed(folder)):
        if what not in found[where]:
            found[where].append(what)
    return dict(sorted(found.items()))


def _commands(command: Any, where: str = "command spanwatch") -> Offers:
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        for name in [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts + each.secondary_opts:
            yield where, name
            yield from ((where, f"{name}={choice}") for choice in each.type_descriptor.choices or ())
            traits = {"optional": not each.required, "repeatable": each.multiple or each.nargs == -1}
            yield from ((where, f"{name} {trait}") for trait, applies in traits.items() if applies)
            if each.envvar:
                yield where, f"{name} from ${each.envvar}"
    for name, below in getattr(command, "commands", {}).items():
        yield where, name
        yield from _commands(below, f"{where} {name}")


def _models() -> Offers:
    for where, model in (("site settings", SiteSettings), ("bridge settings", Bridge)):
        schema = model.model_json_schema()
        yield from _schema_keys(schema, schema, where, is_input=True)
    for where, model in (("assessment", Assessment), ("report", Report)):
        schema = model.model_json_schema(mode="serialization")
        yield from _schema_keys(schema, schema, where)


def _schema_keys(node: Any, root: dict[str, Any], where: str, *, is_input: bool = False) -> Offers:
    """Yields the keys of every object in a JSON Schema. For an input, also the values that a key may be given."""
    if not isinstance(node, dict):
        return
    if "$ref" in node:
        path, node = node["$ref"].split("/")[1:], root
        for step in path:
            node = node[step]
    if is_input:
        yield from ((where, f"={value}") for value in node.get("enum", [node["const"]] if "const" in node else []))
    yield from ((where, key) for key in node.get("properties", {}))
    children = [
        *((f".{key}", each) for key, each in node.get("properties", {}).items()),
        *(("", each) for word in ("anyOf", "oneOf", "allOf") for each in node.get(word, ())),
        *(("[]", each) for each in (node.get("items"), *node.get("prefixItems", ()))),
        (".*", node.get("additionalProperties")),
    ]
    yield from ((where, key) for key in node.get("propertyNames", {}).get("enum", ()))
    for step, child in children:
        yield from _schema_keys(child, root, where + step, is_input=is_input)


def _api() -> Offers:
    for name in api.__all__:
        yield "spanwatch.api", name
        thing, where = getattr(api, name), f"spanwatch.api.{name}"
        if inspect.isfunction(thing) or (inspect.isclass(thing) and is_dataclass(thing)):
            yield from _parameters(thing, where)
        if inspect.isclass(thing):
            members = [*vars(thing), *(each.name for each in (fields(thing) if is_dataclass(thing) else ()))]
            for member in (each for each in members if not each.startswith("_")):
                yield where, f".{member}"
                if inspect.isroutine(method := getattr(thing, member, None)):
                    yield from _parameters(method, f"{where}.{member}")


def _parameters(function: Any, where: str) -> Offers:
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        yield where, each.name
        if each.kind != each.KEYWORD_ONLY:
            yield where, f"{each.name} at {position}"
        if each.default is not each.empty:
            yield where, f"{each.name} optional"


def _routes(app: Any) -> Offers:
    with patch.object(RouteContext, "include_in_schema", True, create=True):  # the dashboard's routes are unlisted
        document = get_openapi(title="Spanwatch", version="0", routes=app.routes)
    yield "routes", f"GET {app.openapi_url}"
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            yield "routes", (where := f"{method.upper()} {path}")
            for each in operation.get("parameters", ()):
                yield where, (name := f"{each['in']} {each['name']}")
                if not each["required"]:
                    yield where, f"{name} optional"
                yield from _schema_keys(each["schema"], document, f"{where} {name}", is_input=True)
            for media, body in operation.get("requestBody", {}).get("content", {}).items():
                yield where, f"body {media}"
                yield from _schema_keys(body.get("schema"), document, f"{where} body", is_input=True)
            for status, response in operation["responses"].items():
                yield where, f"answer {status}"
                for body in response.get("content", {}).values():
                    yield from _schema_keys(body.get("schema"), document, f"{where} answer {status}")


def _observed(folder: Path) -> Offers:
    """Yields what has no schema, and so is read from the output of a running site."""

    def spanwatch(command: str) -> str:
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(out), suppress(SystemExit):
            cli.main([*command.split(), "--site", str(folder)])
        return out.getvalue()

    shutil.unpack_archive(_SAMPLE_SITE, folder)
    with Receiver() as hook:
        settings = f'{QUICK}[[notify]]\nname = "hook"\nwebhook = "{hook.url}"\nsecret = {{ file = "key" }}\n'
        (folder / "spanwatch.toml").write_text(settings, encoding="utf-8")
        (folder / "key").write_text("simulated", encoding="utf-8")
        spanwatch("notify test")
        yield from _json_keys(hook.bodies[0], "webhook")
        yield from (("webhook headers", name) for name in hook.requests[0].headers if name.startswith("webhook-"))

        # The refusal of an unknown table lists those that exist.
        for table in spanwatch("export b ?").partition("choose from ")[2].strip().split(", "):
            header = next(line for line in spanwatch(f"export b {table}").splitlines() if "," in line)
            yield from ((f"export {table}", f"{name} at {at}") for at, name in enumerate(header.split(",")))
        spanwatch("alerts silence b --for 1h --by Engineer")
        for command in _JSON_COMMANDS:
            yield from _json_keys(json.loads(spanwatch(f"{command} --json").splitlines()[-1]), f"{command} --json ")

        with service_thread(folder) as running:
            yield from _routes(running.service.server.app)
            metrics = running.http.get("/metrics", headers={"Authorization": f"Token {running.token('read')}"})
    for line in metrics.text.splitlines():
        # The client library's own series depend on the system, and on what has happened so far.
        if line.startswith("# TYPE spanwatch_") and "_process_" not in line and "_created " not in line:
            yield "metrics", line.removeprefix("# TYPE ")


def _json_keys(node: Any, where: str) -> Offers:
    if isinstance(node, dict):
        for key, value in node.items():
            yield where, key
            yield from _json_keys(value, f"{where}.{key}")
    elif isinstance(node, list):
        for value in node:
            yield from _json_keys(value, f"{where}[]")


def main(release: str) -> None:
    with TemporaryDirectory() as scratch:
        lines = [f" {json.dumps(where)}: {json.dumps(what)}" for where, what in offered(Path(scratch)).items()]
    with (FIXTURES / f"interface-{release}.json").open("x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1])
