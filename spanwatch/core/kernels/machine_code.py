"""Kernels' machine code on disk, and loading it into this process."""

import hashlib
import os
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding

ENTRY = "spanwatch_kernel"
_CHECKSUM_BYTES = 32
_engines: list[Any] = []  # they own the memory that the code is in


def load(name: str, digest: str) -> int | None:
    """Loads a cached kernel and returns its address, or None if there is no intact copy for this processor."""
    for path in _paths(name, digest):
        with suppress(OSError):
            stored = path.read_bytes()
            if _checksum(path, code := stored[_CHECKSUM_BYTES:]) == stored[:_CHECKSUM_BYTES]:
                engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
                engine.add_object_file(binding.ObjectFileRef.from_data(code))
                engine.finalize_object()
                _engines.append(engine)
                return int(engine.get_function_address(ENTRY))
    return None


def save(name: str, digest: str, code: bytes) -> None:
    """Caches the code in the first folder that can be written. Without one, each process compiles anew."""
    for path in _paths(name, digest):
        scratch = path.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            scratch.write_bytes(_checksum(path, code) + code)
            scratch.replace(path)
            return
        except OSError:
            with suppress(OSError):
                scratch.unlink()


def target_machine() -> Any:
    """Describes this processor to LLVM. Each call makes a new object, since an engine takes ownership of it."""
    triple, processor, features = _host()
    # Code for a JIT must be static on x86, as numba's own is.
    reloc = "static" if triple.startswith("x86") else "default"
    return binding.Target.from_triple(triple).create_target_machine(
        cpu=processor, features=features, opt=3, reloc=reloc, codemodel="jitdefault", jit=True
    )


@cache
def _host() -> tuple[str, str, str]:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    features = ""
    with suppress(RuntimeError):  # LLVM cannot tell on every system
        features = binding.get_host_cpu_features().flatten()
    return binding.get_process_triple(), binding.get_host_cpu_name(), features


def _paths(name: str, digest: str) -> list[Path]:
    here = Path(__file__).parent
    sources = [path.read_bytes() for path in sorted(here.glob("*.py"))]
    key = hashlib.sha256(repr([digest, _host(), llvmlite.__version__, sources]).encode()).hexdigest()[:32]
    folders = [here / "__pycache__"]
    with suppress(RuntimeError):  # a user without a home
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "spanwatch")
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders = [Path(chosen)]
    return [folder / f"{name}-{key}.kernel" for folder in folders]


def _checksum(path: Path, code: bytes) -> bytes:
    """Hashes the code with its file name. Damaged code would crash the process, or give wrong numbers."""
    return hashlib.sha256(path.name.encode() + code).digest()
