"""Temporary files for what must be unpacked or converted before it can be read."""

import re
import shutil
import tempfile
import weakref
from pathlib import Path


class Scratch:
    """A file in a folder of its own, removed once nothing refers to this object any more."""

    def __init__(self, name: str = "") -> None:
        """The file takes the last part of `name`, made harmless, since readers quote it in their messages."""
        folder = tempfile.mkdtemp(prefix="spanwatch-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.path = Path(folder) / (
            re.sub(r"[^\w.+-]", "_", name.rpartition("/")[2], flags=re.ASCII)[-100:].strip(".") or "unpacked"
        )
