"""Finds the outside programs that some tests run."""

import os
import shutil
from pathlib import Path

import pytest


def need_program(name, package):
    """The program's path. Without it the test is skipped, or fails if SPANWATCH_REQUIRE_SERVERS is set."""
    folders = [os.environ.get("PATH", ""), "/usr/sbin", *map(str, Path("/usr/lib/postgresql").glob("*/bin"))]
    if path := shutil.which(name, path=os.pathsep.join(folders)):
        return path
    stop = pytest.fail if os.environ.get("SPANWATCH_REQUIRE_SERVERS") else pytest.skip
    return stop(f"needs {name}, from the Debian package {package}")
