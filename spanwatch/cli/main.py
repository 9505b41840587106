"""The `spanwatch` command."""

import gc
import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from spanwatch import __version__
from spanwatch.cli import commands
from spanwatch.errors import InputError


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


def build_app() -> typer.Typer:
    """Gathers the commands: each module of `cli.commands` offers an `app`."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

    @app.callback()
    def spanwatch(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
        ] = False,
    ) -> None:
        """Fatigue and stress-corrosion monitoring for ageing prestressed bridges."""

    for module in pkgutil.iter_modules(commands.__path__):
        app.add_typer(importlib.import_module(f"{commands.__name__}.{module.name}").app)
    return app


def run() -> None:
    """The process's entry point. Collecting garbage among the imported modules would cost a fifth of a short run."""
    gc.set_threshold(50_000, 10, 10)
    try:
        main()
    finally:
        gc.freeze()


def main(arguments: list[str] | None = None) -> None:
    try:
        build_app()(arguments, prog_name="spanwatch")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough; keep the interpreter from flushing into the closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(
            f"error: {where}{error.strerror or error}. Check the path, its permissions and free space.", file=sys.stderr
        )
        sys.exit(2)
