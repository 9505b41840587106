"""Identifies the program that computed a cached result."""

import hashlib
from functools import cache
from pathlib import Path

import spanwatch


@cache
def source_digest() -> str:
    """A hash of the version and of every source file, so that no corrected formula meets an older result.

    It names no folder: wherever a formula moves to, it stays covered.
    """
    digest = hashlib.sha256(spanwatch.__version__.encode())
    for path in sorted(map(str, Path(spanwatch.__file__).parent.rglob("*.py"))):
        digest.update(Path(path).read_bytes())
    return digest.hexdigest()
