"""Lets `python -m spanwatch` stand for the `spanwatch` command."""

from spanwatch.cli.main import main

if __name__ == "__main__":
    main()
