"""Lets `python -m spanwatch` stand for the `spanwatch` command."""

from spanwatch.cli.main import run

if __name__ == "__main__":
    run()
