"""The error that users are meant to read, and file names fit for its message."""

import os
from pathlib import Path


class InputError(Exception):
    """Bad input. The message names the file, line or key, the cause and the remedy; commands exit with 2."""


def printable(name: str | Path) -> str:
    """A file name as text for a message. The name itself may be bytes in any encoding."""
    return os.fsencode(name).decode(errors="backslashreplace")
